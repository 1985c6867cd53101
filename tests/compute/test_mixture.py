"""The packed EM against the plain one of tests/reference/em.py, and CUDA against the CPU."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from gpumotif.compute import mixture
from gpumotif.compute.backend import CPU
from gpumotif.compute.mixture import MATRIX_UNITS, ONE, PADDING, UNITS, expect
from gpumotif.compute.nucleotide_em import unpack
from gpumotif.compute.refinement import refine
from gpumotif.compute.refinement.maximize import Scratch, maximize
from gpumotif.model.alphabet import DNA
from gpumotif.model.motif_model import ANCHORS, MotifModel
from gpumotif.model.parameters import DISTANT_GAPS, EVEN_ERROR_COLUMNS, MARGIN
from gpumotif.stats.background import Background
from tests import samples
from tests.finders.find.helpers import packed_em
from tests.reference import em as plain
from tests.reference.words import reverse_complement

WORDS = ("TGACG", "CATC", "GGTAAC")
GAP_RANGES = [(1, 4), (2, 4)]
SHAPES = [(1, False), (1, True), (2, True), (3, True)]  # boxes, and whether under ZOOPS


def plain_data(em):
    padded = em.padded
    pieces = [slice(start, stop - 1) for start, stop in itertools.pairwise(padded.starts)]
    frequencies = np.append(em.frequencies, 1)[padded.codes]
    background = frequencies / np.exp2(np.diff(padded.context, append=0) / UNITS)
    sequences = [padded.codes[piece] for piece in pieces]
    backgrounds = [background[piece] for piece in pieces]
    weights = em.letters.weights
    return plain.Data(
        sequences, backgrounds, em.frequencies, weights, padded.strands, em.column_hmm
    )


def plain_model(em, packed, row=0):
    """With its parameters as they were rounded."""
    count = packed.boxes[row]
    thetas = em.frequencies * np.exp2(packed.scores[row] / MATRIX_UNITS)
    gaps = [
        {length: 2 ** (scores[length] / UNITS) for length in range(shortest, longest + 1)}
        for scores, (shortest, longest) in zip(
            packed.gap_scores[row], packed.gap_ranges[row, : count - 1], strict=False
        )
    ]
    return plain.Model(
        boxes=[thetas[box, : packed.widths[row, box]] for box in range(count)],
        gaps=gaps,
        occupancy=1 / (1 + 2 ** (packed.no_site_odds[row] / UNITS)),
        rho=np.exp2(packed.offset_scores[row] / UNITS),
        is_zoops=bool(packed.is_zoops[row]),
        is_palindrome=bool(packed.is_palindrome[row]),
        anchor=ANCHORS[packed.anchor[row]],
        is_distant=bool(packed.is_distant[row]),
    )


def planted_texts(rng, boxes, both_strands, count=14):
    """Of many lengths, most with a site near the middle; then some with Ns and no site."""
    texts = []
    for _ in range(count):
        site = WORDS[0]
        for word, (shortest, longest) in zip(WORDS[1:boxes], GAP_RANGES, strict=False):
            site += samples.random_text(rng, rng.integers(shortest, longest + 1)) + word
        site = samples.mutated(rng, f"A{site}T", 1)
        site = reverse_complement(site) if both_strands and rng.random() < 0.5 else site
        flank = rng.integers(8, 20)
        texts.append(samples.random_text(rng, flank + 3) + site + samples.random_text(rng, flank))
    return texts + samples.untidy_texts(rng, 4, 60)


def seed_of(rng, boxes, **settings):
    matrices = [
        0.7 * np.eye(4)[DNA.encode(word)] + 0.3 * rng.dirichlet([4] * 4, len(word))
        for word in WORDS[:boxes]
    ]
    return MotifModel(matrices, GAP_RANGES[: boxes - 1], **settings)


def distant_problem(rng, boxes, both_strands):
    """Gaps longer than a byte counts, some with an N; and a model with short gaps in the same batch."""
    ranges = [(258, 260), (46, 48)][: boxes - 1]
    texts = []
    for _ in range(8):
        site = WORDS[0]
        for word, (shortest, longest) in zip(WORDS[1:], ranges, strict=False):
            gap = samples.random_text(rng, rng.integers(shortest, longest + 1) - 1)
            site += gap[:20] + rng.choice(["A", "N"]) + gap[20:] + word
        site = reverse_complement(site) if both_strands and rng.random() < 0.5 else site
        texts.append(
            samples.random_text(rng, 6) + site + samples.random_text(rng, rng.integers(5, 9))
        )
    em = packed_em([*texts, "ACGT" * 5], both_strands, order=1)
    em = replace(
        em, frequencies=(em.frequencies + em.frequencies[::-1]) / 2, gap_lengths=DISTANT_GAPS
    )
    distant = seed_of(rng, boxes).as_seed(gaps=ranges)
    models = em.pack([distant, seed_of(rng, 1), distant.as_seed(anchor=1)])
    assert models.is_distant.tolist() == [1, 0, 1]
    return em, models


PROBLEMS = [
    *itertools.product(SHAPES, [False, True]),
    ((2, "distant"), False),
    ((3, "distant"), True),
]


@pytest.fixture(params=list(enumerate(PROBLEMS)), ids=str)
def problem(request):
    """Weighted sequences, and three models: with no rho, and with a random one for two anchors."""
    seed, ((boxes, is_zoops), both_strands) = request.param
    rng = np.random.default_rng(seed)
    if is_zoops == "distant":
        return distant_problem(rng, boxes, both_strands)
    texts = planted_texts(rng, boxes, both_strands)
    weights = rng.choice([1, 1, 0.6, 0.25, 0], len(texts))
    em = packed_em(texts, both_strands, weights, order=1)
    if both_strands:  # a chain's own frequencies are symmetric only nearly, in so few letters
        em = replace(em, frequencies=(em.frequencies + em.frequencies[::-1]) / 2)
    if seed == 2:
        em = replace(em, column_hmm=EVEN_ERROR_COLUMNS)
    first = seed_of(rng, boxes, is_zoops=is_zoops)
    rho = rng.integers(-40, 40, (2, em.padded.offsets))
    models = em.pack([first, *(first.as_seed(anchor=at, position_scores=rho) for at in (0, 2))])
    models.is_palindrome[1] = boxes == 1 and both_strands
    return em, models


def test_the_e_step(problem, gpu):
    em, models = problem
    statistics = expect(CPU, em.padded, models)
    for ours, theirs in zip(statistics, expect(gpu, em.padded, models), strict=True):
        np.testing.assert_array_equal(ours, theirs)

    letters, gaps, totals, starts = (array / ONE for array in statistics)
    for row in range(models.size):
        right = plain.e_step(plain_data(em), plain_model(em, models, row), is_rounded=True)
        assert right.sites > 2
        assert totals[row, mixture.SITES] == pytest.approx(right.sites, abs=0.01)
        assert totals[row, mixture.GROUPS] == pytest.approx(right.groups, abs=0.01)
        for ours, theirs in (
            *zip(letters[row], right.letters, strict=False),
            *zip(gaps[row], right.gaps, strict=False),
            *zip(starts[row], right.starts, strict=True),
        ):
            np.testing.assert_allclose(ours[: len(theirs)], theirs, atol=0.01)


@pytest.mark.parametrize("may_resize", [False, True])
def test_the_m_step(problem, may_resize):
    em, models = problem
    data = plain_data(em)
    after = models.take(slice(None))
    statistics = expect(CPU, em.padded, models)
    maximize(after, statistics, *em.priors, may_resize, Scratch.of(em.padded.offsets))
    for row in range(models.size):
        before = plain_model(em, models, row)
        right = plain.m_step(data, before, plain.e_step(data, before, is_rounded=True), may_resize)
        ours = plain_model(em, after, row)
        assert [len(box) for box in ours.boxes] == [len(box) for box in right.boxes]
        for theta, box in zip(after.probabilities[row], right.boxes, strict=False):
            np.testing.assert_allclose(theta[: len(box)], box, atol=0.002)
        # The rest are rounded to a sixteenth of a bit, which is within 2.2%.
        assert ours.gaps == [pytest.approx(d, rel=0.025) for d in right.gaps]
        assert ours.occupancy == pytest.approx(right.occupancy, rel=0.025)
        # Position and strand are each rounded.
        np.testing.assert_allclose(ours.rho[:, : right.rho.shape[1]], right.rho, rtol=0.045)


def test_the_bound(problem):
    em, models = problem
    data = plain_data(em)
    for _ in range(2):
        after = refine(CPU, em.padded, models, em.priors, 1, False)
        for row in range(models.size):
            model = plain_model(em, models, row)
            right = plain.bound(data, model, plain.e_step(data, model, is_rounded=True))
            assert after.log_bayes_factor[row] == pytest.approx(right, abs=0.05)
        models = after


@pytest.mark.parametrize("boxes", [1, 2])
def test_rounding_changes_a_whole_fit_little(boxes):
    rng = np.random.default_rng(boxes)
    em = packed_em(planted_texts(rng, boxes, False, count=30), False)
    data = plain_data(em)
    seed = seed_of(rng, boxes)
    model = plain_model(em, em.pack([seed]))
    for _ in range(4):
        model = plain.m_step(data, model, plain.e_step(data, model), may_resize=True)
    statistics = plain.e_step(data, model)

    (ours,) = em.refine(CPU, [seed], 5, may_resize=True)
    assert ours.log_bayes_factor == pytest.approx(plain.bound(data, model, statistics), abs=1.5)
    assert ours.position_bits > 5
    for theta, box in zip(ours.boxes, plain.m_step(data, model, statistics).boxes, strict=True):
        np.testing.assert_allclose(theta, box, atol=0.03)


def test_the_example_in_the_model_page():
    em = packed_em(["AAGGG", "CTAGC"], False, given=Background(np.full(4, 0.25)))
    a = [1 / 2, 1 / 8, 1 / 4, 1 / 8]
    g = [1 / 4, 1 / 8, 1 / 2, 1 / 8]
    seed = MotifModel([np.array([a, a, g, g])], no_site_bits=0)
    data = plain_data(em)
    model = plain_model(em, em.pack([seed]))
    groups = list(plain.groups_of(data, model))
    assert [[site.ratio for site in sites] for _, sites in groups] == [[16, 8], [0.5, 1]]
    z = [plain.posteriors(data, model, *group)[1:] for group in groups]
    np.testing.assert_allclose(z, [[0.615, 0.308], [0.143, 0.286]], atol=0.001)
    statistics = plain.e_step(data, model)
    assert statistics.first_line == pytest.approx(1.27, abs=0.01)
    assert plain.bound(data, model, statistics) == pytest.approx(-13.79, abs=0.01)
    assert plain.m_step(data, model, statistics).occupancy == pytest.approx(0.86, abs=0.01)

    counts, sites = em.expected_letters(CPU, seed)
    np.testing.assert_allclose([sites, *counts[MARGIN]], [1.352, 0.923, 0.143, 0, 0.286], atol=1e-3)
    (fitted,) = em.refine(CPU, [seed], 1, may_resize=False)
    assert fitted.log_bayes_factor == pytest.approx(-13.79, abs=0.01)


def test_half_a_weight_twice_is_a_whole_one():
    rng = np.random.default_rng(0)
    texts = planted_texts(rng, 2, True)
    seed = seed_of(rng, 2)
    uniform = Background(np.full(4, 0.25))
    once = packed_em(texts, True, given=uniform)
    twice = packed_em(texts * 2, True, np.full(2 * len(texts), 0.5), given=uniform)
    ours, theirs = (em.refine(CPU, [seed], 3, may_resize=True)[0] for em in (once, twice))
    assert ours.log_bayes_factor == pytest.approx(theirs.log_bayes_factor, abs=0.1)


@pytest.mark.parametrize("may_resize", [False, True])
def test_refinement_agrees_to_the_bit(problem, may_resize, gpu):
    em, models = problem
    ours, theirs = (refine(on, em.padded, models, em.priors, 4, may_resize) for on in (CPU, gpu))
    for name, part in ours._asdict().items():
        np.testing.assert_array_equal(part, getattr(theirs, name), name)
    assert (ours.scores != models.scores).any()


def test_candidates_are_the_best_sites_with_good_odds(problem, backend):
    em, models = problem
    data = plain_data(em)
    model = plain_model(em, models, 2)
    found = em.site_candidates(backend, unpack(models)[2], np.inf)
    lone_site_bits = np.log2(em.letters.count * data.strands / models.sites[2])
    ours = {
        (boxes[0][0], reverse): (boxes, log_odds)
        for boxes, reverse, log_odds in zip(
            *(it.tolist() for it in (*found.places, found.log_odds)), strict=True
        )
    }
    assert len(ours) > 3
    for sequence, sites in plain.groups_of(data, model):
        origin = em.padded.starts[sequence] - PADDING
        for site in sites:
            rho = model.rho[site.strand, data.first_offset(sequence, model.anchor) + site.start]
            log_odds = np.log2(rho * site.ratio) - lone_site_bits
            listed = ours.pop((origin + site.start, site.strand), None)
            assert listed or log_odds < 0.1 - mixture.LISTING_SLACK / UNITS
            if listed:
                assert listed[1] == pytest.approx(log_odds)
                assert [start - origin for start, _ in listed[0]] == sorted(site.box_starts)
    assert not ours

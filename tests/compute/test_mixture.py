"""The E-step against a plain floating-point version."""

import dataclasses
import itertools

import numpy as np
import pytest

from gpumotif.compute import mixture
from gpumotif.compute.backend import CPU
from gpumotif.compute.mixture import expect
from gpumotif.compute.refinement import refine
from gpumotif.finders.find.background import Choices
from gpumotif.finders.find.modelled import ModelledSequences
from gpumotif.finders.find.seeds import Seed, as_models
from gpumotif.finders.find.sites import best_scores, candidates
from tests import samples


def best_chain(padded, model, at, strand):
    """(log-odds in bits, [(box, start)], [(gap, length)]), or None."""
    count, found = model.boxes[0], []
    order, gaps = (
        list(range(count))[:: -1 if strand else 1],
        list(range(count - 1))[:: -1 if strand else 1],
    )
    for lengths in itertools.product(
        *(range(model.gap_ranges[0, gap, 0], model.gap_ranges[0, gap, 1] + 1) for gap in gaps)
    ):
        starts = list(
            itertools.accumulate(
                (model.widths[0, box] + n for box, n in zip(order, lengths, strict=False)),
                initial=at,
            )
        )
        if padded.codes[at : starts[-1] + model.widths[0, order[-1]]].max() < 4:
            bits = (
                sum(
                    model.gap_scores[0, gap, length]
                    for gap, length in zip(gaps, lengths, strict=True)
                )
                / 16
            )
            for box, start in zip(order, starts, strict=True):
                width = model.widths[0, box]
                word = padded.codes[start : start + width]
                bits += (
                    model.scores[0, box, np.arange(width), 3 - word[::-1] if strand else word].sum()
                    / 4
                )
                bits += (int(padded.context[start + width]) - int(padded.context[start])) / 16
            found.append(
                (bits, list(zip(order, starts, strict=True)), list(zip(gaps, lengths, strict=True)))
            )
    return max(found, key=lambda chain: chain[0], default=None)


def groups_of(padded, model):
    """Each as its sequence and its positions."""
    for sequence, (start, stop) in enumerate(itertools.pairwise(padded.starts)):
        step = stop - start if model.per_sequence[0] else mixture.BLOCK
        for first in range(start, stop, step):
            yield sequence, range(first, min(first + step, stop))


def plain_expectations(padded, model):
    letters, gaps, totals, starts = (
        np.zeros(shape[1:]) for shape in mixture.Expected.shapes(1, padded.offsets)
    )
    for sequence, positions in groups_of(padded, model):
        origin = padded.starts[sequence] - padded.shifts[model.anchor[0], sequence]
        places = itertools.product(range(padded.strands), positions)
        chains = {place: it for place in places if (it := best_chain(padded, model, *place[::-1]))}
        if not chains:
            continue
        choices = np.log2(len(chains))
        rounding = np.rint(16 * choices) / 16 - choices
        empty = model.odds[0] / 16 + choices + rounding
        bits = [
            chain[0] + model.offset_scores[0, strand, at - origin] / 16
            for (strand, at), chain in chains.items()
        ]
        weights = np.exp2(np.array([empty, *bits]) - empty)
        weights *= weights > weights.max() * 2 ** (-mixture.CUT / 16) * 1.0001
        shares = weights[1:] / weights.sum()
        totals += shares.sum(), 1, np.log2(weights.sum()) + rounding * shares.sum()
        for share, ((strand, first), (_, boxes, lengths)) in zip(
            shares, chains.items(), strict=True
        ):
            starts[strand, first - origin] += share * model.per_sequence[0]
            for box, at in boxes:
                word = padded.codes[
                    at - mixture.MARGIN : at + model.widths[0, box] + mixture.MARGIN
                ]
                for column, code in enumerate(word[::-1] if strand else word):
                    if code < 4:
                        letters[box, column, 3 - code if strand else code] += share
            for gap, length in lengths:
                gaps[gap, length] += share
    return letters, gaps, totals, starts


@pytest.fixture(
    params=itertools.product([(1, False), (1, True), (2, True), (3, True)], [False, True]), ids=str
)
def problem(request):
    (boxes, per_sequence), both_strands = request.param
    rng = np.random.default_rng(boxes)
    sequences = samples.as_sequences(samples.untidy_texts(rng, 6, 90))
    modelled = ModelledSequences.of(CPU, sequences, Choices(both_strands, order=1))
    padded, matrices = (
        modelled.padded,
        [rng.dirichlet([2] * 4, width) for width in (5, 4, 6)[:boxes]],
    )
    seed = Seed(matrices, [(0, 3), (2, 4)][: boxes - 1], per_sequence=per_sequence)
    placed = rng.integers(-40, 40, (2, padded.offsets))
    models = as_models(
        [seed, *(seed._replace(anchor=at, offset_scores=placed) for at in (0, 2))], modelled
    )
    return modelled, models


def test_expectations(problem, gpu):
    modelled, models = problem
    padded = modelled.padded
    expected = expect(CPU, padded, models)
    for ours, theirs in zip(expected, expect(gpu, padded, models), strict=True):
        np.testing.assert_array_equal(ours, theirs)

    expected.totals[:, 1] *= mixture.ONE
    for index in range(models.size):
        plain = plain_expectations(padded, models.take([index]))
        assert plain[0].sum() > 1
        for ours, theirs in zip(expected, plain, strict=True):
            np.testing.assert_allclose(ours[index] / mixture.ONE, theirs, atol=0.01)


@pytest.mark.parametrize("may_resize", [False, True])
def test_refinement_agrees_to_the_bit(problem, may_resize, gpu):
    modelled, models = problem
    models.palindrome[1] = models.boxes[1] == 1
    ours, theirs = (
        refine(on, modelled.padded, models, modelled.priors, 4, may_resize) for on in (CPU, gpu)
    )
    for name, part in ours._asdict().items():
        np.testing.assert_array_equal(part, getattr(theirs, name), name)
    assert (ours.scores != models.scores).any()


def test_candidates_are_the_best_chains_with_good_odds(problem, backend):
    modelled, model = dataclasses.replace(problem[0], backend=backend), problem[1].take([2])
    padded, found = modelled.padded, candidates(modelled, model)
    alone = np.log2(modelled.letters * padded.strands / model.sites[0])
    ours = {
        (boxes[0][0], reverse): (boxes, odds)
        for boxes, reverse, odds in zip(
            *(it.tolist() for it in (*found.places, found.odds)), strict=True
        )
    }
    assert len(ours) > 3
    for sequence, positions in groups_of(padded, model):
        origin = padded.starts[sequence] - padded.shifts[model.anchor[0], sequence]
        for strand, at in itertools.product(range(padded.strands), positions):
            if chain := best_chain(padded, model, at, strand):
                odds = chain[0] + model.offset_scores[0, strand, at - origin] / 16 - alone
                own = ours.pop((at - mixture.PADDING, strand), None)
                assert own or odds < 0.1 - mixture.LEEWAY / 16
                if own:
                    assert own[1] == pytest.approx(odds)
                    assert [start + mixture.PADDING for start, _ in own[0]] == [
                        it for _, it in chain[1]
                    ]
    assert not ours


def test_each_sequences_best_score(problem, backend):
    modelled, model = dataclasses.replace(problem[0], backend=backend), problem[1].take([1])
    padded = modelled.padded._replace(context=0 * modelled.context)
    every = (
        itertools.product(range(*it), range(padded.strands))
        for it in itertools.pairwise(padded.starts)
    )
    chains = [
        [it[0] for place in own if (it := best_chain(padded, model, *place))] for own in every
    ]
    ours, plain = (
        best_scores(modelled, model) / 16,
        np.array([max(it, default=np.nan) for it in chains]),
    )
    assert np.ptp((plain - ours)[np.isfinite(plain)]) == 0 < np.nanstd(plain)
    assert (ours[np.isnan(plain)] == mixture.IMPOSSIBLE / 16).all()

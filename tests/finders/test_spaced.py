import collections
import itertools

import numpy as np
import pytest

import gpumotif
from gpumotif.compute.backend import CPU
from gpumotif.compute.submotifs import BY_ERRORS, INSTANCES, SUPPORT, Submotifs, itemsets
from gpumotif.compute.submotifs.cpu import occurrence_bits
from gpumotif.compute.submotifs.shapes import shapes_for
from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import unpack
from gpumotif.finders.spaced import priors
from gpumotif.finders.spaced.instances import SPACER, BitPlanes, chances_by_errors, segments_of
from gpumotif.finders.spaced.job import TOP_SCORE, Setting, SpacedJob
from gpumotif.finders.spaced.significance import Judge
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.background import Background
from tests import samples
from tests.reference.words import distance, reverse_complement
from tests.reference.words import windows as windows_of


def itemset(u, w, rule):
    """Definition 2.4."""
    return {
        j
        for j in range(len(u) - rule.length + 1)
        if distance(u[j : j + rule.length], w[j : j + rule.length]) <= rule.mismatches
    }


def spanned(items, rule):
    return {j + k for j in items for k in range(rule.length)}


def is_instance(motif, word, rule):
    """Definition 2.2."""
    parts = (
        (motif[j : j + rule.length], word[j : j + rule.length])
        for j in range(len(motif) - rule.length + 1)
    )
    return all(
        distance(ours, theirs) <= rule.mismatches for ours, theirs in parts if "n" not in ours
    )


@pytest.mark.parametrize(
    "rule",
    [Submotifs(8, 5, 1, 4), Submotifs(12, 5, 1, 7), Submotifs(9, 3, 0, 5), Submotifs(13, 6, 2, 10)],
    ids=str,
)
def test_occurrences_and_itemsets_follow_the_definitions(rule):
    sequences = samples.as_sequences(
        samples.untidy_texts(np.random.default_rng(rule.window), 6, 60)
    )
    windows, shapes = pack_windows(sequences, rule.window, both_strands=True), shapes_for(rule)
    words = sequences.alphabet.spell(
        unpack(windows.planes[:, : windows.starts[-1]], rule.window)
    ).astype(str)
    candidates = windows.planes[:, : windows.starts[-1] : 9].copy()
    tile = occurrence_bits(windows, candidates, rule)
    every = itertools.chain.from_iterable(
        itertools.combinations(range(rule.window - rule.length + 1), size) for size in range(1, 12)
    )
    columns = {
        frozenset(spanned(items, rule))
        for items in every
        if len(spanned(items, rule)) >= rule.coverage
    }
    assert {sum(1 << column for column in one) for one in columns} == set(shapes.columns.tolist())

    for index, u in enumerate(words[::9]):
        occurs = np.flatnonzero(np.unpackbits(tile[index].view(np.uint8), bitorder="little"))
        assert occurs.tolist() == [
            at
            for at, w in enumerate(words)
            if len(spanned(itemset(u, w, rule), rule)) >= rule.coverage
        ]
        if index % 8 == 0:
            tallies = np.zeros((len(shapes.columns), BY_ERRORS + rule.window + 1), np.int32)
            itemsets.count_shapes(
                windows,
                rule,
                shapes,
                candidates[:, index],
                tile[index],
                tallies,
            )
            for mask, tally in zip(shapes.columns, tallies, strict=True):
                motif = "".join(
                    letter if mask >> column & 1 else "n" for column, letter in enumerate(u)
                )
                rows = np.searchsorted(
                    windows.starts,
                    [at for at, w in enumerate(words) if is_instance(motif, w, rule)],
                    side="right",
                )
                assert (tally[INSTANCES], tally[SUPPORT]) == (
                    len(rows),
                    len(set(rows)),
                )


@pytest.mark.parametrize("motif", ["GATTAnnCAGGTCA", "ACGTCnnnnGACGT", "AAAAAAAAAAAA"])
@pytest.mark.parametrize("rule", [Submotifs(0, 5, 1, 0), Submotifs(0, 4, 2, 0)])
def test_instances_and_their_chances_follow_definition_2_2(motif, rule):
    rng, letters = np.random.default_rng(0), np.array(["ACGTn".index(c) for c in motif], np.uint8)
    texts = [
        *samples.planted(0, motif.replace("n", "T"), 2, 30, 40),
        *samples.untidy_texts(rng, 10, 60),
    ]
    sequences = samples.as_sequences(texts)
    found = BitPlanes(StrandedSequences(sequences, both_strands=False), rule).instances(letters)
    expected = [
        sequences.starts[index] + at
        for index, text in enumerate(texts)
        for at, word in windows_of(text, len(motif))
        if is_instance(motif, word, rule._replace(window=len(motif)))
    ]
    assert found.starts.tolist() == expected
    assert len(expected) > 5

    def chance(flips):
        word = "".join("x" if flip else letter for flip, letter in zip(flips, motif, strict=True))
        return np.prod([0.75 if flip else 0.25 for flip in flips]) * is_instance(
            motif, word, rule._replace(window=len(motif))
        )

    uniform = Background(np.full(4, 0.25))
    assert chances_by_errors(letters, rule, uniform).sum() == pytest.approx(
        sum(map(chance, itertools.product([0, 1], repeat=len(motif))))
    )


def test_a_motif_with_no_perfect_site_is_found():
    motif = "GATTACAGGTCCATG"
    texts = samples.planted(1, motif, 1, 12, 100)
    assert not any(motif in text for text in texts)
    (best, *_) = gpumotif.spaced(texts, length=15, strand="forward", device="cpu").motifs
    assert (best.pattern, best.support) == (motif, 12)


def test_a_motif_outgrows_the_default_windows_but_not_a_given_length():
    pattern = "ATCGT[3,3]TGACC[4,4]CTTTC"
    (made,) = gpumotif.generate(
        count=12, sequence_length=90, motif=pattern, reverse_probability=0.5
    )
    free, bound = (gpumotif.spaced(made.sequences, length=it, device="cpu") for it in (None, 20))
    assert free.motifs[0].pattern == pattern
    assert max(len(motif.matrix) for motif in bound.motifs) <= 20


@pytest.mark.card
def test_three_segments_are_found_on_any_device():
    (made,) = gpumotif.generate(
        count=10, sequence_length=70, motif="ATCGT[2]TGACC[3]CTTTC", reverse_probability=0.5
    )
    ours, theirs = (
        gpumotif.spaced(made.sequences, length=20, coverage=0.7, quorum=0.8, device=device)
        for device in ("cpu", "cuda")
    )
    assert samples.essence(ours) == samples.essence(theirs)
    assert ours.motifs[0].e_value < 1e-6
    assert gpumotif.evaluate(ours, made.motifs[0])["nPC"] > 0.9


def test_the_score_is_beta_plus_sigma():
    texts = samples.planted(0, "GATTACAG", 0, 5, 57)
    (motif, *_) = gpumotif.spaced(
        texts,
        length=8,
        coverage=1,
        mismatches=0,
        strand="forward",
        background="uniform",
        device="cpu",
    ).motifs
    expected = 50 / 4**8
    assert (motif.pattern, motif.score) == (
        "GATTACAG",
        pytest.approx(np.log(5 / (5 * expected)) - 5 * np.log(expected)),
    )


def test_the_twelve_settings_find_gal4():
    result = gpumotif.spaced(samples.EXAMPLES / "yeast_gal.fa", device="cpu")
    assert len(result.options["settings"]) == 12
    assert (
        gpumotif.compare(result.motifs[0].matrix, ["CGG[11]CCG", "TCACGTG", "TATAAA"])[0].target
        == "m1"
    )


@pytest.mark.parametrize(
    "texts", [["A" * 2000] * 10, ["GA" * 500, reverse_complement("GA" * 500)], ["ACG"]]
)
def test_repeats_and_scraps_give_nothing(texts):
    assert not [motif for motif in gpumotif.spaced(texts, device="cpu").motifs if motif.e_value < 1]


@pytest.mark.parametrize("repeat", ["CA" * 10, "CAG" * 7])
def test_a_simple_repeat_is_no_motif(repeat):
    rng = np.random.default_rng(0)
    texts = [
        it + repeat + samples.random_text(rng, 50)
        for it in samples.planted(0, "TTGACGCCTA", 0, 15, 100)
    ]
    (pattern,) = (
        it.pattern for it in gpumotif.spaced(texts, device="cpu").motifs if it.e_value < 0.05
    )
    assert "TTGACGCCTA" in pattern or "TAGGCGTCAA" in pattern


def plain_bayes_factor(motif, texts, rule):
    """The formula of `significance.py`, on one strand of uniform letters."""
    segments = motif.replace("n", " ").split()
    size = len("".join(segments))
    placements = collections.Counter(
        sum(flips)
        for flips in itertools.product([0, 1], repeat=len(motif))
        if not any(flip and letter == "n" for flip, letter in zip(flips, motif, strict=True))
        and is_instance(
            motif, "".join("x" if f else c for f, c in zip(flips, motif, strict=True)), rule
        )
    )
    models = [
        {errors: ways * (rate / (1 - rate)) ** errors for errors, ways in placements.items()}
        for rate in (0.01, 0.05, 0.12, 0.25)
    ]
    models.append({len(segments): 1})

    def ratio(word, model):
        if not is_instance(motif, word, rule):
            return 0
        errors = sum(ours not in ("n", theirs) for ours, theirs in zip(motif, word, strict=True))
        chance = model.get(errors, 0) / sum(model.values()) / (placements[errors] * 3**errors)
        return chance * 4**size * 2**-priors.MISFIT_BITS

    total = 0
    places = len(texts[0]) - len(motif) + 1
    blocks = len(texts) * places / 64
    for model, weight in zip(models, (0.05, 0.15, 0.25, 0.25, 0.3), strict=True):
        by_sequence = collections.Counter()
        by_block = collections.Counter()
        for index, text in enumerate(texts):
            for at, word in windows_of(text, len(motif)):
                by_sequence[index] += ratio(word, model) / places
                by_block[(index * (len(text) + 1) + at) // 64] += ratio(word, model) / 64
        zoops = [np.prod([1 - g + g * r for r in by_sequence.values()]) for g in priors.OCCUPANCIES]
        anr = [
            (1 - g) ** blocks * np.prod([1 + g / (1 - g) * r for r in by_block.values()])
            for g in np.minimum(priors.SITES_PER_SEQUENCE * len(texts) / blocks, 0.5)
        ]
        total += weight * (0.6 * np.mean(zoops) + 0.4 * np.mean(anr))
    return np.log2(total)


@pytest.mark.parametrize(
    ("motif", "prior"),
    [("GATTACA", 0.32 * 0.15), ("GATTCnnCAGGTC", 0.32 * 0.4 * (0.4 * 0.6) * (0.2 * 0.8))],
)
def test_the_bayes_factor_follows_its_formula(motif, prior):
    rule = Submotifs(0, 5, 1, 0)
    word = motif.replace("n", "T")
    texts = [*samples.planted(0, word, 1, 6, 150), *samples.planted(1, word, 0, 2, 150)]
    texts.append(samples.random_text(np.random.default_rng(2), 150))
    text = BitPlanes(StrandedSequences(samples.as_sequences(texts), both_strands=False), rule)
    judge = Judge(CPU, text, Background(np.full(4, 0.25)))
    judged = judge(np.array(["ACGTn".index(letter) for letter in motif], np.uint8))
    log_prior = np.log2(prior) - 2 * len(motif.replace("n", ""))
    assert judged.log_bayes_factor == pytest.approx(
        log_prior + plain_bayes_factor(motif, texts, rule), abs=1e-4
    )


def test_the_prior_on_shapes_adds_up_to_at_most_one():
    columns = shapes_for(Submotifs(20, 5, 1, 5)).columns
    masks = columns[columns & 1 == 1, None] >> np.arange(20) & 1
    shapes = [segments_of(np.where(mask, 0, SPACER)) for mask in masks]
    total = sum(2 ** priors.log2_prior(it, 5) * 4.0 ** np.diff(it).sum() for it in shapes)
    assert 0.5 < total < 1


def test_the_rare_setting_is_scored_by_a_binomial_likelihood_ratio(backend):
    texts = [*samples.planted(0, "GATTACAG", 0, 5, 57), *samples.planted(1, "CCCCCCCC", 0, 15, 57)]
    rule = Submotifs(8, 8, 0, 8)
    windows = pack_windows(samples.as_sequences(texts), 8, both_strands=False)
    word = (
        pack_windows(samples.as_sequences(["GATTACAG"]), 8, both_strands=False).planes[:, :1].copy()
    )
    settings = [Setting(8, 8, 2), Setting(8, 8, 2, by_significance=True)]
    job = SpacedJob("", windows, word, rule, settings, Background(np.full(4, 0.25)))
    rows = np.concatenate(list(job.run(backend, range(1)))).astype(np.int64)
    expected = windows.starts[-1] / 20 / 4**8
    chance = 1 - np.exp(-expected)
    ratio = 4 * np.log(4 / 19 / chance) + 15 * np.log(15 / 19 / (1 - chance))
    assert (TOP_SCORE - rows[:, 1]) / 1000 == pytest.approx(
        [-4 * np.log(expected), ratio], abs=0.002
    )


def test_a_motif_in_an_eighth_of_the_sequences_is_found_from_a_sample(monkeypatch):
    monkeypatch.setattr("gpumotif.finders.spaced.mining._SAMPLED_LETTERS", 10_000)
    monkeypatch.setattr("gpumotif.finders.spaced.mining._PAIRS", 1)
    pattern = "ATCGG[6,6]TGACC"
    (made,) = gpumotif.generate(
        count=600, sequence_length=50, motif=pattern, probability=0.125, reverse_probability=0.5
    )
    result = gpumotif.spaced(made.sequences, device="cpu")
    assert any("a sample" in note for note in result.notes)
    assert result.motifs[0].pattern == pattern
    assert gpumotif.evaluate(result, made.motifs[0])["nPC"] > 0.9
    assert not [motif for motif in result.motifs[1:] if motif.e_value < 0.05]


def test_three_segments_with_an_error_in_each_of_every_site():
    pattern = "ATCGT[3,3]TGACC[3,3]CTTAC"
    (made,) = gpumotif.generate(
        count=8, sequence_length=150, motif=pattern, probability=0.75, mismatches=1
    )
    result = gpumotif.spaced(made.sequences, strand="forward", device="cpu")
    assert (result.motifs[0].pattern, result.motifs[0].support) == (pattern, 6)


def test_a_transposon_hides_no_motif():
    rng = np.random.default_rng(0)
    element = samples.random_text(rng, 100)
    texts = samples.planted(0, "GATTCGGCAT", 0, 12, 140)
    texts += [samples.random_text(rng, 140) for _ in range(12)]
    texts += [
        samples.random_text(rng, 20)
        + samples.mutated(rng, element, 22)
        + samples.random_text(rng, 20)
        for _ in range(16)
    ]
    result = gpumotif.spaced(texts, strand="forward", device="cpu")
    assert [motif.pattern for motif in result.motifs if motif.e_value < 0.05] == ["GATTCGGCAT"]
    assert any("transposon" in note for note in result.notes)

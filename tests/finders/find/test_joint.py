"""The joint model: its parts against plain versions, and the whole list on data with many motifs."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from gpumotif.compute.backend import CPU
from gpumotif.compute.competition import LEAST_LOG_ODDS, UNITS
from gpumotif.discovery.joint import excess
from gpumotif.discovery.joint.kmers import KmerTable
from gpumotif.discovery.joint.labelled import LabelledSequences
from gpumotif.discovery.joint.mixture import JointMotif, Mixture, Spacing
from gpumotif.discovery.joint.redundancy import Redundancy
from gpumotif.masking.variants import originals_of
from gpumotif.model.motif_model import Widths
from gpumotif.model.pattern import consensus
from tests import samples
from tests.finders.find.helpers import find, holds, significant
from tests.reference.words import reverse_complement

EVEN = np.full(4, 0.25)


def with_words(rng, count, length, shares):
    """Each word has a slot of its own, and is on either strand."""
    texts = []
    slot = length // max(len(shares), 1)
    for _ in range(count):
        text = samples.random_text(rng, length)
        for first, (word, share) in zip(
            rng.permutation(len(shares)) * slot, shares.items(), strict=True
        ):
            if rng.random() < share:
                at = first + rng.integers(slot - len(word) + 1)
                site = word if rng.random() < 0.5 else reverse_complement(word)
                text = text[:at] + site + text[at + len(word) :]
        texts.append(text)
    return texts


def labelled_of(texts, control):
    ours, theirs = map(samples.as_sequences, (texts, control))
    return LabelledSequences.against_control(ours, theirs, None, True, seed=0)


def box_of(word, own=0.85):
    return np.where(np.eye(4), own, (1 - own) / 3)[["ACGT".index(it) for it in word]]


def motif_of(labelled, *boxes, log2_rate=-9.0, **others):
    return JointMotif(boxes, EVEN, log2_rate, 0, labelled.contrasts[0].null, **others)


def test_detection_rates_are_means_over_all_words():
    box = np.random.default_rng(0).dirichlet(np.full(4, 0.5), 5)
    motif = JointMotif([box], EVEN, -3.0, 0, None)
    words = np.array(list(itertools.product(range(4), repeat=5)))
    chances = box[range(5), words].prod(axis=1)
    shortfalls = motif.scores.max(axis=1).sum() - motif.scores[range(5), words].sum(axis=1)
    log_odds = motif.best_log_odds - shortfalls
    posteriors = (log_odds >= LEAST_LOG_ODDS) / (1 + 2 ** (-log_odds / UNITS))
    overall, by_letter = excess.detection_rates(motif)
    assert overall == pytest.approx(chances @ posteriors)
    for column, letter in np.ndindex(5, 4):
        own = words[:, column] == letter
        expected = np.average(posteriors[own], weights=chances[own])
        assert by_letter[column, letter] == pytest.approx(expected)


def test_the_excess_gives_back_the_matrix_that_made_the_sites():
    """Counting only the sites that stand out would sharpen it."""
    rng = np.random.default_rng(0)
    truth = box_of("TGACGCATGG", own=0.8)
    sites = ("".join(rng.choice(list("ACGT"), p=it) for it in truth) for _ in range(3000))
    texts = [samples.with_insert(rng, samples.random_text(rng, 60), it) for it in sites]
    texts += with_words(rng, 3000, 60, {})
    labelled = labelled_of(texts, with_words(rng, 6000, 60, {}))
    mixture = Mixture(CPU, labelled.fitted, 2)
    motif = motif_of(labelled, box_of("GACGCA"))
    for _ in range(12):
        (seen,) = mixture.expect([motif], [motif.null.residuals])
        motif = excess.maximise(seen, labelled, Widths(4, 30)).motif
    assert motif.columns == pytest.approx(truth, abs=0.05)
    assert 2**motif.log2_rate * labelled.starts_per_sequence(10) == pytest.approx(0.5, abs=0.1)


def test_sites_with_gaps_are_placed_on_both_strands():
    site = "TTGACA" + "C" * 5 + "GATTAT"
    texts = ["GG" + site + "G", "CCC" + reverse_complement(site.replace("CC", "C", 1))]
    labelled = labelled_of(texts, texts)
    spacings = [Spacing((0, 11), -1), Spacing((0, 10), -1)]
    motif = motif_of(labelled, box_of("TTGACA"), box_of("GATTAT"), spacings=spacings)
    (seen,) = Mixture(CPU, samples.as_sequences(texts), 2).expect([motif])
    boxes, is_reverse = seen.sites(0)
    assert boxes.tolist() == [[[2, 8], [13, 19]], [[24, 30], [34, 40]]]
    assert is_reverse.tolist() == [False, True]
    assert motif.gaps == [(4, 5)]


def test_the_penalties_of_all_kmers_share_one_chance_and_ignore_the_labels():
    rng = np.random.default_rng(0)
    labelled = labelled_of(
        with_words(rng, 100, 40, {"TGACGCAT": 0.5}), with_words(rng, 100, 40, {})
    )
    table = KmerTable(CPU, labelled, labelled.fitted, 0)
    assert (2.0 ** -table.bonferroni_bits()).sum() == pytest.approx(1)
    assert any(holds(consensus(it.motif.columns), "TGACGCAT") for it in table.seeds()[:20])
    null = labelled.contrasts[0].null
    null.labels.values[:] = rng.permutation(null.labels.values)
    again = KmerTable(CPU, labelled, labelled.fitted, 0)
    assert np.array_equal(again.bonferroni_bits(), table.bonferroni_bits())


def test_half_of_a_motif_is_its_echo_but_a_companion_is_not():
    rng = np.random.default_rng(0)
    texts = with_words(rng, 400, 80, {"CCACTAGGGGGCAC": 1, "TGACGCAT": 1})
    labelled = labelled_of(texts, with_words(rng, 400, 80, {}))
    shares = with_words(rng, 1500, 80, {"CCACTAGGGGGCAC": 0.3}), with_words(rng, 1500, 80, {})
    for own, word, is_echo in (
        (labelled, "TGACGCAT", False),
        (labelled_of(*shares), "CCACTA", True),
    ):
        motifs = [motif_of(own, box_of(it)) for it in ("CCACTAGGGGGCAC", word)]
        alone = Mixture(CPU, own.fitted, 2).expect(motifs, each_alone=True)
        assert (Redundancy(alone, own).own_fraction(1, [0]) == 0) == is_echo


def test_many_motifs_are_all_listed_and_families_stay_apart():
    rng = np.random.default_rng(0)
    words = ["TGACTCAT", "TGACGTCA", "GTCAGCAA", "GTAAACAA", "CACGTGAC", "CAGCTGTT"]
    words += ["AGATAAGG", "GGGCGGGG", "TGTGGTTT", "ACTTCCTC", "TTGCGCAA", "ATGCAAAT"]
    shares = dict(zip(words, np.geomspace(0.3, 0.04, len(words)), strict=True))
    result = find(with_words(rng, 2000, 144, shares), control=with_words(rng, 2000, 144, {}))
    found = significant(result, below=0.05)
    assert [sum(holds(it, word) for it in found) for word in words] == [1] * len(words)
    assert len(found) == len(words)
    for motif in result.motifs:
        counts = np.rint(2000 * np.array([motif.details[it] for it in ("share", "control_share")]))
        assert counts[0] == motif.support
        fisher = stats.fisher_exact([counts, 2000 - counts], alternative="greater").pvalue
        assert math.log2(fisher) - 0.1 <= math.log2(motif.e_value) < 0.8 * math.log2(fisher) + 30


@pytest.mark.parametrize(
    "shares",
    [
        {"CACGTGAC": 0.4, "GCATGTGAA": 0.15, "CACGCGCT": 0.1},
        {"AGGTCAAAGGTCA": 0.4, "ATCAAGGTCA": 0.08},  # their shared core predicts more than either
        {"TTTGGCGCCAAA": 0.4, "TGGTAGCGCC": 0.06},  # a matrix of noise spells TGGC too
    ],
)
def test_relatives_are_listed_whole_and_nothing_else_is(shares):
    rng = np.random.default_rng(0)
    result = find(with_words(rng, 3000, 90, shares), control=with_words(rng, 3000, 90, {}))
    found = significant(result, below=0.05)
    assert [sum(holds(it, word) for it in found) for word in shares] == [1] * len(shares)
    assert len(found) == len(shares)


def test_a_motif_is_not_lost_to_another_in_the_same_sequences():
    rng = np.random.default_rng(0)
    shares = {"CCACTAGGGG": 1, "TGACGCATGA": 1}
    result = find(with_words(rng, 200, 80, shares), control=with_words(rng, 200, 80, {}))
    found = significant(result, below=1e-50)
    assert [sum(holds(it, word) for it in found) for word in shares] == [1, 1]


def chain_texts(rng, count, length, pair, factor):
    """From a first-order chain in which one pair of letters is that much commoner."""
    transitions = np.ones((4, 4))
    for one in (pair, reverse_complement(pair)):
        transitions["ACGT".index(one[0]), "ACGT".index(one[1])] = factor
    cumulative = (transitions / transitions.sum(axis=1, keepdims=True)).cumsum(axis=1)
    codes = [rng.integers(4, size=count)]
    for _ in range(length - 1):
        codes.append((rng.random((count, 1)) > cumulative[codes[-1], :3]).sum(axis=1))
    return ["".join(row) for row in np.array(list("ACGT"))[np.transpose(codes)]]


@pytest.mark.parametrize("pair", ["CG", "TA", "CA"])
def test_a_difference_in_pairs_of_letters_is_no_motif(pair):
    rng = np.random.default_rng(0)
    texts = chain_texts(rng, 300, 200, pair, 1)
    assert not significant(find(texts, control=chain_texts(rng, 300, 200, pair, 0.4)), below=0.05)


def test_a_motif_with_cg_is_found_beside_such_a_difference():
    rng = np.random.default_rng(0)
    texts = chain_texts(rng, 300, 200, "CG", 0.5)
    texts[:100] = [samples.with_insert(rng, it, "GCGCATGCGC") for it in texts[:100]]
    result = find(texts, control=chain_texts(rng, 300, 200, "CG", 0.3))
    assert [holds(it, "GCGCATGCGC") for it in significant(result)] == [True]


def test_scores_of_either_sign():
    rng = np.random.default_rng(0)
    texts = with_words(rng, 1500, 60, {"TGACGCAT": 0.1, "CCACTAGG": 0.1})
    effects = [2 * holds(it, "TGACGCAT") - 2 * holds(it, "CCACTAGG") for it in texts]
    scores = effects + rng.normal(size=len(texts))
    for signed, words in ((scores, ("TGACGCAT", "CCACTAGG")), (-scores, ("CCACTAGG", "TGACGCAT"))):
        result = find(texts, scores=signed)
        assert len(significant(result)) == 2
        up, down = result.motifs[:2]
        assert holds(up.pattern, words[0])
        assert holds(down.pattern, words[1])
        assert (up.details["direction"], down.details["direction"]) == ("up", "down")
        assert up.details["fold"] > 3 > 1 / 3 > down.details["fold"]


def library(rng, words):
    """Two backbones, each with two of the words set into it."""
    backbones = [samples.random_text(rng, 130) for _ in range(2)]
    texts = []
    for number in range(300):
        text = backbones[number % 2]
        for word, at in zip(rng.permutation(words), rng.integers([0, 65], [57, 122]), strict=False):
            text = text[:at] + word + text[at + len(word) :]
        texts.append(text)
    return texts


def test_what_differs_among_variants_of_a_backbone_is_the_signal():
    rng = np.random.default_rng(0)
    texts = library(rng, ["TGACTCAT", *(samples.random_text(rng, 8) for _ in range(7))])
    assert originals_of(samples.as_sequences(texts)).tolist() == [0, 1] * 150
    has_word = np.array(["TGACTCAT" in it for it in texts])
    of_backbone = np.arange(300) % 2 + rng.normal(0, 0.4, 300)
    result = find(texts, scores=2 * has_word + of_backbone)
    assert significant(result, below=0.05) == ["TGACTCAT"]
    assert result.motifs[0].support == pytest.approx(has_word.sum(), abs=5)
    assert result.motifs[0].details["label"] == ""
    assert not significant(find(texts, scores=of_backbone), below=0.05)


@pytest.mark.parametrize("labels", ["none", "control", "scores"])
def test_the_order_of_the_records_changes_nothing(labels):
    rng = np.random.default_rng(0)
    texts = with_words(rng, 120, 80, {"TGACTCAT": 0.2})
    texts[7] = texts[3][:60] + texts[7][60:]
    control = with_words(rng, 150, 90, {})
    scores = np.array([holds(it, "TGACTCAT") for it in texts]) + rng.normal(size=120)

    def essence(step):
        given = {"control": {"control": control[::step]}, "scores": {"scores": scores[::step]}}
        named = [(f"s{number}", text) for number, text in enumerate(texts)]
        result = find(dict(named[::step]), **given.get(labels, {}))
        return [(it.pattern, it.e_value, sorted(map(str, it.sites))) for it in result.motifs]

    assert essence(1) == essence(-1) != []


def test_a_motif_in_one_slot_of_many_backbones_is_no_repeat():
    rng = np.random.default_rng(0)
    texts = with_words(rng, 400, 100, {})
    scores = list(rng.normal(size=400))
    for backbone in with_words(rng, 20, 100, {}):
        for number in range(6):
            word = "TGACTCATCG" if number < 3 else samples.random_text(rng, 10)
            texts.append(samples.mutated(rng, backbone[:45], 2) + word + backbone[55:])
            scores.append(4 * (number < 3) + rng.normal())
    first = find(texts, scores=scores).motifs[0]
    assert holds(first.pattern, "TGACTCATCG")
    assert (first.details["label"], first.e_value < 1e-6) == ("", True)


def test_a_shared_word_makes_no_variants():
    rng = np.random.default_rng(0)
    texts = ["TGACTCATCGGATTAC" + samples.random_text(rng, 12) for _ in range(20)]
    assert originals_of(samples.as_sequences(texts)).tolist() == list(range(20))


def test_replicates_count_by_their_mean_and_not_by_their_worst():
    rng = np.random.default_rng(0)
    bound = with_words(rng, 60, 50, {"TGACGCAT": 1})
    others = with_words(rng, 600, 50, {})
    scores = np.concatenate([np.repeat([10, 10, 10, 0], 60), [3] * 600]) + rng.normal(size=840)
    first = find(4 * bound + others, scores=scores).motifs[0]
    assert holds(first.pattern, "TGACGCAT")
    assert (first.details["direction"], first.e_value < 1e-6) == ("up", True)


def test_a_short_list_says_why():
    rng = np.random.default_rng(0)
    texts = with_words(rng, 40, 30, {"TGACGCAT": 1})
    result = find(texts, control=with_words(rng, 40, 30, {}), motifs=40)
    assert any(f"only {len(result.motifs)} motifs of the 40" in it for it in result.notes)

"""Of the sites of a matrix that share a box, only the best is listed."""

import numpy as np
import pytest

import gpumotif
from gpumotif.compute.backend import CPU
from gpumotif.formats.sequences import stream
from gpumotif.sites import matching
from tests import samples
from tests.reference.words import reverse_complement


@pytest.fixture(scope="module")
def planted():
    """60 sequences with one site each, and the result that has their motif."""
    rng = np.random.default_rng(0)

    def with_site():
        site = "TTGACAGC" + samples.random_text(rng, rng.integers(15, 20)) + "ACTCGGGT"
        return samples.with_insert(rng, samples.random_text(rng, 120), site)

    texts = [with_site() for _ in range(60)]
    return texts, gpumotif.find(texts, motifs=1, device="cpu")


def plain_best(sites):
    def rank(site):
        return -site.score, site.boxes if site.strand == "+" else -np.array(site.boxes)[::-1]

    def beats(one, other):
        shares_a_box = any(a == b for a, b in zip(one.boxes, other.boxes, strict=True))
        is_beside = (one.sequence_id, one.strand) == (other.sequence_id, other.strand)
        keys = [(score, np.ravel(boxes).tolist()) for score, boxes in map(rank, (one, other))]
        return is_beside and shares_a_box and keys[0] < keys[1]

    return [it for it in sites if not any(beats(other, it) for other in sites)]


@pytest.mark.parametrize("part_letters", [41, 1 << 23])
def test_scan_keeps_the_best_spacing_wherever_its_input_is_cut(planted, part_letters, monkeypatch):
    texts, found = planted

    def sites():
        (motif,) = gpumotif.scan(texts[:25], motif=found, p_value=0.002, device="cpu").motifs
        return list(motif.sites)

    with monkeypatch.context() as patch:
        patch.setattr(matching, "_best_spacings", lambda matches: matches)
        every = sites()
    monkeypatch.setattr(stream, "_PART_LETTERS", part_letters)
    assert len(every) > len(best := sites())
    assert best == plain_best(every)


def test_stretches_change_no_site(planted, monkeypatch):
    texts, _ = planted
    identity = np.eye(4, dtype=np.int64)
    boxes = [identity[[3, 3, 2, 0]], identity[[3, 0, 3]]]
    matcher = matching.Matcher(boxes, [tuple(range(9))], 2, keeps_best_spacing=True)

    def boxes_of_sites():
        ((places, _),) = matching.find_sites(CPU, samples.as_sequences(texts[:9]), [matcher], True)
        return places.boxes.tolist()

    whole = boxes_of_sites()
    monkeypatch.setattr(matching, "_LETTERS_AT_A_TIME", 7)
    assert boxes_of_sites() == whole != []


def test_each_planted_site_is_listed_once(planted):
    texts, found = planted
    (motif,) = gpumotif.scan(texts, motif=found, device="cpu").motifs
    with_first_box = [it for it in motif.sites if it.text.startswith("TTGACAGC")]
    assert len(with_first_box) == 60


def test_a_results_rare_gaps_score_lower_on_either_strand():
    rng = np.random.default_rng(1)

    def site(gap):
        return "TTGACAGC" + samples.random_text(rng, gap) + "ACTCGGGT"

    gaps = [15] * 3 + [16] * 45 + [17] * 12
    texts = [samples.with_insert(rng, samples.random_text(rng, 80), site(it)) for it in gaps]
    found = gpumotif.structured(texts, template="8:0[15,17]8:0", quorum=60, device="cpu")
    probes = [site(it) for it in (15, 16, 17)]
    probes += map(reverse_complement, probes[:])
    options = {"background": "uniform", "p_value": 1e-4, "strand": "both", "device": "cpu"}
    (motif,) = gpumotif.scan(probes, motif=found, **options).motifs
    scores = np.array([it.score for it in motif.sites])
    below_best = np.log2(45.5 / np.array([3.5, 45.5, 12.5]))
    assert scores.max() - scores == pytest.approx(np.tile(below_best, 2), abs=0.01)
    # The best word of 16 letters, at three, one or two of the three spacings.
    chances = np.array([3, 1, 2]) / 3 * 4.0**-16
    assert [it.p_value for it in motif.sites] == pytest.approx(np.tile(chances, 2), rel=1e-6, abs=0)

"""An input and its control are treated alike, and preparing them destroys no site."""

import numpy as np
import pytest

import gpumotif
from gpumotif.masking import lengths
from tests import samples
from tests.finders.find.helpers import find, holds, significant

SHARED = "TGACGTCATC"
OWN = "CCGTTAAGCA"
REPORTS = samples.DATA / "reports"


def enrich(sequences, motif, **options):
    return gpumotif.enrich(sequences, motif=motif, device="cpu", **options)


def with_site(rng, length, word, fraction):
    text = samples.random_text(rng, length)
    at = int(np.clip(fraction * length - 5, 8, length - 18))
    return text[:at] + word + text[at + len(word) :]


@pytest.mark.parametrize("place", [0, 0.5, 1])
@pytest.mark.parametrize("widths", [(80, 200), (200, 80), (90, 80)])
def test_a_site_that_both_sets_have_is_no_difference_at_any_widths(place, widths):
    rng = np.random.default_rng(0)
    ours, theirs = ([with_site(rng, it, SHARED, place) for _ in range(200)] for it in widths)
    for record, at in enumerate(rng.integers(18, 26, 100)):
        ours[record] = ours[record][:at] + OWN + ours[record][at + len(OWN) :]
    known = enrich(ours, [SHARED, OWN], control=theirs)
    for result in (find(ours, control=theirs), known):
        assert [holds(it, OWN) for it in significant(result, below=0.01)] == [True]
    assert known.motifs[1].details["control_share"] == 1


def test_sites_at_both_ends_are_kept():
    rng = np.random.default_rng(0)

    def intron(length):
        return with_site(rng, length // 2, SHARED, 0) + with_site(rng, length // 2, OWN, 1)

    ours, theirs = ([intron(it) for _ in range(150)] for it in (80, 300))
    assert not significant(enrich(ours, [SHARED, OWN], control=theirs), below=0.05)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("part", lengths._PARTS)
def test_a_resized_control_has_the_inputs_lengths_and_uses_no_letter_twice(part, seed):
    rng = np.random.default_rng(seed)
    texts = [samples.random_text(rng, it) for it in rng.integers(30, 120, 60)]
    control = samples.as_sequences(texts)
    wanted = rng.integers(60, 100, 40)
    resized = lengths.resized(control, wanted, part, 10**6, seed)
    assert set(resized.lengths) <= set(wanted)
    assert resized.lengths.mean() == pytest.approx(wanted.mean(), abs=4)
    assert (resized.letter_counts() <= control.letter_counts()).all()
    for text in map(resized.alphabet.decode, (resized[at] for at in range(len(resized)))):
        assert any(text.startswith(it) or text[:15] in it for it in texts)


def test_short_utrs_do_not_differ_from_long_ones(monkeypatch):
    monkeypatch.chdir(REPORTS / "utr_lengths_default_control")
    result = find("genes.txt", genome="genome.fa.gz", annotation="genes.gtf", region="3utr")
    assert not significant(result, below=0.05)


def test_halves_of_one_library_lose_the_same_letters(monkeypatch):
    monkeypatch.chdir(REPORTS / "primer_masked_in_one_set")
    for ours, theirs in (("half_a.fa", "half_b.fa"), ("half_b.fa", "half_a.fa")):
        options = {"control": theirs, "strand": "forward"}
        found = find(ours, **options)
        assert any("end with CGGGACTGTTAGC" in note for note in found.notes)
        for result in (found, *(enrich(ours, it, **options) for it in ("CGGGACT", "CTGTTAGC"))):
            assert not significant(result, below=0.05)


def test_an_introns_first_letters_are_reported():
    rng = np.random.default_rng(0)
    introns = ["GTATGT" + samples.random_text(rng, 90) for _ in range(100)]
    others = [samples.random_text(rng, 96) for _ in range(100)]
    for control in (others, None):
        last = find(introns, control=control, strand="forward").motifs[-1]
        assert (last.pattern, last.support, last.details["label"]) == (
            "GTATGT",
            100,
            "constant end",
        )
        (known,) = enrich(introns, "GTATGT", control=control).motifs
        assert (known.support, known.e_value < 1e-30) == (100, True)


def test_primers_in_one_set_alone_cost_no_power():
    rng = np.random.default_rng(0)
    reads = samples.planted(0, OWN, 0, 200, 30), [samples.random_text(rng, 30) for _ in range(200)]
    primer = samples.random_text(rng, 20)
    with_primers = [[primer + it + primer[::-1] for it in own] for own in reads]
    for ours, theirs in ((with_primers[0], reads[1]), (reads[0], with_primers[1])):
        first = find(ours, control=theirs).motifs[0]
        assert (holds(first.pattern, OWN), first.e_value < 1e-50) == (True, True)


@pytest.mark.parametrize("step", [1, -1])
def test_a_site_across_the_end_of_an_overlapping_peak_counts_once(step, tmp_path):
    rng = np.random.default_rng(0)
    blocks = (
        samples.random_text(rng, 195) + OWN + samples.random_text(rng, 795) for _ in range(40)
    )
    samples.write_fasta(tmp_path / "g.fa", {"chr1": "".join(blocks)})
    starts = [1000 * pair + at for pair in range(40) for at in (0, 100)][::step]
    (tmp_path / "peaks.bed").write_text("".join(f"chr1\t{at}\t{at + 200}\n" for at in starts))
    given = {"sequences": tmp_path / "peaks.bed", "genome": tmp_path / "g.fa", "device": "cpu"}
    for result in (gpumotif.find(**given), gpumotif.enrich(**given, motif=[OWN, "A" * 30])):
        first = result.motifs[0]
        assert (holds(first.pattern, OWN), len(first.sites), first.e_value < 1e-10) == (
            True,
            40,
            True,
        )

import itertools
import pickle

import numpy as np
import pytest

import gpumotif
from gpumotif.formats import stream
from gpumotif.model import stored_sites
from gpumotif.model.pattern import Pattern
from tests import samples
from tests.reference import structured as reference
from tests.reference.words import reverse_complement

MATRIX = np.random.default_rng(0).dirichlet([0.3] * 4, 6)


@pytest.mark.parametrize("part_letters", [37, 1 << 23])
@pytest.mark.parametrize(
    ("pattern", "mismatches"), [("ACR", 0), ("GNTW[0,6]CA", 1), ("AY{1,5}S[2,3]TT", 1)]
)
def test_patterns_match_brute_force(pattern, mismatches, part_letters, device, monkeypatch):
    monkeypatch.setattr(stream, "_PART_LETTERS", part_letters)
    texts, parsed = samples.untidy_texts(np.random.default_rng(1), 9, 90), Pattern.parse(pattern)
    (motif,) = gpumotif.scan(texts, motif=pattern, mismatches=mismatches, device=device).motifs
    mirror = [reverse_complement(box) for box in parsed.boxes[::-1]], parsed.gaps[::-1]
    expected = [
        (f"seq{index + 1}", boxes, strand)
        for index, text in enumerate(texts)
        for strand, form in (("+", (parsed.boxes, parsed.gaps)), ("-", mirror))
        for boxes in reference.pattern_sites(text, *form, mismatches)
    ]
    assert (
        sorted((site.sequence_id, site.boxes, site.strand) for site in motif.sites)
        == sorted(expected)
        != []
    )
    for site in motif.sites:
        text = texts[int(site.sequence_id[3:]) - 1][site.start : site.end]
        assert site.text == (text if site.strand == "+" else reverse_complement(text))


def test_p_values_are_exact_under_a_markov_background(tmp_path):
    pairs = np.random.default_rng(1).dirichlet([3] * 16).reshape(4, 4)
    singles = pairs.sum(axis=1)
    lines = [f"{'ACGT'[a]} {singles[a]}" for a in range(4)] + [
        f"{'ACGT'[a]}{'ACGT'[b]} {pairs[a, b]}" for a, b in np.ndindex(4, 4)
    ]
    (tmp_path / "bg").write_text("# order 1\n" + "\n".join(lines))
    words = np.array(list(itertools.product(range(4), repeat=6)))
    texts = ["".join("ACGT"[code] for code in word) for word in words]
    (motif,) = gpumotif.scan(
        texts, motif=MATRIX, p_value=1, background=tmp_path / "bg", strand="forward", device="cpu"
    ).motifs
    scores = np.array([site.score for site in motif.sites])
    steps = pairs / singles[:, None]
    chances = (singles @ steps)[words[:, 0]] * steps[words[:, :-1], words[:, 1:]].prod(axis=1)
    np.testing.assert_allclose(
        [site.p_value for site in motif.sites], [chances[scores >= score].sum() for score in scores]
    )
    smoothed = (20 * MATRIX + 0.1 * singles) / 20.1
    np.testing.assert_allclose(
        scores, np.log2(smoothed / singles)[np.arange(6), words].sum(axis=1), atol=0.03
    )


@pytest.mark.parametrize("order", [0, 2])
def test_a_reverse_complemented_input_gives_mirrored_sites(order, device):
    text = samples.random_text(np.random.default_rng(2), 3000, shares=[0.5, 0.3, 0.05, 0.15])
    ours, theirs = (
        gpumotif.scan([it], motif=MATRIX, p_value=0.01, order=order, device=device).motifs[0].sites
        for it in (text, reverse_complement(text))
    )
    assert len(ours) > 10
    mirrored = sorted(
        (3000 - site.end, "+-"[site.strand == "+"], site.score, site.p_value, site.text)
        for site in theirs
    )
    assert (
        sorted((site.start, site.strand, site.score, site.p_value, site.text) for site in ours)
        == mirrored
    )


def test_a_result_can_be_scanned_for_and_a_scan_saved(tmp_path):
    texts = samples.planted(0, "GATTACAGGT", 0, 6, 60)
    gpumotif.exact(texts, length=10, mismatches=0, device="cpu", output=tmp_path / "found")
    result = gpumotif.scan(
        texts, motif=[tmp_path / "found", "CCCCCCCCCC"], device="cpu", output=tmp_path / "scan"
    )
    assert [motif.support for motif in result.motifs] == [6, 0]
    assert [list(motif.sites) for motif in gpumotif.load(tmp_path / "scan").motifs] == [
        list(motif.sites) for motif in result.motifs
    ]


def test_protein():
    (motif,) = gpumotif.scan(
        ["MKCAACLLHEEH", "MKCAAALLHEEH"], motif="CXXC[1,3]H", device="cpu"
    ).motifs
    assert [site.text for site in motif.sites] == ["CAACLLH"]


def test_sites_on_disk_give_what_sites_in_memory_do(tmp_path, monkeypatch):
    texts = samples.untidy_texts(np.random.default_rng(0), 8, 900)
    options = {"motif": ["ACG", "GA[1,4]TC", "ACGTACGTACGTACGT", np.eye(4) + 0.1], "p_value": 0.1}
    plain = gpumotif.scan(texts, **options, device="cpu", output=tmp_path / "plain")
    monkeypatch.setattr(stream, "_PART_LETTERS", 500)
    monkeypatch.setattr("gpumotif.model.sites.CHUNK", 20)
    for setting, value in {"CHUNK": 20, "_SITES_IN_MEMORY": 0, "_BYTES_IN_MEMORY": 1}.items():
        monkeypatch.setattr(stored_sites, setting, value)
    stored = gpumotif.scan(texts, **options, device="cpu", output=tmp_path / "stored")
    assert isinstance(stored.motifs[0].sites, stored_sites.StoredSites)
    for name in ("motifs.tsv", "sites.tsv", "sites.bed"):
        ours, theirs = (
            (tmp_path / it / name).read_text().splitlines() for it in ("stored", "plain")
        )
        assert sorted(ours) == sorted(theirs)
    for copy in (gpumotif.load(tmp_path / "stored"), pickle.loads(pickle.dumps(stored))):
        assert samples.essence(copy)[:2] == samples.essence(stored)[:2]
    ours, theirs = stored.motifs[0].sites, plain.motifs[0].sites
    assert (ours[0], ours[77], ours[-1], ours[3:9]) == (
        theirs[0],
        theirs[77],
        theirs[-1],
        theirs[3:9],
    )

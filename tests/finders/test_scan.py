import functools
import itertools
import pickle
import re

import numpy as np
import pytest

import gpumotif
from gpumotif.formats.sequences import stream
from gpumotif.model import stored_sites
from gpumotif.model.matcher import Matcher
from gpumotif.model.pattern import Pattern
from gpumotif.sites.scoring import p_values_of
from gpumotif.stats.background import Background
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


def random_expression(rng, letters):
    """As a regular expression, and as PROSITE would write it if it can."""
    regex, prosite = [], []
    for _ in range(rng.integers(2, 5)):
        some = "".join(rng.choice(list(letters), 2, replace=False))
        atoms = [(some[0],) * 2, (f"[{some}]",) * 2, (f"[^{some}]", f"{{{some}}}"), (".", "x")]
        atom = [*atoms, (f"({some}|{some[1]})", None)][rng.integers(5)]
        repeats = [("", ""), ("", ""), ("{2}", "(2)"), ("{1,3}", "(1,3)"), ("?", "(0,1)")]
        # After a plain letter, braces may be gpumotif's own gap.
        repeat = repeats[rng.integers(2 if len(atom[0]) == 1 and atom[0] != "." else 5)]
        regex.append(atom[0] + repeat[0])
        prosite.append(atom[1] and atom[1] + repeat[1])
    start, end = rng.random(2) < 0.25
    as_regex = "^" * int(start) + letters[0] + "".join(regex) + "$" * int(end)
    if None in prosite:
        return [as_regex]
    return [as_regex, "<" * int(start) + "-".join([letters[0], *prosite]) + ">" * int(end) + "."]


@pytest.mark.parametrize(("alphabet", "letters"), [("dna", "ACGT"), ("protein", "KDEL")])
def test_expressions_match_what_pythons_regular_expressions_do(alphabet, letters, monkeypatch):
    monkeypatch.setattr(stream, "_PART_LETTERS", 100)
    rng, total = np.random.default_rng(0), 0
    texts = [samples.random_text(rng, rng.integers(3, 25), letters) for _ in range(20)]
    for _ in range(60):
        regex, *others = random_expression(rng, letters)
        core = re.compile(regex.strip("^$") if regex[0] == "^" else regex.rstrip("$"))
        expected = set()
        for index, text in enumerate(texts):
            for is_reverse in range(1 + (alphabet == "dna")):
                strand, size = reverse_complement(text) if is_reverse else text, len(text)
                for start, end in itertools.combinations(range(size + 1), 2):
                    is_placed = (regex[0] != "^" or start == 0) and (
                        regex[-1] != "$" or end == size
                    )
                    if is_placed and core.fullmatch(strand, start, end):
                        span = (size - end, size - start) if is_reverse else (start, end)
                        expected.add((f"seq{index + 1}", *span))
        result = gpumotif.scan(texts, motif=[regex, *others], alphabet=alphabet, device="cpu")
        for motif in result.motifs:
            assert {(it.sequence_id, it.start, it.end) for it in motif.sites} == expected, regex
            assert motif.support == len({name for name, *_ in expected})
        total += len(expected)
    assert total > 500


@pytest.mark.parametrize(
    ("pattern", "texts"),
    [
        ("F-P-R-L-[G>]", ["FPRLG", "FPRL"]),
        ("(^|W)FP", ["FP", "WFP"]),
        ("^.{0,2}PR", ["FPR"]),
        ("[E-H]PRL[2,3]F", ["FPRLGEWF"]),
    ],
)
def test_an_expression_survives_in_a_result(pattern, texts, tmp_path):
    proteins = ["FPRLGEWFPRL*", "EEFPRLX"]
    (tmp_path / "list").write_text(f"one \t{pattern}\ta remark\n")
    out = tmp_path / "out"
    gpumotif.scan(proteins, motif=tmp_path / "list", device="cpu", output=out)
    for source in (pattern, out / "motifs.tsv", *[out] * ("[E" not in pattern)):
        (motif,) = gpumotif.scan(proteins, motif=source, device="cpu").motifs
        assert [site.text for site in motif.sites] == texts


def test_a_palindrome_tied_to_an_end_is_sought_on_both_strands():
    (motif,) = gpumotif.scan(["GATCAAGATCAAGATC"], motif="^GATC", device="cpu").motifs
    assert [(site.start, site.strand) for site in motif.sites] == [(0, "+"), (12, "-")]


@pytest.mark.parametrize("gaps", ["", "[1,2]"])
def test_a_near_palindrome_keeps_the_better_strand_of_each_place(gaps, device):
    rng = np.random.default_rng(0)
    matrix = 0.8 * np.eye(4)[[1, 0, 1, 2, 3, 2]] + 0.2 * rng.dirichlet([1] * 4, 6)
    boxes = ((0, 3), (3, 6)) if gaps else ((0, 6),)
    motif = gpumotif.Motif("m", f"CAC{gaps}GTG", 0, 0, 0, matrix, boxes, (), "ACGT", {})
    text = samples.random_text(rng, 3000)

    def scores(text, strand):
        options = {"p_value": 0.02, "background": "uniform", "strand": strand, "device": device}
        return gpumotif.scan([text], motif=motif, **options).motifs[0].sites

    best = {(site.start, site.end): site.score for site in scores(text, "forward")}
    forward = len(best)
    mirrored = scores(reverse_complement(text), "forward")
    for site in mirrored:
        place = 3000 - site.end, 3000 - site.start
        best[place] = max(best.get(place, -np.inf), site.score)
    assert len(best) < forward + len(mirrored) - 10
    assert sorted((it.start, it.end, it.score) for it in scores(text, "both")) == sorted(
        (*place, score) for place, score in best.items()
    )


def test_the_p_values_of_several_boxes_are_those_of_independent_ones():
    rng = np.random.default_rng(0)
    background = Background(rng.dirichlet([3] * 16).reshape(4, 4))
    boxes = [rng.integers(-300, 200, (width, 4)) for width in (3, 5, 2)]
    chances = [np.diff(p_values_of(Matcher([it], (), 3000), background), prepend=0) for it in boxes]
    expected = functools.reduce(np.convolve, chances)[:2001].cumsum()
    p_values = p_values_of(Matcher(boxes, [(1,), (2,)], 2000), background)
    np.testing.assert_allclose(p_values, expected, atol=1e-12)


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


def test_a_short_matrix_matches_its_best_words_unless_a_p_value_is_given():
    texts = samples.planted(0, "CACGTG", 0, 200, 40)
    matrix = np.where(np.eye(4), 0.97, 0.01)[["ACGT".index(it) for it in "CACGTG"]]
    options = {"motif": matrix, "background": "uniform", "device": "cpu"}
    sites = gpumotif.scan(texts, **options).sites_dataframe()
    assert (len(sites), set(sites.text)) == (sum(it.count("CACGTG") for it in texts), {"CACGTG"})
    assert sites.p_value.tolist() == pytest.approx([4**-6] * len(sites))
    assert not gpumotif.scan(texts, **options, p_value=1e-4).motifs[0].support
    assert not gpumotif.scan(texts, **options | {"motif": np.full((6, 4), 0.25)}).motifs[0].support


@pytest.mark.parametrize("source", ["matrix", "file", "result", "genome"])
def test_a_records_sites_do_not_depend_on_the_others(source, tmp_path):
    rng = np.random.default_rng(0)
    rich, poor = (np.array([1 - gc, gc, gc, 1 - gc]) / 2 for gc in (0.7, 0.3))
    peaks = [samples.random_text(rng, 40, shares=rich) + "GGGGCGGGG" for _ in range(20)]
    others = [samples.random_text(rng, 49, shares=poor) for _ in range(200)]
    matrix = np.where(np.eye(4), 0.94, 0.02)[["ACGT".index(it) for it in "GGGGCGGG"]]
    earlier = gpumotif.scan(others, motif=matrix, order=0, output=tmp_path / "out", device="cpu")
    samples.write_fasta(tmp_path / "g.fa", {"1": "".join(peaks + others)})
    motif = {"file": tmp_path / "out" / "motifs.meme", "result": earlier}.get(source, matrix)

    def scanned(count):
        (tmp_path / "in.bed").write_text(
            "".join(f"1\t{49 * at}\t{49 * at + 49}\n" for at in range(count))
        )
        if source == "genome":
            return gpumotif.scan(
                tmp_path / "in.bed", motif=motif, genome=tmp_path / "g.fa", device="cpu"
            )
        return gpumotif.scan((peaks + others)[:count], motif=motif, device="cpu")

    alone, among = scanned(20), scanned(220)
    assert alone.motifs[0].support == 20
    assert list(alone.motifs[0].sites) == list(among.motifs[0].sites)[: len(alone.motifs[0].sites)]
    expected = {"matrix": 0.25, "genome": 0.175}.get(source, 0.15)
    assert alone.background[1] == pytest.approx(expected, abs=0.01)

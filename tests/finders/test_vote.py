import numpy as np
import pytest

import gpumotif
from gpumotif.finders.vote.ballots import Ballot
from gpumotif.finders.vote.cluster import best_cluster
from gpumotif.finders.vote.panel import PANEL
from gpumotif.finders.vote.sites import aligned, refined_sites
from gpumotif.sites.stranded import StrandedSequences
from tests import samples


def bed(path, sites):
    path.write_text(
        "".join(f"{name}\t{start}\t{end}\t{motif}\n" for name, start, end, motif in sites)
    )
    return path


@pytest.mark.parametrize(
    ("region", "texts", "voted"),
    [
        ("CAGGGTAGGGACAGAGC", ["CAGGGTAGGGACA", "GTAGGGACAGAGC"], "GTAGGGACA"),
        (
            "AGGAAAATTTGTTTCATACAGAAGG",
            ["AGGAAAATTT", "AAAATTTGTTTCATACAGAAGG", "AAAATTTGTTTCA"],
            "AAAATTTGTTTCA",
        ),
    ],
)
def test_the_examples_of_section_3_7(region, texts, voted, tmp_path):
    sequence = "C" * 200 + region + "C" * 100
    files = [
        bed(
            tmp_path / f"{at}.bed",
            [("s", sequence.index(text), sequence.index(text) + len(text), "m")],
        )
        for at, text in enumerate(texts)
    ]
    (motif,) = gpumotif.vote({"s": sequence}, files, device="cpu").motifs
    assert [site.text for site in motif.sites] == [voted]


def test_a_minority_neither_widens_a_site_nor_adds_one_beside_it(tmp_path):
    sequence = samples.random_text(np.random.default_rng(0), 400)
    spans = [(100, 110), (100, 110), (100, 111), (97, 114), (96, 113)]
    files = [bed(tmp_path / f"{at}.bed", [("s", *span, "m")]) for at, span in enumerate(spans)]
    for file in files[:2]:
        file.write_text(file.read_text() + "s\t200\t210\tm\nt\t50\t60\tm\n")
    (motif,) = gpumotif.vote({"s": sequence, "t": sequence}, files, device="cpu").motifs
    assert [(site.start, site.end) for site in motif.sites] == [(100, 111), (50, 60)]


def test_formats_of_every_kind_outvote_noise(tmp_path):
    (made,) = gpumotif.generate(motif="GATTACAGGTCC", mismatches=1, reverse_probability=0.5)
    true, rng = made.motifs[0], np.random.default_rng(0)
    gpumotif.exact(
        made.sequences,
        length=12,
        mismatches=1,
        strand="both",
        device="cpu",
        output=tmp_path / "exact",
    )
    (tmp_path / "homer").write_text(
        ">X\tname\t5\n"
        + "".join("\t".join(map(str, 0.9 * row + 0.025)) + "\n" for row in true.matrix)
    )
    decoys = [(name, (at := int(rng.integers(580))), at + 12, "decoy") for name in made.sequences]
    shifted = bed(
        tmp_path / "shifted.bed",
        [
            *decoys,
            *((site.sequence_id, site.start, min(site.end + 3, 600), "m") for site in true.sites),
        ],
    )
    noise = [
        bed(
            tmp_path / f"{n}.bed",
            [(name, (at := int(rng.integers(580))), at + 12, "m") for name in made.sequences],
        )
        for n in range(5)
    ]
    result = gpumotif.vote(
        made.sequences,
        [*noise, shifted, tmp_path / "exact" / "sites.tsv", tmp_path / "homer"],
        device="cpu",
    )
    assert result.motifs[0].details["finders"] == 3
    assert result.motifs[0].pattern in ("GATTACAGGTCC", "GGACCTGTAATC")
    assert gpumotif.evaluate(result, true)["nCC"] > 0.97
    assert (
        samples.essence(gpumotif.vote(made.sequences, [tmp_path / "exact"], device="cpu"))[0][1]
        == 20
    )


def test_sites_of_other_sequences_are_refused_by_name(tmp_path):
    texts = {"a": "ACGTACGTAC", "b": "ACGTACGTAA"}
    other = gpumotif.exact(
        {"a": "TTTTTTTTTT", "b": "TTTTTTTTTT"}, length=5, mismatches=0, device="cpu"
    )
    cases = {
        "'c':0-5 names a sequence": bed(tmp_path / "1", [("c", 0, 5, "m")]),
        "'a':8-15 does not lie": bed(tmp_path / "2", [("a", 8, 15, "m")]),
        "'a':0-5 reads 'TTTTT'": other,
    }
    for message, source in cases.items():
        with pytest.raises(gpumotif.InputError, match=message):
            gpumotif.vote(texts, [source], device="cpu")


@pytest.fixture(scope="module")
def planted():
    (made,) = gpumotif.generate(
        count=12, sequence_length=80, motif="GATTACAGGTCC", mismatches=1, reverse_probability=0.5
    )
    return made


def test_with_no_results_the_panel_votes(planted, caplog):
    with caplog.at_level("INFO", "gpumotif"):
        result = gpumotif.vote(planted.sequences, device="cpu")
    scores = gpumotif.evaluate(result, planted.motifs[0])
    assert (scores["nSn"], scores["sPPV"]) == (1, 1)
    assert [voter["finder"] for voter in result.summary["voters"]] == list(PANEL)
    assert result.motifs[0].details["finders"] == len(PANEL)
    assert "voter 7 of 7" in caplog.text
    assert not any("voter" in note for note in result.notes)


def test_given_results_join_the_panel_and_the_report_shows_their_sites(planted, tmp_path):
    sites = [(it.sequence_id, it.start, it.end, "<b>x") for it in planted.motifs[0].sites]
    theirs = bed(tmp_path / "theirs.bed", sites[2:9])
    gpumotif.vote(planted.sequences, [theirs], panel=True, device="cpu", output=tmp_path / "out")
    *own, given = gpumotif.load(tmp_path / "out").summary["voters"]
    assert (len(own), given["motif"], given["sites"]) == (len(PANEL), "<b>x", list(range(2, 9)))
    votes = (
        (tmp_path / "out" / "report.html").read_text(encoding="utf-8").partition('id="votes"')[2]
    )
    assert "<b>x" not in votes
    rows = [row for row in votes.split("<tr>") if "●" in row]
    assert ["<td>●</td></tr>" in row for row in rows] == [2 <= at < 9 for at in range(12)]


def test_a_vote_on_noise_says_that_it_is_a_guess():
    rng = np.random.default_rng(0)
    result = gpumotif.vote([samples.random_text(rng, 60) for _ in range(6)], device="cpu")
    assert any("only the best guess" in note for note in result.notes)


@pytest.mark.parametrize("texts", [["ACGT"], ["A" * 300] * 4, ["N" * 50, "ACGTTGCA"]])
def test_the_panel_takes_scraps(texts):
    result = gpumotif.vote(texts, device="cpu")
    assert all(motif.support <= len(texts) for motif in result.motifs)
    assert len(result.motifs) <= 1


def ballot(finder, rank, starts, width=10, **known):
    return Ballot(finder, f"m{rank}", rank, np.array([(at, at + width) for at in starts]), **known)


def test_two_first_motifs_outweigh_three_low_ones():
    noise = [ballot(name, 1, [100 * at + 500]) for at, name in enumerate("cde")]
    low = [ballot(name, 3, [300, 400]) for name in "cde"]
    firsts = [ballot("a", 1, [0, 100]), ballot("b", 1, [1, 101])]
    cluster, _ = best_cluster([*noise, *low, *firsts], 10_000)
    assert [it.finder for it in cluster] == ["a", "b"]


def test_narrow_voters_do_not_trim_a_site_and_a_convincing_one_keeps_its_own():
    sequences = samples.as_sequences(["A" * 400])
    narrow = [ballot(name, 1, [12], 6, is_of_panel=True, is_width_bounded=True) for name in "abc"]
    wide = [ballot("d", 1, [10], is_of_panel=True), ballot("e", 1, [9, 200], 12, is_of_panel=True)]
    assert refined_sites([*narrow, *wide], sequences).tolist() == [[10, 20]]
    wide[1] = wide[1]._replace(log10_e_value=-10)
    assert refined_sites([*narrow, *wide], sequences).tolist() == [[9, 21], [200, 212]]


def test_a_site_is_never_aligned_on_the_letters_of_the_next_record():
    texts = ["TTGATTACAGTT"] * 3 + ["CCCCCCCC", "GATTACAG"]
    sequences = samples.as_sequences(texts, "dna")
    starts = sequences.starts
    spans = [(at + 2, at + 10) for at in starts[:3]] + [(starts[3] + 6, starts[3] + 8)]
    counts, _ = aligned(StrandedSequences(sequences, False), np.array(spans))
    # The fourth record has only Cs to give.
    assert counts[:, [0, 2, 3]].max() == 3

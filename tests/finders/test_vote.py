import numpy as np
import pytest

import gpumotif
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

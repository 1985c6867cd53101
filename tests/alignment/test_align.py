import itertools
import json
import re

import numpy as np
import pytest

import gpumotif
from gpumotif.alignment.layout import Layout
from gpumotif.alignment.pairwise import best_case_scores, scoring
from gpumotif.compute.backend import CPU
from gpumotif.model.pattern import Pattern
from tests import samples
from tests.reference import alignment as reference

SETTINGS = [(0, 0, 1), (0, 0.5, 1), (-0.1, 1, 0.5), (-1, 3, 0.5)]


def random_pattern(rng, letters="AACCGGTTRYN"):
    boxes = [
        samples.random_text(rng, rng.integers(1, 5), letters) for _ in range(rng.integers(1, 4))
    ]
    return Pattern(
        tuple(boxes), tuple(tuple(np.unique(rng.integers(0, 7, 2)).tolist()) for _ in boxes[1:])
    )


def obeys(row, pattern):
    gaps = ("(?:" + "|".join("-" * length for length in gap) + ")" for gap in (*pattern.gaps, (0,)))
    return re.fullmatch(
        "".join(box + gap for box, gap in zip(pattern.boxes, gaps, strict=True)), row.strip()
    )


@pytest.mark.parametrize(("gap", "bonus", "purity"), SETTINGS)
def test_the_kernel_equals_exhaustive_search(gap, bonus, purity, gpu):

    rng = np.random.default_rng(int(10 * bonus))
    patterns = [random_pattern(rng) for _ in range(36)]
    layouts, pairs = (
        [Layout.of(0, it.matrices(), it.gaps) for it in patterns],
        np.column_stack(np.triu_indices(36, 1)),
    )
    ours, theirs = (
        best_case_scores(it, layouts, pairs, False, scoring(gap=gap, bonus=bonus, purity=purity))
        for it in (CPU, gpu)
    )
    np.testing.assert_array_equal(ours, theirs)
    expected = [
        reference.best_score(
            *((patterns[at].boxes, patterns[at].gaps) for at in pair), gap, bonus, purity
        )
        for pair in pairs
    ]
    np.testing.assert_allclose(ours, expected, atol=1e-9)


@pytest.mark.parametrize(("gap", "bonus", "purity"), SETTINGS)
def test_alignments_under_a_maximum_length_are_optimal_and_lawful(gap, bonus, purity):
    rng, matrix = np.random.default_rng(1), np.pad(5 * np.eye(4) - 1, (0, 1), constant_values=gap)
    for _ in range(150):
        patterns, most = [random_pattern(rng), random_pattern(rng)], int(rng.integers(8, 20))
        found = gpumotif.align(
            *(str(it).replace("N{", "N {") for it in patterns),  # or it might be RSAT's dyad
            bonus=bonus,
            purity=purity,
            matrix=matrix,
            max_length=most,
            strand="forward",
        )
        assert found.score == pytest.approx(
            reference.best_score(
                *((it.boxes, it.gaps) for it in patterns), gap, bonus, purity, most
            )
        )
        assert all(map(obeys, found.rows, patterns))
        if not bonus:
            columns = [
                [None if symbol in "- " else (0, symbol) for symbol in row] for row in found.rows
            ]
            assert reference.score(zip(*columns, strict=True), 0, 0, 1) == pytest.approx(
                found.score
            )


@pytest.mark.parametrize(
    ("first", "second", "score"),
    [
        ("AGCAT[0,3]TCG[2,5]GCTC", "AGC[14,30]TCTC", 20),
        ("TCAC[1,5]TCCT", "TGAC[1,3]TCAY", 19.5),
        ("AGCAT[2,5]TC[0,7]G[2,5]GCC", "AGC[17,20]CC", 20),
        ("GGCWGAT[1,2]GGYC{2,5,6}ARTG", "GAGTBCA[5,7]TCTRC[0,2]CACT", 17.67),
        ("GGCWGAT[1,2]GGYC{2,8}ARTG", "GAGTBCA[5,7]TCT{0,2}R{0,2}C{0,2}CACT", 17.67),
    ],
)
def test_the_scores_of_the_thesis(first, second, score, cli):
    assert json.loads(cli("align", first, second, "--strand", "forward", "--json")[1])[
        "score"
    ] == pytest.approx(score, abs=0.005)


@pytest.mark.parametrize(
    ("bonus", "purity", "score"),
    [
        (0.5, 1, 23.5),
        (1, 1, 33.5),
        (3, 1, 25.5),
        (7, 1, 34.5),
        (0.5, 0.5, 55.5),
        (1, 0.5, 97.5),
        (3, 0.5, 31.5),
        (7, 0.5, 55.5),
    ],
)
def test_table_4_3(bonus, purity, score):
    assert (
        gpumotif.align(
            "TCAC[1,5]TCCT", "TGAC[1,3]TCAY", bonus=bonus, purity=purity, strand="forward"
        ).score
        == score
    )


def test_every_choice_of_the_merged_gaps_suits_both():
    merged = Pattern.parse(
        gpumotif.align("AGCAT[2,5]TC[0,7]G[2,5]GCC", "AGC[17,20]CC", strand="forward").pattern
    )
    assert merged.boxes == ("AGCAT", "TC", "G", "GCC")
    assert {6 + sum(lengths) for lengths in itertools.product(*merged.gaps)} == {17, 18, 19, 20}


def test_reverse_complements_and_a_matrix_file(tmp_path):
    (tmp_path / "u").write_text("\tA\tC\tG\tT\nA 1 0 0 0\nC 0 2 0 0\nG 0 0 3 0\nT 0 0 0 5\n")
    found = gpumotif.align("AACG[1,4]TTTG", "CAAA[3,9]CGTT", matrix=tmp_path / "u")
    assert (found.score, found.strands, found.pattern) == (25, ["+", "-"], "AACG[3,4]TTTG")

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from typing_extensions import Unpack

from gpumotif.alignment.layout import Layout
from gpumotif.alignment.pairwise import DEFAULT_MATRIX, scoring
from gpumotif.alignment.tree import align_either_way
from gpumotif.api.plumbing.options import (
    DeviceOptions,
    Devices,
    on_both_strands,
    real_number,
    refuse_unknown,
    whole_number,
)
from gpumotif.api.plumbing.search import start_runner
from gpumotif.compute.alignment import Scoring
from gpumotif.formats.motifs.patterns import in_usual_order, read_scoring_matrix
from gpumotif.inputs.files import OpenFiles
from gpumotif.inputs.known import GivenMotifs, MotifSource
from gpumotif.inputs.matrices import is_table
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_ALIGNED_LENGTH
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.wording import log, shown


@dataclass(frozen=True, eq=False)
class Alignment:
    """Aligned motifs, and the motif that they merge into."""

    pattern: str  # any choice of its gap lengths suits every member
    ids: list[str]
    strands: list[str]
    rows: list[str]  # a dash is a gap, and a space lies outside the motif
    conservation: float  # mean over columns of the commonest letter's share of all rows
    quality: float  # likewise, of the rows that have a letter there
    boxes: list[np.ndarray] = field(
        repr=False
    )  # of the merged motif: [column, letter] probabilities
    score: float | None = None  # of a pair

    def __str__(self) -> str:
        width = max(map(len, self.ids))
        lines = [
            f"{name:<{width}} {strand} {row}".rstrip()
            for name, strand, row in zip(self.ids, self.strands, self.rows, strict=True)
        ]
        score = "" if self.score is None else f"score {self.score:.6g}, "
        return "\n".join(
            [
                *lines,
                f"{self.pattern}  ({score}quality {self.quality:.1%}, conservation "
                f"{self.conservation:.1%})",
            ]
        )


def align(
    first: MotifSource,
    second: MotifSource,
    *,
    bonus: float = 0.0,
    purity: float = 1.0,
    matrix: Any = None,
    max_length: int | tuple[int | None, int | None] | None = None,
    strand: str | None = None,
    **options: Unpack[DeviceOptions],
) -> Alignment:
    """The best alignment of two patterns or matrices that keeps to their gap constraints (SMAlign).

    `matrix` scores pairs of A, C, G, T and, if it is 5 x 5, the gap: an array or a file. By default
    a match is 4, a mismatch -1 and a gap 0. `bonus` (lambda) rewards runs of columns that reach the
    `purity` (mu). `max_length` limits how far gaps may stretch both motifs, or each.
    """
    refuse_unknown("align", options, DeviceOptions)
    # One pair is no work for a GPU, but one that was asked for must exist.
    start_runner(Devices.of(options), log.info).cards.close()
    with OpenFiles() as files:
        sources = files.motifs("first", first), files.motifs("second", second)
        scores = checked_scoring(files.source("matrix", matrix), bonus, purity)
        pair = [GivenMotifs(it).matrices() for it in sources]
    limits = (
        max_length
        if isinstance(max_length, tuple) and len(max_length) == 2
        else (max_length, max_length)
    )
    layouts = []
    motifs = []
    for number, ((motif, *others), limit) in enumerate(zip(pair, limits, strict=True)):
        motifs.append(motif)
        if others:
            log.info(f"aligning {motif.id}, the first of {len(others) + 1} motifs")
        layouts.append(
            as_layout(
                number,
                motif,
                None if limit is None else whole_number("the maximum length", limit, 1, 10**9),
            )
        )
    score, layout = align_either_way(
        layouts[0], layouts[1], on_both_strands(strand, motifs), scores
    )
    return as_alignment(layout, ["A", "B"], motifs[0].is_rna, round(score, 9))


def checked_scoring(matrix: Any, bonus: float, purity: float, gap: float = 0.0) -> Scoring:
    if isinstance(matrix, str | os.PathLike):
        matrix = read_scoring_matrix(matrix)
    try:
        table = np.array(DEFAULT_MATRIX if matrix is None else matrix, float)
    except (TypeError, ValueError):
        table = np.zeros(0)
    if table.shape not in ((4, 4), (5, 5)) or not (np.abs(table) <= 30).all():
        raise InputError(
            "a scoring matrix is 4 x 4, or 5 x 5 with the gap, of numbers from -30 to 30"
        )
    if is_table(matrix) and isinstance(matrix.columns[0], str):
        columns = [label.upper().replace("U", "T") for label in matrix.columns]
        rows = [
            it.upper().replace("U", "T")
            for it in getattr(matrix, "index", ())
            if isinstance(it, str)
        ]
        table = in_usual_order(table, rows or columns, columns)
    if len(table) == 5:
        gap = table[4, 4]
        if (table[4] != gap).any() or (table[:, 4] != gap).any() or gap > 0:
            raise InputError(
                "the gap's row and column of the scoring matrix must all hold one score, of 0 or "
                "less"
            )
    return scoring(
        table[:4, :4],
        gap,
        real_number("the bonus", bonus, 0, 1e6),
        real_number("the purity", purity, 0, 1),
    )


def as_layout(number: int, motif: KnownMotif, max_length: int | None = None) -> Layout:
    if sum(map(len, motif.boxes)) + sum(gap[-1] for gap in motif.gaps) > MAX_ALIGNED_LENGTH:
        raise InputError(
            f"the motif {shown(motif.id)} can stretch past the limit of {MAX_ALIGNED_LENGTH:,} "
            "letters; narrow its gaps"
        )
    return Layout.of(number, motif.boxes, motif.gaps, max_length)


def as_alignment(
    layout: Layout, ids: list[str], is_rna: bool, score: float | None = None
) -> Alignment:
    layout = Layout(sorted(layout.rows, key=lambda row: row.number))
    names = [ids[row.number] for row in layout.rows]
    strands = ["-" if row.reverse else "+" for row in layout.rows]
    fourth = "U" if is_rna else "T"
    return Alignment(
        str(layout.pattern()).replace("T", fourth),
        names,
        strands,
        [row.replace("T", fourth) for row in layout.drawn()],
        layout.conservation,
        layout.quality,
        layout.fused()[0],
        score,
    )

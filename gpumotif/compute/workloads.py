"""Seeded inputs of any size for each kernel, to measure its throughput."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.compute.alignment import Forms, Scoring
from gpumotif.compute.backend import Backend
from gpumotif.compute.cpu.box_links import clear_runs
from gpumotif.compute.cpu.windows import pack_windows
from gpumotif.compute.mixture import PADDING, Models, Track
from gpumotif.compute.submotifs import Submotifs
from gpumotif.compute.tails import TailLists
from gpumotif.compute.words import MotifProblem, distinct_rows, pack
from gpumotif.model.alphabet import DNA
from gpumotif.model.sequences import Sequences


class Workload(NamedTuple):
    name: str
    unit: str
    amount: int
    run: Callable[[Backend], np.ndarray]


def each(size: int) -> Iterator[Workload]:
    """The work grows with the square of `size`."""
    rng = np.random.default_rng(0)
    sequences = Sequences.join(
        [""] * 20, list(rng.integers(0, 4, (20, 20 + size // 2), np.uint8)), DNA
    )
    windows, words = (
        pack_windows(sequences, 20, both_strands=False),
        pack(rng.integers(0, 4, (2 * size, 20), np.uint8), 2),
    )
    pairs = 2 * size * int(windows.starts[-1])
    yield Workload(
        "hamming_matrix", "pairs", 4 * size**2, lambda on: on.hamming_matrix(words, words)
    )
    yield Workload(
        "coverage",
        "candidates",
        2 * size,
        lambda on: on.coverage(MotifProblem(windows, 7, 1), words),
    )
    yield Workload(
        "occurrence_bits",
        "pairs",
        pairs,
        lambda on: on.occurrence_bits(windows, words, Submotifs(20, 5, 1, 10)),
    )

    codes, matrices = rng.integers(0, 4, size**2, np.uint8), list(rng.integers(-99, 30, (8, 12, 4)))
    yield Workload(
        "matrix_hits",
        "positions",
        8 * size**2,
        lambda on: np.hstack(list(on.matrix_hits(codes, matrices, [0] * 8))),
    )

    count = size**2 // 8
    entries = np.arange(count) // 4 << 16 | 1 << 12 | rng.integers(0, 4096, count)
    lists = TailLists(
        entries, np.linspace(0, count, size // 4 + 1).astype(np.int64), 6, quorum=size // 128 + 1
    )
    yield Workload(
        "count_tails", "occurrences", count, lambda on: distinct_rows(on.count_tails(lists))
    )

    padded = np.pad(sequences.codes, PADDING, constant_values=4)
    track = Track.of(
        padded,
        clear_runs(padded),
        np.zeros(len(padded), np.int16),
        sequences.starts + PADDING,
        strands=2,
    )
    models = Models.zeros(size // 8, track.offsets)
    models.boxes[:], models.widths[:], models.scores[:] = (
        1,
        12,
        rng.integers(-16, 8, models.scores.shape),
    )
    yield Workload(
        "expect",
        "positions",
        2 * models.size * len(sequences.codes),
        lambda on: on.expect(track, models).letters,
    )

    forms = Forms.of(
        [
            (list(np.eye(4)[rng.integers(0, 4, (2, 5))]), [tuple(range(1, 23))])
            for _ in range(size // 16 + 2)
        ]
    )
    every = np.column_stack(np.triu_indices(len(forms.reach), 1))
    scoring = Scoring(5 * np.eye(4) - 1, -0.1, 1.0, 1.5)
    yield Workload(
        "alignment_scores",
        "cells",
        len(every) * forms.table_size(every),
        lambda on: on.alignment_scores(forms, every, scoring),
    )

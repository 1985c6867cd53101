"""Stretches that proteins share by descent, which would otherwise count as independent sites.

When most of the sequences are related, they are a family and what they share is the answer; then
only close copies are masked. Otherwise every homologous stretch counts once.
"""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.native import inline, kernel
from gpumotif.model.alphabet import PROTEIN
from gpumotif.model.blosum import BLOSUM62
from gpumotif.model.parameters import (
    HOMOLOGY_CLOSE_SCORE,
    HOMOLOGY_GAP_EXTEND,
    HOMOLOGY_GAP_OPEN,
    HOMOLOGY_K,
    HOMOLOGY_LAMBDA,
    HOMOLOGY_MIN_LENGTH,
    HOMOLOGY_MIN_UNGAPPED,
    HOMOLOGY_X_DROP,
    SIGNIFICANT,
)
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, counted

LETTERS = PROTEIN.size
_SCORES = np.pad(BLOSUM62, (0, 1), constant_values=-1)
# These bound the work.
_PARTNERS = 4  # earlier sequences that each is aligned with
_STRETCHES = 4  # that a pair may share, apart from one another
_MOST_CELLS = 10**8


class Stretch(NamedTuple):
    sequence: int
    partner: int
    start: int
    stop: int
    score: int


def homologue_mask(sequences: Sequences, note: Note) -> np.ndarray:
    """Which positions are part of one that an earlier sequence has too."""
    stretches = find_stretches(sequences)
    families = np.arange(len(sequences))
    for one in stretches:
        families[families == families[one.sequence]] = families[one.partner]
    is_family = 2 * np.bincount(families).max() > len(sequences) > 1
    is_masked = np.repeat(sequences.duplicates(), sequences.lengths + 1)
    for one in stretches:
        if not is_family or one.score >= HOMOLOGY_CLOSE_SCORE * (one.stop - one.start):
            is_masked[one.start : one.stop] = True
    if is_family:
        note("most sequences are homologous, so their motifs are a family's conserved blocks")
    if count := sequences.count_with(is_masked):
        kind = "close copies" if is_family else "homologues"
        note(
            f"{counted(count, 'sequence')} wholly or partly {kind} of earlier ones; those parts count once"
        )
    return is_masked


def find_stretches(sequences: Sequences) -> list[Stretch]:
    """Shared words lead to likely partners, and Smith and Waterman's alignment to the stretches."""
    codes = sequences.codes
    starts = sequences.starts
    length = 3 + (len(codes) > 300_000) + (len(codes) > 5_000_000)
    latest = np.zeros(LETTERS**length, np.int32)
    earlier = np.zeros(len(codes), np.int32)
    owners = np.repeat(np.arange(len(sequences), dtype=np.int32), sequences.lengths + 1)
    stretches = []
    for sequence in range(len(sequences)):
        scores = np.zeros(sequence + 1, np.int64)
        _probe(
            codes,
            owners,
            starts[sequence],
            starts[sequence + 1],
            length,
            _SCORES,
            latest,
            earlier,
            scores,
        )
        likely = np.flatnonzero(scores[:sequence] >= HOMOLOGY_MIN_UNGAPPED)
        for partner in likely[np.argsort(-scores[likely], kind="stable")[:_PARTNERS]].tolist():
            stretches += _aligned(sequences, sequence, partner)
    return stretches


def _aligned(sequences: Sequences, sequence: int, partner: int) -> list[Stretch]:
    ours = sequences[sequence].copy()
    theirs = sequences[partner]
    first = int(sequences.starts[sequence])
    theirs = theirs[: _MOST_CELLS // len(ours)]
    # Karlin and Altschul's E = K m n exp(-lambda S), for all the pairs of residues together.
    pairs = len(sequences.codes) ** 2 / 2
    least = math.log(HOMOLOGY_K * pairs / SIGNIFICANT) / HOMOLOGY_LAMBDA
    found = []
    best = np.zeros(3, np.int64)
    for _ in range(_STRETCHES):
        _align(ours, theirs, _SCORES, np.zeros((len(theirs), 2), np.int64), best)
        score, start, stop = best.tolist()
        if score < least or stop - start < min(HOMOLOGY_MIN_LENGTH, 0.9 * len(ours)):
            break
        found.append(Stretch(sequence, partner, first + start, first + stop, score))
        ours[start:stop] = LETTERS
    return found


@kernel
def _probe(
    codes: np.ndarray,
    owners: np.ndarray,
    start: int,
    stop: int,
    length: int,
    table: np.ndarray,
    latest: np.ndarray,
    earlier: np.ndarray,
    scores: np.ndarray,
) -> None:
    """The best ungapped score with each earlier sequence. The words of this one are then chained on."""
    word = run = 0
    for at in range(start, stop):
        run = run + 1 if codes[at] < LETTERS else 0
        word = (word * LETTERS + codes[at] % LETTERS) % len(latest)
        if run < length:
            continue
        other = earlier[at] = latest[word]
        latest[word] = at
        for _ in range(200):
            if not other:
                break
            score = _extend(codes, table, at, other, -1) + _extend(
                codes, table, at + 1, other + 1, 1
            )
            scores[owners[other]] = max(scores[owners[other]], score)
            other = earlier[other]


@inline
def _extend(codes: np.ndarray, table: np.ndarray, ours: int, theirs: int, step: int) -> int:
    score = best = 0
    while (
        theirs >= 0
        and max(codes[ours], codes[theirs]) < LETTERS
        and best - HOMOLOGY_X_DROP < score < 200
    ):
        score += table[codes[ours], codes[theirs]]
        best = max(best, score)
        ours = ours + step
        theirs = theirs + step
    return best


@kernel
def _align(
    ours: np.ndarray, theirs: np.ndarray, table: np.ndarray, row: np.ndarray, best: np.ndarray
) -> None:
    """The best local score, and its bounds in `ours`. A cell keeps its start below its score's bits."""
    top = 0
    best[:] = 0
    for at in range(len(ours)):
        scores = table[ours[at]]
        fresh = at + 1
        diagonal = left = across = at
        for column in range(len(theirs)):
            above = row[column, 0]
            down = row[column, 1] = max(
                row[column, 1] - (HOMOLOGY_GAP_EXTEND << 32), above - (HOMOLOGY_GAP_OPEN << 32)
            )
            across = max(across - (HOMOLOGY_GAP_EXTEND << 32), left - (HOMOLOGY_GAP_OPEN << 32))
            left = row[column, 0] = max(
                diagonal + (scores[theirs[column]] << 32), down, across, fresh
            )
            diagonal = above
            if left >> 32 > top:
                top = best[0] = left >> 32
                best[1] = left & 0xFFFFFFFF
                best[2] = at + 1

"""Stretches of DNA that stood earlier in the input too, exactly or nearly, on either strand."""

import numpy as np

from gpumotif.compute.native import inline, kernel
from gpumotif.model.parameters import (
    COPY_MATCH,
    COPY_MIN_SCORE,
    COPY_MIN_WORD,
    COPY_MISMATCH,
    COPY_X_DROP,
)
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, note_copies

_MOST_WORDS = 2**22
_AT_A_TIME = 1_024
_HASH = 0x1E3779B97F4A7C15


def copy_mask(sequences: Sequences, note: Note) -> np.ndarray:
    """Which positions are in such a stretch, or in a sequence that repeats an earlier one."""
    in_duplicate = np.repeat(sequences.duplicates(), sequences.lengths + 1)
    is_copy = find_copies(sequences.codes) | in_duplicate
    note_copies(note, sequences.count_with(is_copy))
    return is_copy


def find_copies(codes: np.ndarray) -> np.ndarray:
    """Words are looked up among the earlier ones, and each match is extended without gaps."""
    is_copy = np.zeros(len(codes), bool)
    size = 1 << len(codes).bit_length()
    length = max(COPY_MIN_WORD, len(codes).bit_length() // 2 + 2)
    latest = np.zeros(min(2 * size, 2 * _MOST_WORDS), np.int32)
    matches = np.zeros((_AT_A_TIME + 1, 2), np.int64)
    _find_copies(codes, length, max(size // _MOST_WORDS, 1), latest, matches, is_copy)
    return is_copy


@kernel
def _find_copies(
    codes: np.ndarray,
    length: int,
    sparseness: int,
    latest: np.ndarray,
    matches: np.ndarray,
    is_copy: np.ndarray,
) -> None:
    """`latest` holds the end of a word's last place, negative on the reverse strand. Look-ups in it are
    made many at a time and with no branch between them, so that their cache misses overlap."""
    forward = backward = run = 0
    for first in range(0, len(codes), _AT_A_TIME):
        count = 0
        for at in range(first, min(first + _AT_A_TIME, len(codes))):
            run = run + 1 if codes[at] < 4 else 0
            forward = (forward << 2 | codes[at] & 3) & (1 << 2 * length) - 1
            backward = backward >> 2 | (3 - int(codes[at] & 3)) << 2 * (length - 1)
            key = np.int64(np.uint64(min(forward, backward)) * np.uint64(_HASH) >> np.uint64(24))
            matches[count, 0] = at * (1 - 2 * (forward >= backward))
            matches[count, 1] = key & len(latest) - 1
            count += (run >= length) & (key >> 32 & sparseness - 1 == 0)
        for match in matches[:count]:
            slot = np.uint64(match[1])
            match[1], latest[slot] = latest[slot], match[0]
        for match in matches[:count]:
            if match[1] and not is_copy[abs(match[0])]:
                _mark_copy(codes, length, match[0], match[1], is_copy)


@inline
def _mark_copy(
    codes: np.ndarray, length: int, here: int, earlier: int, is_copy: np.ndarray
) -> None:
    at = abs(here)
    step = 1 if (earlier < 0) == (here < 0) else -1
    there = abs(earlier) - (length - 1) * (step < 0)
    behind, left = _extend(codes, at, there, -1, -step)
    if behind >= length * COPY_MATCH:
        ahead, right = _extend(codes, at + 1, there + step, 1, step)
        first = at + 1 - left
        score = behind + ahead
        if step < 0 and 2 * first <= at + there:
            # A hairpin matches itself from end to end. Its second arm is the copy, with half of that score.
            second_arm = (at + there) // 2 + 1
            score = score * (at + 1 + right - second_arm) // (left + right)
            first = second_arm
        is_tandem = step > 0 and abs(earlier) >= at - left
        if score >= COPY_MIN_SCORE and not is_tandem:
            is_copy[first : at + 1 + right] = True


@inline
def _extend(
    codes: np.ndarray, ours: int, theirs: int, step: int, their_step: int
) -> tuple[int, int]:
    """The best score of letters from these two places on, and how many give it."""
    score = best = taken = letters = 0
    while (
        min(ours, theirs) >= 0
        and max(codes[ours], codes[theirs]) < 4
        and score > best - COPY_X_DROP
    ):
        is_match = codes[ours] == (codes[theirs] if step == their_step else 3 - codes[theirs])
        score = score + (COPY_MATCH if is_match else COPY_MISMATCH)
        letters = letters + 1
        if score > best:
            best = score
            taken = letters
        ours = ours + step
        theirs = theirs + their_step
    return best, taken

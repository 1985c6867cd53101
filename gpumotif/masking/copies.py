"""Stretches of DNA that stood earlier in the input too, exactly or nearly, on either strand."""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.native import inline, kernel
from gpumotif.compute.windows import runs_of_sequences
from gpumotif.model.parameters import (
    COPY_MATCH,
    COPY_MIN_SCORE,
    COPY_MIN_WORD,
    COPY_MISMATCH,
    COPY_X_DROP,
)
from gpumotif.model.sequences import Sequences
from gpumotif.model.threads import LETTERS_PER_THREAD, allowed, each, together
from gpumotif.model.wording import Note, note_copies

_MOST_WORDS = 2**22
_RUNS_PER_THREAD = 8
_HASH = 0x1E3779B97F4A7C15


def copy_mask(sequences: Sequences, note: Note) -> np.ndarray:
    """Which positions are in such a stretch, or in a sequence that repeats an earlier one."""
    is_copy, is_duplicate = together(lambda: find_copies(sequences), sequences.duplicates)
    if is_duplicate.any():
        is_copy |= np.repeat(is_duplicate, sequences.lengths + 1)
    note_copies(note, sequences.count_with(is_copy))
    return is_copy


class _Words(NamedTuple):
    """A sample of the words in some whole sequences, chosen by their hashes."""

    ends: np.ndarray  # each one's last position; negative if its reverse complement is the lower
    # At first its slot in a hash table; and then the end of the last word before it there, or 0.
    matches: np.ndarray


def find_copies(sequences: Sequences) -> np.ndarray:
    """Words are looked up among the earlier ones, and each match is extended without gaps."""
    codes = sequences.codes
    size = 1 << len(codes).bit_length()
    length = max(COPY_MIN_WORD, len(codes).bit_length() // 2 + 2)
    sparseness = max(size // _MOST_WORDS, 1)
    latest = np.zeros(min(2 * size, 2 * _MOST_WORDS), np.int32)
    is_copy = np.zeros(len(codes), bool)

    def sample(run: tuple[int, int]) -> _Words:
        start, stop = sequences.starts[list(run)].tolist()
        ends, slots = np.empty((2, stop - start + 1), np.int32)
        count = _sample_words(codes, start, stop, length, sparseness, len(latest), ends, slots)
        return _Words(ends[:count].copy(), slots[:count].copy())

    # A few runs at a time, since every word of a repeat may be sampled.
    runs = runs_of_sequences(sequences.starts, LETTERS_PER_THREAD)
    step = _RUNS_PER_THREAD * allowed()
    for first in range(0, len(runs), step):
        by_run = each(sample, runs[first : first + step])
        for words in by_run:
            _look_up(words, latest)
        each(lambda words: _extend_matches(codes, length, words, is_copy), by_run)
    return is_copy


@kernel
def _sample_words(
    codes: np.ndarray,
    start: int,
    stop: int,
    length: int,
    sparseness: int,
    slot_count: int,
    ends: np.ndarray,
    slots: np.ndarray,
) -> int:
    forward = backward = run = count = 0
    for at in range(start, stop):
        code = int(codes[np.uint64(at)])
        run = run + 1 if code < 4 else 0
        forward = (forward << 2 | code & 3) & (1 << 2 * length) - 1
        backward = backward >> 2 | (3 - (code & 3)) << 2 * (length - 1)
        key = np.int64(np.uint64(min(forward, backward)) * np.uint64(_HASH) >> np.uint64(24))
        ends[np.uint64(count)] = at if forward < backward else -at
        slots[np.uint64(count)] = key & slot_count - 1
        count += (run >= length) & (key >> 32 & sparseness - 1 == 0)
    return count


@kernel
def _look_up(words: _Words, latest: np.ndarray) -> None:
    """It has no branch, so that its cache misses overlap."""
    for word in range(len(words.ends)):
        slot = np.uint32(words.matches[word])
        words.matches[word] = latest[slot]
        latest[slot] = words.ends[word]


@kernel
def _extend_matches(codes: np.ndarray, length: int, words: _Words, is_copy: np.ndarray) -> None:
    """It marks only the words' own sequences, so threads need not wait for one another."""
    for word in range(len(words.ends)):
        here = words.ends[word]
        if words.matches[word] and not is_copy[abs(here)]:
            _mark_copy(codes, length, here, words.matches[word], is_copy)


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

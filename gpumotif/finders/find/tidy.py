"""What sequences share that is no motif: primers, and copies of one another. Both are hidden."""

import numpy as np

from gpumotif.compute.native import inline, kernel
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, note_copies

_LONGEST_FLANK = 100
_CONSTANT = 0.85  # the share of reads with a primer's letter
_SURE_FLANK = 30  # bits
# In quarters of a bit, for relatives that agree in 85% of their letters.
_MATCH, _MISMATCH = 7, -9
_SURE_COPY = 68 * 4  # more than the sites of any motif share: 39 letters, if all agree
_GIVE_UP = 12 * 4
_WORD = 11  # letters that a copy must share to be seen; more in a large input
_MOST_WORDS = 2**22
_AT_A_TIME = 1_024
_HASH = 0x1E3779B97F4A7C15


def without_primers(sequences: Sequences, note: Note) -> Sequences:
    """Hide the letters at each end that nearly all distinct sequences have in common."""
    distinct = np.flatnonzero(~sequences.duplicates() & (sequences.lengths > 0))
    hidden = np.zeros(len(sequences.codes), bool)
    for end, step in (("begin", 1), ("end", -1)):
        outermost = sequences.starts[:-1] if step > 0 else sequences.starts[1:] - 2
        flank = _constant_flank(sequences, distinct, outermost, step)
        for depth in range(len(flank)):
            hidden[outermost[sequences.lengths > depth] + step * depth] = True
        if len(flank):
            word = sequences.alphabet.decode(flank[::step])
            note(
                f"nearly all sequences {end} with {word}, which is taken for a primer and left out"
            )
    return sequences.masked(hidden)


def _constant_flank(
    sequences: Sequences, chosen: np.ndarray, outermost: np.ndarray, step: int
) -> np.ndarray:
    letters, bits = [], 0.0
    for depth in range(_LONGEST_FLANK):
        places = outermost[chosen[sequences.lengths[chosen] > depth]] + step * depth
        counts = np.bincount(sequences.codes[places], minlength=5)[:4]
        if counts.max() <= _CONSTANT * len(chosen):
            break
        letters.append(counts.argmax())
        bits += 2 * (counts.max() - 1) - 4 * (len(chosen) - counts.max())
    return np.array(letters if bits > _SURE_FLANK else [], np.uint8)


def without_copies(sequences: Sequences, note: Note) -> Sequences:
    """Hide each stretch that stood earlier too, exactly or nearly, on either strand."""
    is_copy = find_copies(sequences.codes) | np.repeat(
        sequences.duplicates(), sequences.lengths + 1
    )
    note_copies(note, sequences.count_with(is_copy))
    return sequences.masked(is_copy)


def find_copies(codes: np.ndarray) -> np.ndarray:
    """Words are looked up among the earlier ones, and each match is extended without gaps."""
    is_copy, size = np.zeros(len(codes), bool), 1 << len(codes).bit_length()
    length = max(_WORD, len(codes).bit_length() // 2 + 2)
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
            matches[count, 0], matches[count, 1] = (
                at * (1 - 2 * (forward >= backward)),
                key & len(latest) - 1,
            )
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
    at, step = abs(here), 1 if (earlier < 0) == (here < 0) else -1
    there = abs(earlier) - (length - 1) * (step < 0)
    behind, left = _extend(codes, at, there, -1, -step)
    if behind >= length * _MATCH:
        ahead, right = _extend(codes, at + 1, there + step, 1, step)
        is_apart = abs(earlier) < at - left - right * (step < 0)  # not a tandem or a palindrome
        if is_apart and behind + ahead >= _SURE_COPY:
            is_copy[at + 1 - left : at + 1 + right] = True


@inline
def _extend(
    codes: np.ndarray, ours: int, theirs: int, step: int, their_step: int
) -> tuple[int, int]:
    """The best score of letters from these two places on, and how many give it."""
    score = best = taken = letters = 0
    while (
        min(ours, theirs) >= 0 and max(codes[ours], codes[theirs]) < 4 and score > best - _GIVE_UP
    ):
        is_match = codes[ours] == (codes[theirs] if step == their_step else 3 - codes[theirs])
        score, letters = score + (_MATCH if is_match else _MISMATCH), letters + 1
        if score > best:
            best, taken = score, letters
        ours, theirs = ours + step, theirs + their_step
    return best, taken

"""Bit-packing of every window of a sequence set. Runs on the host for either backend."""

import itertools

import numpy as np

from gpumotif.compute.native import Fixed, inline, kernel, simd
from gpumotif.compute.word_vectors import hash_of
from gpumotif.compute.words import Windows, word_type
from gpumotif.model.sequences import Sequences
from gpumotif.model.threads import in_blocks, in_parts

AHEAD = 8
_LONGEST_RUN = 255


def edges_of_runs(codes: np.ndarray) -> np.ndarray:
    """Return where each run of unambiguous bases begins and where it ends, in turn."""

    def edges(some: slice) -> np.ndarray:
        is_after_base = some.start > 0 and codes[some.start - 1] < 4
        return some.start + np.flatnonzero(np.diff(codes[some] < 4, prepend=is_after_base))

    return np.concatenate(in_blocks(edges, len(codes)))


def runs_of_sequences(starts: np.ndarray, positions: int) -> list[tuple[int, int]]:
    """Return the first sequence and the stop of each run, which has about so many positions."""
    cuts = starts.searchsorted(np.arange(starts[0], starts[-1], max(positions, 1)))
    return list(itertools.pairwise(np.unique([*cuts, len(starts) - 1]).tolist()))


def pack_windows(sequences: Sequences, length: int, both_strands: bool) -> Windows:
    """Each sequence's windows, without ambiguous or repeated ones."""
    alphabet = sequences.alphabet
    sizes = sequences.window_counts(length) * (2 if both_strands else 1)
    planes = np.zeros((alphabet.planes, int(sizes.sum()) + simd.PADDING), word_type(length))
    windows = Windows(planes, np.zeros(len(sequences) + 1, np.int64), length, alphabet.size)
    seen = np.zeros(1 << int(2 * sizes.max()).bit_length(), np.uint32)
    word = np.zeros(alphabet.planes, np.uint64)
    _pack(sequences.codes, sequences.starts, both_strands, windows, Fixed(len(planes)), word, seen)
    return windows


@kernel
def _pack(
    codes: np.ndarray,
    starts: np.ndarray,
    both_strands: bool,
    windows: Windows,
    planes: int,
    word: np.ndarray,
    seen: np.ndarray,
) -> None:
    end = 0
    for row in range(len(starts) - 1):
        sequence = codes[starts[row] : starts[row + 1]]
        # A small table for a short sequence stays in the cache.
        slots = seen[: min(len(seen), 8 << simd.highest_bit(len(sequence)))]
        for reverse in range(1 + both_strands):
            run = 0
            for at in range(len(sequence)):
                code = sequence[len(sequence) - 1 - at if reverse else at]
                run = run + 1 if code < windows.letters else 0
                code ^= 3 * reverse
                for plane in range(planes):
                    newest = np.uint64(code >> plane & 1) << np.uint64(windows.length - 1)
                    word[plane] = word[plane] >> np.uint64(1) | newest
                if run >= windows.length:
                    end += _add_if_new(
                        windows.planes, planes, windows.starts[row], end, word, slots
                    )
        windows.starts[row + 1] = end


@inline
def _add_if_new(
    packed: np.ndarray, planes: int, row_start: int, end: int, word: np.ndarray, slots: np.ndarray
) -> int:
    """A slot holds a window's index plus one, so those left by earlier rows count as free."""
    for plane in range(planes):
        packed[plane, end] = word[plane]
    slot = hash_of(word, planes) & (len(slots) - 1)
    while slots[slot] > row_start:
        same = True
        for plane in range(planes):
            same &= packed[plane, slots[slot] - 1] == word[plane]
        if same:
            return 0
        slot = (slot + 1) & (len(slots) - 1)
    slots[slot] = end + 1
    return 1


def words_ahead(codes: np.ndarray) -> np.ndarray:
    """For each position its next `AHEAD` bases, two bits each and the first highest."""
    words = np.zeros(len(codes) + AHEAD, np.uint16)
    words[: len(codes)] = codes & 3
    for letters in (1, 2, 4):
        words[:-letters] = words[:-letters] << 2 * letters | words[letters:]
    return words[: len(codes)]


def clear_runs(codes: np.ndarray) -> np.ndarray:
    """For each position, the bases from there to the next ambiguous letter, up to 255."""
    clear = np.empty(len(codes), np.uint8)

    def of_part(first: int, stop: int) -> None:
        _clear_runs(codes[first : stop + _LONGEST_RUN], clear[first:stop])

    in_parts(of_part, len(codes), len(codes))
    return clear


@kernel
def _clear_runs(codes: np.ndarray, clear: np.ndarray) -> None:
    """`codes` may go on past the end of `clear`."""
    run = 0
    while len(clear) + run < len(codes) and codes[len(clear) + run] < 4:
        run += 1
    for at in range(len(clear) - 1, -1, -1):
        run = (run + 1) * (codes[np.uint64(at)] < 4)
        clear[np.uint64(at)] = min(run, _LONGEST_RUN)

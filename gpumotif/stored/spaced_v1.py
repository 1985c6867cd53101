"""How releases up to 3c2ca3d masked the input of `spaced`.

Its work units number the windows that remain, so a search that one of them began can be finished only by these
very rules. Never change them.
"""

import re
from typing import NamedTuple

import numpy as np

from gpumotif.compute.native import inline, kernel
from gpumotif.model.sequences import Sequences
from gpumotif.run.ledger import Ledger
from gpumotif.stats.background import Background

_PIECE = 1_000  # a very long sequence loses a letter this often
# The hidden states of the background: the Markov chain with its odds of G or C multiplied by one
# of the tilts; tracts rich in one letter; and tandem repeats with a period of 2, 3 or 4.
_TILTS = np.array([0.45, 0.7, 1.0, 1.4, 2.2])
_TILT_SHARES = np.array([0.05, 0.2, 0.5, 0.2, 0.05])
_REPEATS = 7
_DRIFT = 0.005  # the chance, at each letter, of a new tilt
_ENTER, _LEAVE = 0.003, 0.08  # of entering each repeat state, and of leaving it
_IN_TRACT, _IN_TANDEM = 0.82, 0.88  # of the expected letter
_SURELY_A_REPEAT = 0.998
_LETTERS_TO_BE_SURE = 12

_COPY_LETTERS = 40
_BASE = 0x1E3779B97F4A7C15
_JOB = re.compile(r"spaced \d+(, sampled)?")


class BegunSearch(NamedTuple):
    sequences: Sequences  # as it masked them
    is_sampled: bool

    def job_name(self, length: int) -> str:
        return f"spaced {length}" + ", sampled" * self.is_sampled


def begun_search(
    ledger: Ledger, sequences: Sequences, background: Background
) -> BegunSearch | None:
    """Return what such a release was searching, if the ledger has any of its work."""
    for job, batches in ledger.batches.items():
        if batches and (match := _JOB.fullmatch(job)):
            return BegunSearch(_masked(sequences, background), is_sampled=bool(match[1]))
    return None


def _masked(sequences: Sequences, background: Background) -> Sequences:
    hidden = _copies(sequences.codes) | np.repeat(sequences.duplicates(), sequences.lengths + 1)
    hidden |= _simple_repeats(sequences.codes, background.chain.transitions)
    for start, stop in zip(sequences.starts, sequences.starts[1:], strict=False):
        if stop - start > 3 * _PIECE + 1:
            hidden[start + _PIECE - 1 : stop - _PIECE - 1 : _PIECE] = True
    return sequences.masked(hidden)


def _simple_repeats(codes: np.ndarray, transitions: np.ndarray) -> np.ndarray:
    tilted = transitions[:, :, None] * _TILTS ** np.array([0, 1, 1, 0])[:, None]
    tilted /= tilted.sum(axis=1, keepdims=True)
    in_repeat = np.zeros(len(codes), bool)
    _filter(codes, tilted, _TILT_SHARES, np.zeros(len(_TILTS)), np.zeros(_REPEATS), in_repeat)
    return in_repeat


@kernel
def _filter(
    codes: np.ndarray,
    tilted: np.ndarray,
    shares: np.ndarray,
    tilts: np.ndarray,
    repeats: np.ndarray,
    in_repeat: np.ndarray,
) -> None:
    """The forward algorithm. `tilts` is the belief about the tilt, which outlasts a repeat."""
    run = history = 0
    for at in range(len(codes)):
        letter = codes[at]
        if letter > 3 or at == 0:
            run = 0
            repeats[:] = 0.0
            for tilt in range(len(tilts)):
                tilts[tilt] = shares[tilt]
            if letter > 3:
                continue
        usual = 0.0
        repeating = 0.0
        for tilt in range(len(tilts)):
            tilts[tilt] = ((1 - _DRIFT) * tilts[tilt] + _DRIFT * shares[tilt]) * tilted[
                history & len(tilted) - 1, letter, tilt
            ]
            usual += tilts[tilt]
        for state in range(_REPEATS):
            repeating += repeats[state]
        plain = ((1 - repeating) * (1 - _REPEATS * _ENTER) + repeating * _LEAVE) * usual
        total = plain
        for state in range(_REPEATS):
            repeats[state] = (repeats[state] * (1 - _LEAVE) + (1 - repeating) * _ENTER) * _emission(
                state, letter, history, run
            )
            total += repeats[state]
        for tilt in range(len(tilts)):
            tilts[tilt] *= 1 / usual
        for state in range(_REPEATS):
            repeats[state] *= 1 / total
        if plain < (1 - _SURELY_A_REPEAT) * total:
            in_repeat[at - min(run, _LETTERS_TO_BE_SURE) : at + 1] = True
        run = run + 1
        history = (history << 2 | letter) & 0xFFFFF


@inline
def _emission(state: int, letter: int, history: int, run: int) -> float:
    if state < 4:
        return _IN_TRACT if letter == state else (1 - _IN_TRACT) / 3
    period = state - 2
    if run < period:
        return 0.25
    return _IN_TANDEM if letter == history >> 2 * (period - 1) & 3 else (1 - _IN_TANDEM) / 3


def _copies(codes: np.ndarray) -> np.ndarray:
    """The letters of stretches that stood earlier too, on either strand."""
    is_copy = np.zeros(len(codes), bool)
    powers = [pow(_BASE, exponent, 2**64) for exponent in (_COPY_LETTERS, -1)]
    _find_copies(
        codes,
        np.array(powers, np.uint64),
        np.zeros(1 << len(codes).bit_length(), np.uint32),
        is_copy,
    )
    return is_copy


@kernel
def _find_copies(
    codes: np.ndarray, powers: np.ndarray, seen: np.ndarray, is_copy: np.ndarray
) -> None:
    """Rolling hashes of both strands. A quarter of the windows are remembered, which is enough."""
    forward = backward = np.uint64(0)
    run = used = 0
    for at in range(len(codes)):
        run = run + 1 if codes[at] < 4 else 0
        if run == 0:
            forward = backward = np.uint64(0)
            continue
        forward = forward * np.uint64(_BASE) + np.uint64(codes[at] + 1)
        backward += np.uint64(4 - codes[at]) * powers[0]
        if run > _COPY_LETTERS:
            forward -= np.uint64(codes[at - _COPY_LETTERS] + 1) * powers[0]
            backward -= np.uint64(4 - codes[at - _COPY_LETTERS])
        backward *= powers[1]
        key = min(forward, backward)
        key = np.int64((key ^ key >> np.uint64(29)) * np.uint64(_BASE))
        if run < _COPY_LETTERS or key >> 62 or 4 * used > 3 * len(seen):
            continue
        slot = key >> 32 & len(seen) - 1
        mark = key & 0xFFFFFFFF | 1
        while seen[slot] and seen[slot] != mark:
            slot = slot + 1 & len(seen) - 1
        if seen[slot]:
            is_copy[at + 1 - _COPY_LETTERS : at + 1] = True
        seen[slot], used = mark, used + (seen[slot] == 0)

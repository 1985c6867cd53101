"""Whether a motif is a part of a repeat: a simple one, or a long one such as a transposon."""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.finders.find.modelled import ModelledSequences
from gpumotif.finders.find.seeds import Seed, letters_of, matrix_of
from gpumotif.finders.find.sites import covering
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places

SIMPLE, LONG = "simple repeat", "long repeat"

_IN_SIMPLE = 0.35  # the share of the sites' letters
_WORD, _SHORTEST_TANDEM = 8, 12
_COMMON = 0.1  # the share of the sequences
_LONGEST_MOTIF = 60  # letters in its boxes
_FLANK = 30
_FLANK_AGREEMENT = 0.06  # above chance
_LONG_REPEAT = 300  # letters on each side of a part: enough for an Alu element


class Repeat(NamedTuple):
    kind: str  # empty for none
    letters: np.ndarray  # which are part of it


def repeat_around(
    modelled: ModelledSequences, shown: Sequences, places: Places, in_site: np.ndarray
) -> Repeat:
    in_simple = modelled.in_repeat
    if np.count_nonzero(in_simple & in_site) > _IN_SIMPLE * np.count_nonzero(in_site):
        return Repeat(SIMPLE, _runs_with(in_simple, in_site))
    if np.count_nonzero(in_site) > _LONGEST_MOTIF * len(places.reverse) or _goes_on(shown, places):
        return Repeat(LONG, covering(_widened(shown, places, _LONG_REPEAT), len(in_site)))
    return Repeat(SIMPLE if _is_tandem(shown, places) else "", in_site)


def _is_tandem(sequences: Sequences, places: Places) -> bool:
    """Whether the sites' consensus is. A repeat that is common enough no longer stands out in them."""
    width = int(np.ptp(places.boxes[:1])) if len(places.reverse) else 0
    if places.boxes.shape[1] > 1 or width < _SHORTEST_TANDEM:
        return False
    word = (
        (places.letters(sequences.codes, 0, width)[..., None] == np.arange(4))
        .sum(axis=0)
        .argmax(axis=1)
    )
    return any(np.mean(word[period:] == word[:-period]) > 0.85 for period in (1, 2, 3))


def commonest_repeat(modelled: ModelledSequences) -> tuple[Seed, np.ndarray] | None:
    """A seed for it and its letters, if many sequences have it."""
    codes, in_simple = modelled.sequences.codes, modelled.in_repeat
    starts = np.flatnonzero(in_simple[:-_WORD] & in_simple[_WORD - 1 : -1] & (codes[:-_WORD] < 4))
    if len(starts) < _COMMON * len(modelled.sequences):
        return None
    letters = codes[starts[:, None] + np.arange(_WORD)] & 3
    powers = 4 ** np.arange(_WORD, dtype=np.int32)[::-1]
    words = letters @ powers
    if modelled.both_strands:
        words = np.minimum(words, reverse_complement(letters) @ powers)
    word = int(np.bincount(words).argmax())
    has_word = np.zeros(len(codes), bool)
    has_word[starts[words == word]] = True
    count = modelled.sequences.count_with(has_word)
    if count < _COMMON * len(modelled.sequences):
        return None
    matrix = matrix_of(letters_of(word, _WORD), modelled.background.frequencies)
    return Seed([matrix], sites=count), _runs_with(in_simple, has_word)


def _runs_with(in_run: np.ndarray, is_wanted: np.ndarray) -> np.ndarray:
    starts = np.flatnonzero(np.diff(in_run, prepend=~in_run[0]))
    has_wanted = np.logical_or.reduceat(in_run & is_wanted, starts)
    return np.repeat(has_wanted, np.diff(starts, append=len(in_run)))


def _goes_on(sequences: Sequences, places: Places) -> bool:
    """Whether the sites stay alike far beyond the motif, more than their composition makes them."""
    (first, stop), steps = _widened(sequences, places, _FLANK).boxes[:, 0].T, np.arange(_FLANK)
    before, after = places.boxes[:, :1, 0] - _FLANK + steps, places.boxes[:, -1:, 1] + steps
    left = np.where(before >= first[:, None], sequences.codes.take(before, mode="clip"), 4)
    right = np.where(after < stop[:, None], sequences.codes.take(after, mode="clip"), 4)
    for ours, mirrored in ((left, right), (right, left)):
        flanks = np.where(places.reverse[:, None], reverse_complement(mirrored), ours)
        counts = (flanks[..., None] == np.arange(4)).sum(axis=0)
        letters, chance = (
            counts.sum(axis=1),
            ((counts.sum(axis=0) / max(counts.sum(), 1)) ** 2).sum(),
        )
        same, pairs = (counts * (counts - 1)).sum(axis=1), letters * (letters - 1)
        # In the median column, so that a few more conserved letters do not count.
        excess = np.median(same / pairs.clip(1)) - chance
        if excess > _FLANK_AGREEMENT + 1 / math.sqrt(1 + np.median(pairs)) / 2:
            return True
    return False


def _widened(sequences: Sequences, places: Places, letters: int) -> Places:
    record = sequences.index_at(places.boxes[:, 0, 0])
    first = np.maximum(places.boxes[:, 0, 0] - letters, sequences.starts[record])
    stop = np.minimum(places.boxes[:, -1, 1] + letters, sequences.starts[record + 1] - 1)
    return Places(np.column_stack([first, stop])[:, None], places.reverse)

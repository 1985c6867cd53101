"""Whether a motif is part of a repeat: a simple one, or a long one such as a transposon."""

import numpy as np

from gpumotif.finders.discovery.effort import COMMON_REPEAT_FRACTION, REPEAT_WORD
from gpumotif.finders.discovery.family import LONG_REPEAT, SIMPLE_REPEAT, Repeat
from gpumotif.finders.discovery.nucleotide.data import NucleotideData
from gpumotif.finders.discovery.nucleotide.seeds import box_of, letters_of
from gpumotif.finders.discovery.nucleotide.transposons import (
    is_in_long_repeat,
    whole_family,
)
from gpumotif.model import parameters
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.motif_model import MotifModel, relative_entropies
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places


def repeat_around(data: NucleotideData, sites: Places) -> Repeat:
    sequences = data.dataset.reported
    in_simple = data.in_simple_repeat
    in_site = sites.covering(len(sequences.codes))
    letters = np.count_nonzero(in_site)
    if np.count_nonzero(in_simple & in_site) > parameters.SIMPLE_REPEAT_FRACTION * letters:
        return Repeat(SIMPLE_REPEAT, lambda: _runs_with(in_simple, in_site))
    if letters and is_in_long_repeat(sequences, sites):
        return Repeat(
            LONG_REPEAT, lambda: whole_family(sequences, sites, in_simple), goes_last=True
        )
    is_simple = _is_tandem(sequences, sites) or _is_tract(data, sites)
    return Repeat(SIMPLE_REPEAT if is_simple else "", lambda: in_site)


def commonest_repeat(data: NucleotideData) -> tuple[MotifModel, np.ndarray] | None:
    """A seed for the commonest simple repeat, and its positions, if many sequences have it."""
    codes = data.sequences.codes
    in_simple = data.in_simple_repeat
    is_inside = in_simple[:-REPEAT_WORD] & in_simple[REPEAT_WORD - 1 : -1]
    starts = np.flatnonzero(is_inside & (codes[:-REPEAT_WORD] < 4))
    enough = COMMON_REPEAT_FRACTION * len(data.sequences)
    if len(starts) < enough:
        return None
    letters = codes[starts[:, None] + np.arange(REPEAT_WORD)] & 3
    powers = 4 ** np.arange(REPEAT_WORD, dtype=np.int32)[::-1]
    words = letters @ powers
    if data.dataset.both_strands:
        words = np.minimum(words, reverse_complement(letters) @ powers)
    word = int(np.bincount(words).argmax())
    places = starts[words == word]
    count = len(np.unique(data.sequences.index_at(places)))
    if count < enough:
        return None
    has_word = np.zeros(len(codes), bool)
    has_word[places] = True
    box = box_of(letters_of(word, REPEAT_WORD), data.frequencies)
    return MotifModel([box], sites=count), _runs_with(in_simple, has_word)


def _is_tandem(sequences: Sequences, sites: Places) -> bool:
    """Whether the sites' consensus is. A repeat that is common enough no longer stands out in them."""
    width = int(np.ptp(sites.boxes[:1])) if len(sites.reverse) else 0
    if sites.boxes.shape[1] > 1 or width < parameters.TANDEM_MIN_WIDTH:
        return False
    counts = (sites.letters(sequences.codes, 0, width)[..., None] == np.arange(4)).sum(axis=0)
    word = counts.argmax(axis=1)
    agreements = (np.mean(word[period:] == word[:-period]) for period in (1, 2, 3))
    return bool(max(agreements) > parameters.TANDEM_MIN_AGREEMENT)


def _is_tract(data: NucleotideData, sites: Places) -> bool:
    """Whether the sites are long stretches of one composition, as in CpG islands, with little order to them."""
    widths = np.diff(sites.in_motif_order()[:1]).ravel().tolist()
    if sum(widths) < parameters.TANDEM_MIN_WIDTH:
        return False
    letters = np.hstack(
        [sites.letters(data.dataset.sequences.codes, *it) for it in enumerate(widths)]
    )
    counts = (letters[..., None] == np.arange(4)).sum(axis=0) + data.frequencies
    columns = counts / counts.sum(axis=1, keepdims=True)
    in_all = relative_entropies(columns, data.frequencies).mean()
    beyond_composition = relative_entropies(columns, columns.mean(axis=0)).mean()
    most = min(parameters.TRACT_MAX_BITS, parameters.TRACT_MAX_FRACTION * in_all)
    return bool(beyond_composition < most)


def _runs_with(in_run: np.ndarray, is_wanted: np.ndarray) -> np.ndarray:
    """The positions of the runs that have a wanted one."""
    starts = np.flatnonzero(np.diff(in_run, prepend=~in_run[0]))
    has_wanted = np.logical_or.reduceat(in_run & is_wanted, starts)
    return np.repeat(has_wanted, np.diff(starts, append=len(in_run)))

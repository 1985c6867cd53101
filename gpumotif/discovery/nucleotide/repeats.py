"""Whether a motif is part of a repeat: a simple one, or a long one such as a transposon."""

import numpy as np

from gpumotif.discovery.effort import COMMON_REPEAT_FRACTION, REPEAT_WORD
from gpumotif.discovery.family import LONG_REPEAT, Repeat
from gpumotif.discovery.nucleotide.data import NucleotideData
from gpumotif.masking.transposons import (
    is_in_long_repeat,
    whole_family,
)
from gpumotif.model import parameters
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.motif import SIMPLE_REPEAT
from gpumotif.model.motif_model import MotifModel, relative_entropies
from gpumotif.model.sites import Places
from gpumotif.seeds.words import box_of, letters_of


def repeat_around(data: NucleotideData, sites: Places) -> Repeat:
    sequences = data.dataset.reported
    in_simple = data.in_simple_repeat
    in_site = sites.covering(len(sequences.codes))
    # Copies were not searched for simple repeats, and a long run is a copy of another.
    letters = np.count_nonzero(in_site & ~data.dataset.is_unfitted)
    is_in_runs = np.count_nonzero(in_simple & in_site) > parameters.SIMPLE_REPEAT_FRACTION * letters
    if is_in_runs:
        return Repeat(SIMPLE_REPEAT, lambda: _runs_with(in_simple, in_site))
    if _is_periodic(data, sites):
        # It goes on beyond the box, and a short rest of it would pass for a motif.
        widened = sites.widened(sequences, parameters.PERIODIC_MIN_WIDTH)
        return Repeat(SIMPLE_REPEAT, lambda: widened.covering(len(sequences.codes)))
    if in_site.any() and is_in_long_repeat(sequences, sites):
        return Repeat(
            LONG_REPEAT, lambda: whole_family(sequences, sites, in_simple), goes_last=True
        )
    return Repeat("", lambda: in_site)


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


def _is_periodic(data: NucleotideData, sites: Places) -> bool:
    """Whether the sites' columns repeat a short unit, as in (CA)n, or are all alike, as in a CpG island.

    Such a repeat may be too common or too loose to stand out in the sequences.
    """
    widths = np.diff(sites.in_motif_order()[:1]).ravel().tolist()
    if sum(widths) < parameters.PERIODIC_MIN_WIDTH:
        return False
    codes = data.dataset.sequences.codes
    letters = np.hstack([sites.letters(codes, *it) for it in enumerate(widths)])
    counts = (letters[..., None] == np.arange(4)).sum(axis=0) + data.frequencies
    columns = counts / counts.sum(axis=1, keepdims=True)
    in_all = relative_entropies(columns, data.frequencies).mean()
    most = min(parameters.PERIODIC_MAX_BITS, parameters.PERIODIC_MAX_FRACTION * in_all)
    return any(_bits_beyond_period(columns, period) < most for period in parameters.PERIODS)


def _bits_beyond_period(columns: np.ndarray, period: int) -> float:
    """Return the mean relative entropy of a column from the mean of those in its phase."""
    unit = np.array([columns[phase::period].mean(axis=0) for phase in range(period)])
    return float(relative_entropies(columns, np.resize(unit, columns.shape)).mean())


def _runs_with(in_run: np.ndarray, is_wanted: np.ndarray) -> np.ndarray:
    """The positions of the runs that have a wanted one."""
    starts = np.flatnonzero(np.diff(in_run, prepend=~in_run[0]))
    has_wanted = np.logical_or.reduceat(in_run & is_wanted, starts)
    return np.repeat(has_wanted, np.diff(starts, append=len(in_run)))

"""What sequences share that is no motif, masked before any model is fitted (docs/model.md, section 1)."""

import numpy as np

from gpumotif.finders.preprocess.copies import copy_mask
from gpumotif.finders.preprocess.dataset import MaskedDataset
from gpumotif.finders.preprocess.homologues import homologue_mask
from gpumotif.finders.preprocess.primers import primer_mask
from gpumotif.finders.preprocess.repeats import low_complexity_and_start
from gpumotif.model.parameters import NOTABLE_GC_DIFFERENCE
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note
from gpumotif.stats.chance import composition


def preprocess(
    sequences: Sequences,
    both_strands: bool,
    note: Note,
    weights: np.ndarray | None = None,
    notes_copies: bool = True,
) -> MaskedDataset:
    """Simple repeats of DNA stay, since the background models them; see `repeats.simple_repeats`."""
    ignored = never_sites(sequences, note)
    unfitted = ignored | _copies(
        sequences.masked(ignored), note if notes_copies else lambda _: None
    )
    weights = np.ones(len(sequences)) if weights is None else weights
    return MaskedDataset(sequences, both_strands, ignored, unfitted, weights)


def never_sites(sequences: Sequences, note: Note) -> np.ndarray:
    """Which positions are in primers, or have low complexity."""
    is_nucleic = sequences.alphabet.is_nucleic
    return primer_mask(sequences, note) if is_nucleic else low_complexity_and_start(sequences, note)


def copies_in(sequences: Sequences) -> np.ndarray:
    """Return which positions are copies, in sequences whose other masks are applied already."""
    return _copies(sequences, lambda _: None)


def _copies(sequences: Sequences, note: Note) -> np.ndarray:
    return (copy_mask if sequences.alphabet.is_nucleic else homologue_mask)(sequences, note)


def note_composition(sequences: Sequences, control: Sequences, note: Note) -> None:
    """If DNA and its control differ much in it."""
    if not sequences.alphabet.is_nucleic:
        return
    ours, theirs = (composition(one, False)[1:3].sum() for one in (sequences, control))
    if abs(ours - theirs) > NOTABLE_GC_DIFFERENCE:
        note(f"the input is {ours:.0%} GC and the control {theirs:.0%}; that alone makes no motif")

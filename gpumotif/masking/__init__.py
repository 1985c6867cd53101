"""What sequences share that is no motif, masked before any model is fitted (docs/model.md, section 1)."""

from collections.abc import Sequence

import numpy as np

from gpumotif.masking.copies import copy_mask
from gpumotif.masking.dataset import MaskedDataset
from gpumotif.masking.homologues import homologue_mask
from gpumotif.masking.primers import ConstantEnd, constant_ends, places_at
from gpumotif.model.sequences import Sequences, union
from gpumotif.model.wording import Note


def preprocess(sequences: Sequences, both_strands: bool, note: Note) -> MaskedDataset:
    """Mask the primers and copies of DNA or RNA that has no labels, in its given order."""
    primers = constant_ends(sequences)
    for primer in primers:
        note_primer(primer, sequences, note)
    return masked_dataset(sequences, both_strands, primer_mask(sequences, primers), note)


def masked_dataset(
    sequences: Sequences,
    both_strands: bool,
    is_ignored: np.ndarray,
    note: Note,
    weights: np.ndarray | None = None,
) -> MaskedDataset:
    """Simple repeats of DNA stay, since the background models them; see `repeats.simple_repeats`."""
    is_unfitted = union(is_ignored, _copies(sequences.masked(is_ignored), note))
    weights = np.ones(len(sequences)) if weights is None else weights
    return MaskedDataset(sequences, both_strands, is_ignored, is_unfitted, weights)


def primer_mask(sequences: Sequences, primers: Sequence[ConstantEnd]) -> np.ndarray:
    is_primer = np.zeros(len(sequences.codes), bool)
    for primer in primers:
        for depth in range(len(primer.inwards)):
            is_primer[places_at(sequences, primer.is_start, depth)] = True
    return is_primer


def note_primer(primer: ConstantEnd, sequences: Sequences, note: Note) -> None:
    verb = "begin" if primer.is_start else "end"
    word = sequences.alphabet.decode(primer.letters)
    note(f"nearly all sequences {verb} with {word}, which is taken for a primer and left out")


def copies_in(sequences: Sequences) -> np.ndarray:
    """Return which positions are copies, in sequences whose other masks are applied already."""
    return _copies(sequences, lambda _: None)


def _copies(sequences: Sequences, note: Note) -> np.ndarray:
    return (copy_mask if sequences.alphabet.is_nucleic else homologue_mask)(sequences, note)

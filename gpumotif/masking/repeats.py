"""Simple repeats of DNA, and stretches of protein with few kinds of residue."""

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.prediction import REPEATS, Pieces, Predictor, predict
from gpumotif.model.alphabet import PROTEIN
from gpumotif.model.parameters import (
    COMPOSITION_WEIGHTS,
    LOW_COMPLEXITY_BITS,
    LOW_COMPLEXITY_WINDOW,
    REPEAT_ENTRY_CHANCES,
)
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, counted


def simple_repeats(backend: Backend, sequences: Sequences, frequencies: np.ndarray) -> np.ndarray:
    """Which positions are surely in one. A Markov chain would learn a common repeat, so none is used."""
    middling_composition = COMPOSITION_WEIGHTS[len(COMPOSITION_WEIGHTS) // 2]
    settings = np.array([*[max(REPEAT_ENTRY_CHANCES)] * REPEATS, middling_composition])
    pieces = Pieces.of(sequences.codes, sequences.starts)
    return predict(backend, pieces, Predictor(frequencies[None], frequencies, settings)).in_repeat


def low_complexity_and_start(proteins: Sequences, note: Note) -> np.ndarray:
    """Which positions have low complexity, or are the methionine that most of the proteins begin with."""
    is_masked = _low_complexity(proteins.codes)
    if count := proteins.count_with(is_masked):
        note(f"stretches of low complexity in {counted(count, 'sequence')} are left out")
    firsts = proteins.starts[:-1]
    is_methionine = proteins.codes[firsts] == PROTEIN.letters.index("M")
    is_masked[firsts] |= is_methionine & (2 * is_methionine.sum() > len(firsts))
    return is_masked


def _low_complexity(codes: np.ndarray) -> np.ndarray:
    if len(codes) < LOW_COMPLEXITY_WINDOW:
        return np.zeros(len(codes), bool)
    window = np.ones(LOW_COMPLEXITY_WINDOW, np.uint8)

    def counts_of(code: int) -> np.ndarray:
        return np.convolve((codes == code).view(np.uint8), window, "valid")

    fractions = np.arange(LOW_COMPLEXITY_WINDOW + 1) / LOW_COMPLEXITY_WINDOW
    bits_by_count = -fractions * np.log2(fractions.clip(1e-9))
    entropy = sum(bits_by_count[counts_of(code)] for code in range(PROTEIN.size))
    is_low = (counts_of(PROTEIN.size) == 0) & (entropy < LOW_COMPLEXITY_BITS)
    return np.convolve(is_low.view(np.uint8), window) > 0

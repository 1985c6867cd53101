import numpy as np

import gpumotif
from gpumotif.backgrounds.nucleotide import ChainChoices, fit_background
from gpumotif.compute.backend import CPU
from gpumotif.compute.nucleotide_em import NucleotideEm, PackedLetters
from gpumotif.model.parameters import JASPAR_COLUMNS
from tests import samples
from tests.reference.words import reverse_complement

MOTIF = "TGACGCATGG"


def made(motif=MOTIF, **options):
    usual = {"count": 400, "sequence_length": 80, "probability": 0.4, "reverse_probability": 0.5}
    (dataset,) = gpumotif.generate(**usual | options, motif=motif)
    return dataset


def find(sequences, **options):
    return gpumotif.find(sequences, **{"device": "cpu", "threads": 1, **options})


def packed_em(texts, both_strands, weights=None, **choices):
    sequences = samples.as_sequences(texts)
    weights = np.ones(len(texts)) if weights is None else weights
    background = fit_background(CPU, sequences, ChainChoices(both_strands, **choices))
    letters = PackedLetters(sequences, weights, both_strands)
    return NucleotideEm.of(CPU, letters, background.predictor, JASPAR_COLUMNS)


def significant(result, below=0.01):
    return [motif.pattern for motif in result.motifs if motif.e_value < below]


def holds(pattern, word=MOTIF):
    return word in pattern or reverse_complement(word) in pattern


def spells(pattern, word):
    return pattern in (word, reverse_complement(word))

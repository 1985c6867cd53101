"""Many shapes in a launch. Only each one's best words come back."""

import numpy as np

from gpumotif.compute import mixture, real, word_counts
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program, constants_of
from gpumotif.compute.mixture import PaddedSequences

PROGRAM = Program.of("word_counts.cu", **constants_of(real, mixture, word_counts))
EXTREMES = [PROGRAM]
_POSITIONS_PER_LAUNCH = 2**27
_WORDS_PER_BLOCK = 1_024  # every shape has a whole number of these


def best_words(
    gpu: Gpu, padded: PaddedSequences, shapes: np.ndarray, letter_bits: np.ndarray, count: int
) -> np.ndarray:
    sizes = np.maximum(4 ** (shapes[:, 0] + shapes[:, 2]), _WORDS_PER_BLOCK)
    table = gpu.upload(np.column_stack([shapes, sizes.cumsum() - sizes]))
    owners = gpu.upload(
        np.repeat(np.arange(len(shapes), dtype=np.int32), sizes // _WORDS_PER_BLOCK)
    )
    bits, words, sequences = gpu.upload(letter_bits), int(sizes.sum()), len(padded.starts) - 1
    letters = [*map(gpu.resident, (padded.pairs, padded.clear, padded.context, padded.starts))]
    tallies, places = gpu.zeros(words, np.uint64), gpu.zeros(len(shapes), np.uint64)
    step = max(_POSITIONS_PER_LAUNCH // len(padded.codes), 1)
    for first in range(0, len(shapes), step):
        some = min(step, len(shapes) - first)
        gpu.launch(
            PROGRAM, "count_words", 32 * sequences * some, *letters, sequences, table[first:], some,
            tallies, places[first:],
        )  # fmt: skip
    weights, best = gpu.empty((2, words), float), gpu.zeros((len(shapes), count, 3), float)
    gpu.launch(
        PROGRAM, "weigh_words", words, tallies, places, table, owners, _WORDS_PER_BLOCK,
        padded.strands, bits, *weights,
    )  # fmt: skip
    gpu.launch(PROGRAM, "rank_words", len(shapes) * PROGRAM.threads, table, *weights, count, best)
    return gpu.download(best)

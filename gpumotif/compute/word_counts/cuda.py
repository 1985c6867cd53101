"""Many shapes in a launch. Only each one's best words come back."""

import numpy as np

from gpumotif.compute import mixture, real, word_counts
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program, constants_of
from gpumotif.compute.mixture import PaddedSequences
from gpumotif.compute.word_counts import TALLIES_PER_BLOCK, WordTallies, tally_starts

PROGRAM = Program.of("word_counts.cu", **constants_of(real, mixture, word_counts))
EXTREMES = [PROGRAM]
_POSITIONS_PER_LAUNCH = 2**27


def count_words(
    gpu: Gpu, padded: PaddedSequences, still_clear: np.ndarray, shapes: np.ndarray
) -> WordTallies:
    starts = tally_starts(shapes)
    table = gpu.upload(np.column_stack([shapes, starts[:-1]]))
    sequences = len(padded.starts) - 1
    arrays = padded.pairs, padded.clear, still_clear, padded.context, padded.starts
    letters = [gpu.resident(array) for array in arrays]
    sums = gpu.zeros(starts[-1] + len(shapes), np.uint64)  # the tallies, and then the places
    step = max(_POSITIONS_PER_LAUNCH // len(padded.codes), 1)
    for first in range(0, len(shapes), step):
        some = min(step, len(shapes) - first)
        gpu.launch(
            PROGRAM, "count_words", 32 * sequences * some, *letters, sequences, table[first:], some,
            sums, sums[starts[-1] + first :],
        )  # fmt: skip
    tallies, places = np.split(gpu.download(sums).view(np.int64), starts[-1:])
    return WordTallies(shapes, tallies, places)


def best_words(
    gpu: Gpu, words: WordTallies, strands: int, letter_bits: np.ndarray, count: int
) -> np.ndarray:
    starts = tally_starts(words.shapes)
    shapes = len(words.shapes)
    table = gpu.upload(np.column_stack([words.shapes, starts[:-1]]))
    owners = np.repeat(np.arange(shapes, dtype=np.int32), np.diff(starts) // TALLIES_PER_BLOCK)
    sums = gpu.upload(words.tallies.view(np.uint64)), gpu.upload(words.places.view(np.uint64))
    weights = gpu.empty((2, len(words.tallies)), float)
    best = gpu.zeros((shapes, count, 3), float)
    gpu.launch(
        PROGRAM, "weigh_words", len(words.tallies), *sums, table, gpu.upload(owners),
        strands, gpu.upload(letter_bits), *weights,
    )  # fmt: skip
    gpu.launch(PROGRAM, "rank_words", shapes * PROGRAM.threads, table, *weights, count, best)
    return gpu.download(best)

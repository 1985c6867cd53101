from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.catalogue import Case, Workload
from gpumotif.compute.competition import UNITS, Competitors, PackedSequences, compete


def _case(count: int, length: int, width: int, motifs: int) -> Case:
    """Each motif has two matrices, as for two strands."""
    sequences = samples.sequences(count, length)
    packed = PackedSequences(sequences.codes, sequences.starts)
    rng = np.random.default_rng(0)
    scores = rng.integers(0, 5 * UNITS, (2 * motifs, width, 4))
    owners = np.arange(2 * motifs) // 2
    competitors = Competitors.of(list(scores), [UNITS] * len(scores), owners.tolist(), False)
    weights = rng.integers(-999, 999, (motifs, count), np.int16)

    def run(backend: Backend) -> np.ndarray:
        odds, counts, winners = compete(backend, packed, competitors, weights)
        return np.concatenate([odds.astype(np.int64).ravel(), counts.ravel(), winners])

    return run


def workloads(size: int) -> Iterator[Workload]:
    count = size * size // 256
    yield Workload("compete", "positions", 32 * 100 * count, _case(count, 100, 12, 16))


CHECKS = {"compete": lambda on, size: _case(5 * size, 40, 6, 3)(on)}
INNER_LOOPS = {"claim_places": "RED", "count_letters": "RED"}

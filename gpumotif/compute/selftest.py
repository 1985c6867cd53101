"""Small seeded cases on which a GPU must give the CPU's answers."""

from collections.abc import Callable

import numpy as np

from gpumotif.compute.alignment import Forms, Scoring
from gpumotif.compute.backend import Backend
from gpumotif.compute.cpu.backend import CpuBackend
from gpumotif.compute.cpu.box_links import clear_runs
from gpumotif.compute.cpu.windows import pack_windows
from gpumotif.compute.mixture import PADDING, Models, Track
from gpumotif.compute.pairs import Pairs
from gpumotif.compute.submotifs import Submotifs
from gpumotif.compute.tails import TailLists
from gpumotif.compute.units import plan_anchors, prefix_depth
from gpumotif.compute.words import MotifProblem, Windows, distinct_rows, pack
from gpumotif.model.alphabet import DNA
from gpumotif.model.pattern import Pattern
from gpumotif.model.sequences import Sequences


def _letters(rows: int, columns: int) -> np.ndarray:
    return np.random.default_rng([rows, columns]).integers(0, 4, (rows, columns), np.uint8)


def _sequences() -> Sequences:
    return Sequences.join(list("abcde"), list(_letters(5, 40)), DNA)


def _problem() -> MotifProblem:
    return MotifProblem(pack_windows(_sequences(), 9, both_strands=False), mismatches=2, quorum=3)


def quick_check(backend: Backend) -> bool:
    """Compiling, copying, launching and warp votes, against NumPy so that the CPU compiles nothing."""
    left, right = _letters(7, 12), _letters(150, 12)
    distances = (left[:, None] != right).sum(axis=2)
    problem = MotifProblem(
        Windows(pack(right, 2), np.arange(0, 151, 50), 12, 4), mismatches=5, quorum=1
    )
    support = (distances.reshape(7, 3, 50) <= 5).any(axis=2).sum(axis=1)
    return np.array_equal(
        backend.hamming_matrix(pack(left, 2), pack(right, 2)), distances
    ) and np.array_equal(backend.coverage(problem, pack(left, 2)), support)


def _hamming_matrix(backend: Backend) -> np.ndarray:
    return backend.hamming_matrix(pack(_letters(70, 40), 2), pack(_letters(301, 40), 2))


def _coverage(backend: Backend) -> np.ndarray:
    return backend.coverage(_problem()._replace(mismatches=3), pack(_letters(200, 9), 2))


def _bitmap_search(backend: Backend) -> np.ndarray:
    problem = _problem()
    return distinct_rows(
        np.concatenate(list(backend.bitmap_search(problem, range(4 ** prefix_depth(problem)))))
    )


def _tuple_search(backend: Backend) -> np.ndarray:
    problem = _problem()
    anchors = plan_anchors(problem)
    return distinct_rows(
        np.hstack(list(backend.tuple_search(problem, anchors, range(anchors.units)))).T
    )


def _tree_search(backend: Backend) -> np.ndarray:
    table = np.array(
        [[anchor, 32 + reference, 0, 3] for anchor in range(8) for reference in range(32)]
    )
    pairs = Pairs(table, np.arange(2, 5), needed=1)
    return distinct_rows(
        np.hstack(list(backend.tree_search(_problem()._replace(mismatches=3), pairs))).T
    )


def _clique_centres(backend: Backend) -> np.ndarray:
    members = pack(_letters(60, 9), 2).reshape(2, 20, 3)
    return distinct_rows(
        np.hstack(list(backend.clique_centres(_problem()._replace(mismatches=4), members))).T
    )


def _matrix_hits(backend: Backend) -> np.ndarray:
    return np.array(
        next(backend.matrix_hits(_sequences().codes, [_letters(6, 4).astype(int)], [11]))
    )


def _count_tails(backend: Backend) -> np.ndarray:
    rng = np.random.default_rng(0)
    entries = np.arange(90) // 3 << 16 | rng.integers(0, 4, 90) << 12 | rng.integers(0, 4096, 90)
    return distinct_rows(
        backend.count_tails(TailLists(entries, np.array([0, 40, 90]), 6, quorum=6))
    )


def _expect(backend: Backend) -> np.ndarray:
    rng, codes = np.random.default_rng(0), np.pad(_sequences().codes, PADDING, constant_values=4)
    surprise = rng.integers(-8, 9, len(codes)).cumsum().astype(np.int16)
    track = Track.of(codes, clear_runs(codes), surprise, _sequences().starts + PADDING, strands=2)
    models = Models.zeros(4, track.offsets)
    models.boxes[:], models.per_sequence[:2], models.widths[:], models.gap_ranges[:] = (
        [1, 3, 1, 2],
        1,
        5,
        (1, 4),
    )
    models.scores[:], models.gap_scores[:] = rng.integers(-9, 7, models.scores.shape), -32
    models.offset_scores[:] = rng.integers(-30, 30, models.offset_scores.shape)
    return np.concatenate([sums.ravel() for sums in backend.expect(track, models)])


def _alignment_scores(backend: Backend) -> np.ndarray:
    patterns = [
        Pattern.parse(text)
        for text in ("AGCAT[0,3]TCG[2,5]GCTC", "AGB[14,30]TCTC", "GGYC{2,8}ARTG")
    ]
    forms = Forms.of([(pattern.matrices(), pattern.gaps) for pattern in patterns])
    return backend.alignment_scores(
        forms, np.argwhere(np.ones((3, 3))), Scoring(5 * np.eye(4) - 1, -0.1, 1.0, 1.5)
    )


def _occurrence_bits(backend: Backend) -> np.ndarray:
    return backend.occurrence_bits(
        _problem().windows, pack(_letters(70, 9), 2), Submotifs(9, 5, 1, 6)
    )


_CASES = (
    _occurrence_bits,
    _expect,
    _alignment_scores,
    _hamming_matrix,
    _coverage,
    _bitmap_search,
    _tuple_search,
    _tree_search,
    _clique_centres,
    _matrix_hits,
    _count_tails,
)
CASES: dict[str, Callable[[Backend], np.ndarray]] = {case.__name__[1:]: case for case in _CASES}


def agrees_with_cpu(backend: Backend, kernel: str) -> bool:
    return np.array_equal(CASES[kernel](backend), CASES[kernel](CpuBackend()))

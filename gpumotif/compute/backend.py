"""What a finder may ask of a device. Every backend gives the same answers, to the bit."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from gpumotif.compute.alignment import Forms, Scoring
from gpumotif.compute.matrices import Hits
from gpumotif.compute.mixture import Expected, Models, Track
from gpumotif.compute.pairs import Pairs
from gpumotif.compute.submotifs import Submotifs
from gpumotif.compute.tails import TailLists
from gpumotif.compute.units import Anchors
from gpumotif.compute.words import MotifProblem, Windows


class Backend(Protocol):
    """Searches yield what they have found every fraction of a second, so they can be stopped."""

    name: str
    parallel_units: int  # work units that it needs at once to be kept busy

    def hamming_matrix(self, left: np.ndarray, right: np.ndarray, /) -> np.ndarray:
        """The distance from each of one set of packed words to each of another, as bytes."""

    def coverage(self, problem: MotifProblem, candidates: np.ndarray, /) -> np.ndarray:
        """Each packed candidate's support, or 0 where that is below the quorum."""

    def bitmap_search(self, problem: MotifProblem, units: range, /) -> Iterator[np.ndarray]:
        """The DNA motifs under some prefixes, as rows of (low plane, high plane, support)."""

    def tuple_search(
        self, problem: MotifProblem, anchors: Anchors, units: range, /
    ) -> Iterator[np.ndarray]:
        """Packed candidates that include the motifs around some anchors, perhaps more than once."""

    def tree_search(self, problem: MotifProblem, pairs: Pairs, /) -> Iterator[np.ndarray]:
        """The packed words that each pair wants."""

    def clique_centres(self, problem: MotifProblem, members: np.ndarray, /) -> Iterator[np.ndarray]:
        """For each clique of [plane, clique, member], the packed words near all of its members."""

    def matrix_hits(
        self, codes: np.ndarray, matrices: Sequence[np.ndarray], thresholds: Sequence[int], /
    ) -> Iterator[Hits]:
        """For each integer matrix [column, letter], where it scores at least its threshold."""

    def count_tails(self, lists: TailLists, /) -> np.ndarray:
        """Rows of (list, tail, support) for the tails that reach the quorum, in any order."""

    def expect(self, track: Track, models: Models, /) -> Expected:
        """The E-step for a batch of motif models."""

    def alignment_scores(self, forms: Forms, pairs: np.ndarray, scoring: Scoring, /) -> np.ndarray:
        """The score of the best alignment of each pair [pair, (motif, motif)]."""

    def occurrence_bits(
        self, windows: Windows, candidates: np.ndarray, rule: Submotifs, /
    ) -> np.ndarray:
        """[candidate, 32 windows]: a bit for each window that is an occurrence of the candidate."""

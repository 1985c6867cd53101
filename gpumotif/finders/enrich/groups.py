"""Matrices that owe their enrichment to the same sites."""

import math

import numpy as np

_SHARED = 0.5  # of the sites that one has in excess, or of the representative's if those are fewer
_SIGMAS = 4
_PROBES = np.array([[0.25], [0.5], [0.75]])  # of a site's width


class Groups:
    """Matrices join best first. Each letter belongs to the first representative that has a site on it."""

    def __init__(self, positions: int, letters: int) -> None:
        self._owners = np.zeros(
            positions, np.int32
        )  # a group's number plus one; few are ever touched
        self._letters = max(letters, 1)
        self._representatives: list[int] = []
        self._sites: list[int] = []
        self._covered: list[int] = []

    def join(self, matrix: int, starts: np.ndarray, width: int, excess: float) -> int:
        """From the starts of its sites, one in a sequence, to its group's representative."""
        owners = self._owners.take(starts + (_PROBES * width).astype(int), mode="clip")
        counts = np.bincount(owners.ravel(), minlength=2)[1:]
        for group in np.argsort(-counts, kind="stable")[:3].tolist():
            if not counts[group]:
                break
            shared = np.count_nonzero((owners == group + 1).any(axis=0))
            covered = self._covered[group] + self._sites[group] * width // 2
            by_chance = min(covered / self._letters, 0.9) * len(starts)
            beyond = (shared - by_chance) / (1 - by_chance / len(starts))
            is_sure = shared - by_chance > min(
                _SIGMAS * math.sqrt(by_chance + 0.5), 0.7 * (len(starts) - by_chance)
            )
            if is_sure and beyond >= _SHARED * min(excess, self._sites[group]):
                return self._representatives[group]
        letters = (starts[:, None] + np.arange(width)).clip(max=len(self._owners) - 1).ravel()
        free = letters[self._owners[letters] == 0]
        self._owners[free] = len(self._representatives) + 1
        self._representatives.append(matrix)
        self._sites.append(len(starts))
        self._covered.append(len(free))
        return matrix

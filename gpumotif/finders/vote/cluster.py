"""The motifs that are one and the same (sections 3.5 and 3.6)."""

from collections.abc import Sequence

import numpy as np

from gpumotif.finders.vote.ballots import Ballot, covered, overlaps, similarities

_LEAST_SIMILARITY = 0.1
_TIMES_CHANCE = 4  # how much more two motifs must overlap than random sites would


def best_cluster(ballots: Sequence[Ballot], letters: int) -> tuple[list[Ballot], float]:
    """Algorithm 2, and its A(X). Each motif in turn is the centre, and each finder adds its weightiest motif.

    The thesis wants the most finders. Lower ranks are mostly noise, so here a finder counts
    sqrt(similarity) / rank. A(X) settles ties, and then the earlier centre.
    """
    shared = overlaps([covered(ballot.spans) for ballot in ballots])
    sizes = np.diag(shared)
    similarity = similarities(shared)
    by_chance = np.minimum(_TIMES_CHANCE * sizes / letters, 0.9) * sizes[:, None]
    agrees = (similarity >= _LEAST_SIMILARITY) & (shared >= by_chance)
    weights = agrees * np.sqrt(similarity) / [ballot.rank for ballot in ballots]
    finders = np.array([ballot.finder for ballot in ballots])
    of_each = [np.flatnonzero(finders == finder) for finder in dict.fromkeys(finders.tolist())]

    def around(centre: int) -> tuple[float, float, list[int]]:
        choices = (int(own[weights[centre, own].argmax()]) for own in of_each)
        inside = [choice for choice in choices if weights[centre, choice]]
        outside = np.delete(np.arange(len(ballots)), inside)
        merit = tightness(similarity[np.ix_(inside, inside)])
        merit /= tightness(similarity[np.ix_(outside, outside)])
        return round(weights[centre, inside].sum(), 9), round(merit, 9), inside

    clusters = [cluster for cluster in map(around, range(len(ballots))) if len(cluster[2]) > 1]
    if not clusters:  # nothing to vote on
        return list(ballots[:1]), 1.0
    _, merit, inside = max(clusters, key=lambda cluster: cluster[:2])
    return [ballots[index] for index in inside], merit


def tightness(similarity: np.ndarray) -> float:
    """Equation 3.2: w = max(sum of the similarities, 1) / sqrt(1 + sum of their squared deviations).

    The ones are ours, so that w is 1 for one motif or none, and always finite.
    """
    if not similarity.size:
        return 1.0
    squared_deviations = similarity.size * similarity.var()
    return float(max(similarity.sum(), 1) / np.sqrt(1 + squared_deviations))

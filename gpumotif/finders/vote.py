"""MotifVoter (Wijaya 2008, chapter 3): one motif from the sites that several finders agree on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpumotif.finders.stranded import StrandedSequences
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.motif import Motifs
from gpumotif.model.pattern import consensus
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places
from gpumotif.run.runner import Runner

_LEAST_SIMILARITY = 0.1
_TIMES_CHANCE = 4  # how much more two motifs must overlap than random sites would
_SHORTEST_SITE = 4
_WIDEST_MATRIX = 100
_SLIDE = 6  # letters that a site may stick out of the alignment
_ALIGNMENT_ROUNDS = 4


class Ballot(NamedTuple):
    finder: int
    name: str
    spans: np.ndarray  # [site, (start, end)] in `Sequences.codes`


def vote_on(
    stranded: StrandedSequences, _runner: Runner, *, ballots: Sequence[Ballot]
) -> tuple[Motifs, dict[str, Any]]:
    ballots = [ballot for ballot in ballots if len(ballot.spans)]
    covers, finders = (
        [covered(ballot.spans) for ballot in ballots],
        np.array([ballot.finder for ballot in ballots]),
    )
    chosen, merit = best_cluster(overlaps(covers), finders, len(stranded.sequences.codes))
    spans = refined_sites([ballots[index] for index in chosen], stranded.sequences)
    spans = spans[np.diff(spans)[:, 0] >= _SHORTEST_SITE]
    profiles = []
    if len(spans):
        matrix, reverse = aligned(stranded, spans)
        profiles.append(
            stranded.profile(
                Places(spans[:, None], reverse), [matrix], (), *np.full((2, len(spans)), np.nan)
            )
        )
    columns = {
        "pattern": np.array(
            [consensus(profile.matrix, stranded.sequences.alphabet) for profile in profiles], "S"
        ),
        "support": np.array([profile.support for profile in profiles], int),
        "score": np.full(len(profiles), round(merit, 6)),
        "log10_e_value": np.full(len(profiles), np.nan),
        "finders": np.full(len(profiles), len(set(finders[chosen]))),
    }
    return Motifs(columns, profiles, stranded.sequences.alphabet.letters), {
        "cluster": [ballots[index].name for index in chosen]
    }


def covered(spans: np.ndarray) -> np.ndarray:
    """The positions in any of the spans, ascending."""
    lengths = spans[:, 1] - spans[:, 0]
    return np.unique(np.arange(lengths.sum()) + np.repeat(spans[:, 1] - lengths.cumsum(), lengths))


def overlaps(covers: Sequence[np.ndarray]) -> np.ndarray:
    """The positions that each two have in common."""
    shared, marked = (
        np.zeros((len(covers), len(covers))),
        np.zeros(max((cover[-1] + 1 for cover in covers), default=0), bool),
    )
    for index, cover in enumerate(covers):
        marked[cover] = True
        shared[index] = [np.count_nonzero(marked[other]) for other in covers]
        marked[cover] = False
    return shared


def tightness(similarity: np.ndarray) -> float:
    """Equation 3.2's w, with 1 added under the root, so that it is 1 for one motif or none, and always finite."""
    return (
        max(float(similarity.sum()), 1) / float(np.sqrt(1 + similarity.size * similarity.var()))
        if similarity.size
        else 1.0
    )


def best_cluster(shared: np.ndarray, finders: np.ndarray, letters: int) -> tuple[list[int], float]:
    """Algorithm 2. A finder contributes only with a motif that overlaps the centre by more than chance.

    Ties go to the finders' earlier motifs.
    """
    sizes = np.diag(shared)
    similarity = shared / (sizes + sizes[:, None] - shared)
    agrees = (similarity >= _LEAST_SIMILARITY) & (
        shared >= np.minimum(_TIMES_CHANCE * sizes / letters, 0.9) * sizes[:, None]
    )
    neighbours = [
        [other for other in np.argsort(-row, kind="stable").tolist() if agrees[centre, other]]
        for centre, row in enumerate(similarity)
    ]
    most = max((len(set(finders[near])) for near in neighbours), default=0)
    if most <= 1:  # nothing to vote on
        return [0][:most], 1.0
    best: tuple[list[int], float] = [], 0.0
    for near in neighbours:
        for size in range(most, len(near) + 1):
            if len(set(finders[inside := near[:size]])) == most:
                outside = np.delete(np.arange(len(sizes)), inside)
                merit = tightness(similarity[np.ix_(inside, inside)]) / tightness(
                    similarity[np.ix_(outside, outside)]
                )
                best = (inside, merit) if merit > best[1] + 1e-9 else best
    return best


def refined_sites(cluster: Sequence[Ballot], sequences: Sequences) -> np.ndarray:
    """Section 3.7: what two finders cover, and the other sites of the motif that is best confirmed.

    Among many finders, two will often err together. So a site's ends need a majority of its own
    finders, and a site that only a minority found gives way to a surer one in its sequence.
    """
    if not cluster:
        return np.empty((0, 2), np.int64)
    by_finder = [
        covered(np.concatenate([one.spans for one in cluster if one.finder == finder]))
        for finder in {one.finder for one in cluster}
    ]
    positions, votes = np.unique(np.concatenate(by_finder), return_counts=True)
    positions, votes = positions[votes >= 2], votes[votes >= 2]
    surest = max(cluster, key=lambda ballot: np.isin(covered(ballot.spans), positions).mean())
    is_alone = np.diff(np.searchsorted(positions, surest.spans))[:, 0] == 0

    begins, owners = np.diff(positions, prepend=-2) > 1, sequences.index_at(positions)
    peaks = np.maximum.reduceat(votes, np.flatnonzero(begins))[begins.cumsum() - 1]
    is_sure = 2 * peaks > len(by_finder)
    agreed = positions[(2 * votes > peaks) & (is_sure | ~np.isin(owners, owners[is_sure]))]
    kept = np.union1d(agreed, covered(surest.spans[is_alone]))
    return np.column_stack(
        [kept[np.diff(kept, prepend=-2) > 1], kept[np.diff(kept, append=kept[-1] + 2) > 1] + 1]
    )


def aligned(stranded: StrandedSequences, spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Slide and flip each site to suit the others' profile. Returns letter counts and strands."""
    lengths, codes = spans[:, 1] - spans[:, 0], stranded.sequences.codes
    width = min(int(np.median(lengths)), _WIDEST_MATRIX)
    starts = (spans[:, 0] + (lengths - width) // 2)[:, None] + sorted(
        range(-_SLIDE, _SLIDE + 1), key=abs
    )
    words = codes.take(starts[..., None] + np.arange(width), mode="wrap")
    words = np.concatenate([words, reverse_complement(words)][: 1 + stranded.both_strands], axis=1)
    first = np.abs(lengths - width).argmin()
    counts, choices = np.eye(5)[words[first, 0]], np.zeros(len(spans), int)
    for _ in range(_ALIGNMENT_ROUNDS):
        shares = (counts[:, :4] + stranded.frequencies) / (
            counts[:, :4].sum(axis=1, keepdims=True) + 1
        )
        scores = np.pad(np.log(shares / stranded.frequencies), ((0, 0), (0, 1)), constant_values=-2)
        choices = (
            np.sum([scores[column, words[..., column]] for column in range(width)], axis=0)
            .round(9)
            .argmax(axis=1)
        )
        counts = np.eye(5)[words[np.arange(len(spans)), choices]].sum(axis=0)
    return counts[:, :4], choices > 2 * _SLIDE

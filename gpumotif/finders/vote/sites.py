"""From a cluster of motifs to one set of sites, and their matrix (sections 3.7 and 3.8)."""

from collections.abc import Sequence

import numpy as np

from gpumotif.finders.vote.ballots import Ballot, count_within, covered, runs
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.sequences import Sequences
from gpumotif.sites.stranded import StrandedSequences

_CONVINCING_LOG10_E = -6
_SHORTEST_SITE = 4
_WIDEST_MATRIX = 100
_SLIDE = 6  # letters that a site may stick out of the alignment
_ALIGNMENT_ROUNDS = 4
_AMBIGUOUS_SCORE = -2  # in nats, of an N or a place outside the sequence


def refined_sites(cluster: Sequence[Ballot], sequences: Sequences) -> np.ndarray:
    """[site, (start, end)] ascending: what two finders cover, and the sites of one motif that is trusted.

    A convincing motif keeps all its sites as they are. Failing that, the best confirmed of the
    motifs that the user gave adds the sites that it alone has.
    """
    agreed = _agreed_letters(cluster, sequences) if len(cluster) > 1 else covered(cluster[0].spans)
    spans = runs(agreed)
    convincing = [it for it in cluster if (it.log10_e_value or 0) < _CONVINCING_LOG10_E]
    given = [it for it in cluster if not it.is_of_panel]
    if convincing:
        trusted = convincing[0].spans
        spans = np.vstack([trusted, spans[count_within(spans, covered(trusted)) == 0]])
    elif given:
        confirmed, _ = _with_two_votes(cluster)
        surest = max(given, key=lambda it: np.isin(covered(it.spans), confirmed).mean())
        alone = surest.spans[count_within(surest.spans, confirmed) == 0]
        spans = runs(np.union1d(agreed, covered(alone)))
    return np.unique(spans[np.diff(spans)[:, 0] >= _SHORTEST_SITE], axis=0)


def _with_two_votes(cluster: Sequence[Ballot]) -> tuple[np.ndarray, np.ndarray]:
    """The positions, and their votes."""
    covers = [covered(ballot.spans) for ballot in cluster]
    positions, votes = np.unique(np.concatenate(covers), return_counts=True)
    return positions[votes >= 2], votes[votes >= 2]


def _agreed_letters(cluster: Sequence[Ballot], sequences: Sequences) -> np.ndarray:
    """Among many finders, two will often err together.

    So a site's ends need a majority of its own finders, not counting those that could be no wider;
    and a site that only a minority found gives way to a surer one in its sequence.
    """
    positions, votes = _with_two_votes(cluster)
    begins = np.diff(positions, prepend=-2) > 1

    def most_in_its_site(counts: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(counts, np.flatnonzero(begins))[begins.cumsum() - 1]

    bounded = sum(np.isin(positions, covered(it.spans)) for it in cluster if it.is_width_bounded)
    is_within_ends = 2 * votes > most_in_its_site(votes - bounded)
    is_sure = 2 * most_in_its_site(votes) > len(cluster)
    owners = sequences.index_at(positions)
    return positions[is_within_ends & (is_sure | ~np.isin(owners, owners[is_sure]))]


def aligned(stranded: StrandedSequences, spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Slide and flip each site to suit the others' profile. Returns letter counts and strands."""
    lengths = spans[:, 1] - spans[:, 0]
    width = min(int(np.median(lengths)), _WIDEST_MATRIX)
    shifts = sorted(range(-_SLIDE, _SLIDE + 1), key=abs)  # the smallest wins a tie
    centred = spans[:, 0] + (lengths - width) // 2
    positions = (centred[:, None] + shifts)[..., None] + np.arange(width)
    sequences = stranded.sequences
    record = sequences.index_at(spans[:, :1, None])
    is_inside = (sequences.starts[record] <= positions) & (positions < sequences.starts[record + 1])
    letters = sequences.codes.take(positions, mode="clip")
    words = np.where(is_inside, letters, sequences.alphabet.size)  # [site, choice, column]
    if stranded.both_strands:
        words = np.concatenate([words, reverse_complement(words)], axis=1)

    typical_site = np.abs(lengths - width).argmin()
    counts = np.eye(5, 4)[words[typical_site, 0]]
    for _ in range(_ALIGNMENT_ROUNDS):
        choices = _best_choices(words, counts, stranded.frequencies)
        counts = np.eye(5, 4)[words[np.arange(len(spans)), choices]].sum(axis=0)
    return counts, choices >= len(shifts)


def _best_choices(words: np.ndarray, counts: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """[site]: its word with the highest log-odds, under the counts and one pseudocount."""
    probabilities = (counts + frequencies) / (counts.sum(axis=1, keepdims=True) + 1)
    log_odds = np.log(probabilities / frequencies)
    log_odds = np.pad(log_odds, ((0, 0), (0, 1)), constant_values=_AMBIGUOUS_SCORE)
    scores = np.sum([row[words[..., column]] for column, row in enumerate(log_odds)], axis=0)
    return np.asarray(scores.round(9).argmax(axis=1))

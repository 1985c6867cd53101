"""From ballots to the table's one motif, and the record of who voted for what."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpumotif.finders.vote.ballots import Ballot, count_within, covered, overlaps, similarities
from gpumotif.finders.vote.cluster import best_cluster
from gpumotif.finders.vote.sites import aligned, refined_sites
from gpumotif.model.motif import Motifs
from gpumotif.model.parameters import SIGNIFICANT
from gpumotif.model.pattern import consensus
from gpumotif.model.sites import Places
from gpumotif.model.wording import Note
from gpumotif.sites.stranded import StrandedSequences


def vote_on(
    stranded: StrandedSequences, ballots: Sequence[Ballot], note: Note
) -> tuple[Motifs, dict[str, Any]]:
    sequences = stranded.sequences
    ballots = [ballot for ballot in ballots if len(ballot.spans)]
    cluster, merit = best_cluster(ballots, len(sequences.codes))
    spans = refined_sites(cluster, sequences) if cluster else np.empty((0, 2), np.int64)
    profiles = []
    if len(spans):
        matrix, reverse = aligned(stranded, spans)
        finders = np.sum(
            [count_within(spans, covered(it.spans)) > 0 for it in cluster], axis=0, dtype=float
        )
        no_p_values = np.full(len(spans), np.nan)
        profiles.append(
            stranded.profile(Places(spans[:, None], reverse), [matrix], (), finders, no_p_values)
        )
    log10_e_values = [it.log10_e_value for it in cluster if it.log10_e_value is not None]
    if log10_e_values and min(log10_e_values) >= np.log10(SIGNIFICANT):
        note("no voter of the panel finds this motif significant, so it is only the best guess")
    columns = {
        "pattern": np.array([consensus(it.matrix, sequences.alphabet) for it in profiles], "S"),
        "support": np.array([profile.support for profile in profiles], int),
        "score": np.full(len(profiles), round(merit, 6)),
        "log10_e_value": np.full(len(profiles), np.nan),
        "finders": np.full(len(profiles), len(cluster)),
    }
    summary = {
        "cluster": [f"{ballot.finder}: {ballot.motif}" for ballot in cluster],
        "voters": _voters(ballots, cluster, spans),
    }
    return Motifs(columns, profiles, sequences.alphabet.letters), summary


def _voters(
    ballots: Sequence[Ballot], cluster: Sequence[Ballot], spans: np.ndarray
) -> list[dict[str, Any]]:
    """Each finder's motif in the cluster, if any; the final sites that it overlaps; and how like the others it is."""
    firsts = [next(own) for _, own in itertools.groupby(ballots, lambda ballot: ballot.finder)]
    similarity = similarities(overlaps([covered(first.spans) for first in firsts]))
    likenesses = (similarity.sum(axis=1) - 1) / max(len(firsts) - 1, 1)
    chosen = {ballot.finder: ballot for ballot in cluster}
    voters = []
    for first, likeness in zip(firsts, likenesses.round(3).tolist(), strict=True):
        ballot = chosen.get(first.finder)
        letters = count_within(spans, covered(ballot.spans)) if ballot else np.empty(0)
        voters.append(
            {
                "finder": first.finder,
                "motif": ballot and ballot.motif,
                "rank": ballot and ballot.rank,
                "log10_e_value": ballot and ballot.log10_e_value,
                "sites": np.flatnonzero(letters).tolist(),
                "similarity": likeness,
            }
        )
    return voters

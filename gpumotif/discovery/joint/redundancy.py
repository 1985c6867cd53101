"""Which motifs add nothing to stronger ones (docs/model.md, equation 26)."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from gpumotif.alignment.sliding import best_cosines
from gpumotif.discovery.joint.labelled import LabelledSequences
from gpumotif.discovery.joint.mixture import Expectation, JointMotif, for_each
from gpumotif.discovery.joint.null import Null
from gpumotif.model import parameters


def similarities(
    motifs: Sequence[JointMotif], others: Sequence[JointMotif], strands: int
) -> np.ndarray:
    """[motif, other] the greatest cosine of their departures from the background, over offsets and strands."""
    ours, theirs = ([it.matrix - it.frequencies for it in some] for some in (motifs, others))
    return best_cosines(ours, theirs, strands == 2)


def unlike_earlier(motifs: Sequence[JointMotif], strands: int, most_alike: float) -> list[int]:
    """Return the numbers of those that are no more like any earlier one that is kept."""
    alike = similarities(motifs, motifs, strands) > most_alike
    kept: list[int] = []
    for number, row in enumerate(alike):
        if not row[kept].any():
            kept.append(number)
    return kept


class Redundancy:
    """Among some motifs, each of which was seen alone."""

    def __init__(self, alone: Sequence[Expectation], labelled: LabelledSequences) -> None:
        self._motifs = [it.motif for it in alone]
        self._least_fraction = parameters.MIN_OWN_FRACTION + labelled.misfit
        self._similarities = similarities(self._motifs, self._motifs, labelled.strands)
        affinities = np.reshape(
            for_each(attrgetter("affinities"), alone), (-1, len(labelled.fitted))
        )
        self._covariances = [_Covariances(it.null, affinities) for it in labelled.contrasts]

    def own_fraction(self, motif: int, others: list[int]) -> float:
        """Return the part of its effect that is its own; or 0 if it resembles or mostly echoes the others."""
        if self._similarities[motif, others].max(initial=0) > parameters.SAME_MOTIF_SIMILARITY:
            return 0.0
        fraction = self._covariances[self._motifs[motif].contrast].own_fraction(motif, others)
        return fraction if fraction > self._least_fraction else 0.0


class _Covariances:
    """Of some motifs' affinities and one column of labels, beyond what the null's terms explain."""

    def __init__(self, null: Null, affinities: np.ndarray) -> None:
        terms = null.covariates.rows
        rows = np.vstack([null.labels.values, affinities])
        crossed = terms @ rows.T
        variance = null.labels.scale / 4
        curvature = terms @ terms.T + np.diag(null.covariates.precisions) / variance
        scatter = rows @ rows.T - crossed.T @ np.linalg.solve(curvature, crossed)
        self._with_labels = scatter[0, 1:]
        # Among sequences of one label, unrelated motifs vary apart even if the same sequences have both.
        through_labels = np.outer(self._with_labels, self._with_labels) / (scatter[0, 0] + 1e-9)
        self._within = scatter[1:, 1:] - through_labels

    def own_fraction(self, motif: int, others: list[int]) -> float:
        """Return the part of a motif's covariance with the labels that does not come through the others."""
        if self._with_labels[motif] <= 0:
            return 1.0
        among_others = self._within[np.ix_(others, others)] + np.eye(len(others))
        slopes = np.linalg.solve(among_others, self._within[others, motif])
        return round(1 - slopes @ self._with_labels[others] / self._with_labels[motif], 6)

"""The motifs that EM finds without the labels. They bring the joint model gaps, position and subtle motifs."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.discovery import effort
from gpumotif.discovery.family import Data, Family
from gpumotif.discovery.found import FoundMotif
from gpumotif.discovery.joint.labelled import LabelledSequences
from gpumotif.discovery.joint.mixture import JointMotif, Spacing
from gpumotif.discovery.loop import motifs_in_turn
from gpumotif.masking.dataset import MaskedDataset
from gpumotif.model.parameters import GAP_ALPHA, SEED_MAX_OCCUPANCY


class Proposal(NamedTuple):
    motif: JointMotif
    found: FoundMotif  # with its E-value against the background


class Proposals:
    """Each is fitted when it is first wanted."""

    def __init__(
        self, family: Family[Data], dataset: MaskedDataset, labelled: LabelledSequences
    ) -> None:
        sample = dataset.sample(effort.PROPOSAL_LETTERS)
        in_turn = itertools.islice(motifs_in_turn(family, sample), effort.PROPOSALS)
        self._later = (
            Proposal(_as_joint(it, len(sample.sequences), labelled), it) for it in in_turn
        )
        self._earlier: list[Proposal] = []

    def __iter__(self) -> Iterator[Proposal]:
        yield from self._earlier
        for proposal in self._later:
            self._earlier.append(proposal)
            yield proposal


def _as_joint(found: FoundMotif, sequences: int, labelled: LabelledSequences) -> JointMotif:
    model = found.model
    occupancy = min(max(model.sites, 1) / sequences, SEED_MAX_OCCUPANCY)
    rate = occupancy / (1 - occupancy) / labelled.starts_per_sequence(model.shortest_span)
    null = labelled.contrasts[0].null
    spacings = _spacings(found)
    return JointMotif(model.boxes, labelled.frequencies, math.log2(rate), 0, null, spacings, model)


def _spacings(found: FoundMotif) -> list[Spacing]:
    """Return the likeliest, with the gaps independent and each length as common as in its sites."""
    by_gap = []
    for lengths, seen in zip(found.gaps, found.sites.gaps().T, strict=True):
        counts = (seen[:, None] == lengths).sum(axis=0) + GAP_ALPHA
        by_gap.append(np.log2(counts / counts.sum()))
    log2_probabilities = functools.reduce(np.add.outer, by_gap, np.zeros(()))
    likeliest = np.argsort(-log2_probabilities.round(6), axis=None, kind="stable")
    spacings = []
    for number in likeliest[: effort.MOST_SPACINGS]:
        choices = np.unravel_index(number, log2_probabilities.shape)
        steps = zip(found.model.boxes, found.gaps, choices, strict=False)
        starts = itertools.accumulate((len(box) + gap[at] for box, gap, at in steps), initial=0)
        spacings.append(Spacing(tuple(starts), float(log2_probabilities[choices])))
    return spacings

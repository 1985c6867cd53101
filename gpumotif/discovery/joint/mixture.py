"""The motifs of the joint model, and the E-step in which they compete (docs/model.md, equation 20)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from gpumotif.compute import competition
from gpumotif.compute.backend import Backend
from gpumotif.compute.competition import UNITS, Competitors, PackedSequences, compete
from gpumotif.compute.scan import LABEL_SHIFT, POSITION_SHIFT, STRAND_SHIFT
from gpumotif.discovery.joint.null import Null
from gpumotif.discovery.sites import apart, fitted_log_odds
from gpumotif.model import parameters
from gpumotif.model.motif_model import MotifModel, relative_entropies
from gpumotif.model.notation import Gap
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places
from gpumotif.model.threads import allowed, allowing, each

Outcome = TypeVar("Outcome")

_SEQUENCES_WORTH_THREADS = 20_000
_LARGEST_WEIGHT = np.iinfo(np.int16).max
_SATURATION = math.exp(-parameters.AFFINITY_CEILING_NATS)


class Spacing(NamedTuple):
    starts: tuple[int, ...]  # of each box, from the first one's
    log2_probability: float = 0.0


@dataclass(frozen=True, eq=False)
class JointMotif:
    boxes: Sequence[np.ndarray]  # theta: [column, letter] probabilities
    frequencies: np.ndarray  # f
    log2_rate: float  # log2 lambda: the prior odds of a site at one start
    contrast: int  # the column of labels that it goes with
    null: Null  # of those labels, as it was when the motif was seeded
    spacings: Sequence[Spacing] = (Spacing((0,)),)  # the likeliest first
    proposal: MotifModel | None = None  # the model that EM fitted without labels, if it began so
    tuning_bits: float = 0.0  # the Occam factor of equation 23, if it has been tuned

    @cached_property
    def columns(self) -> np.ndarray:
        """Those of all its boxes."""
        return np.vstack(self.boxes)

    @cached_property
    def matrix(self) -> np.ndarray:
        """Its boxes at their likeliest spacing, with the background between them."""
        return self.laid_out(self.columns, self.spacings[0], self.frequencies)

    @property
    def information(self) -> float:
        """Its relative entropy from f, in bits."""
        return float(relative_entropies(self.columns, self.frequencies).sum())

    @cached_property
    def scores(self) -> np.ndarray:
        """[column, letter] log2(theta / f), in `UNITS`."""
        return fitted_log_odds(self.columns, self.frequencies)

    @cached_property
    def best_log_odds(self) -> int:
        """Of its best word, in `UNITS`. That word is a site, however rare the motif is."""
        return max(int(self.scores.max(axis=1).sum()) + round(self.log2_rate * UNITS), 0)

    @property
    def gaps(self) -> list[Gap]:
        """The lengths of each, in all its spacings."""
        widths = [len(box) for box in self.boxes[:-1]]
        lengths = np.diff([it.starts for it in self.spacings]) - np.array(widths, int)
        return [tuple(np.unique(it).tolist()) for it in lengths.T]

    def offsets(self, spacing: Spacing) -> np.ndarray:
        """[column] its place in a site."""
        pairs = zip(spacing.starts, self.boxes, strict=True)
        return np.concatenate([start + np.arange(len(box)) for start, box in pairs])

    def laid_out(self, rows: np.ndarray, spacing: Spacing, filler: np.ndarray) -> np.ndarray:
        offsets = self.offsets(spacing)
        matrix = np.tile(filler, (offsets[-1] + 1, 1))
        matrix[offsets] = rows
        return matrix


@dataclass(frozen=True, eq=False)
class Expectation:
    """What one pass says of one motif."""

    motif: JointMotif
    odds: np.ndarray  # [sequence] Omega: that it has a site
    # [FLANK + column, letter] weighted letters of its sites. Only a motif of one box has them.
    counts: np.ndarray
    _winners: np.ndarray  # as `scan` packs them, and labelled from its own first matrix
    _strands: int

    @property
    def posteriors(self) -> np.ndarray:
        """[sequence] that it has a site."""
        return self.odds / (1 + self.odds.astype(float))

    @property
    def affinities(self) -> np.ndarray:
        """[sequence] x of equation 20, from 0 to its ceiling."""
        odds = self.odds.astype(float)
        return np.log((1 + odds) / (1 + _SATURATION * odds))

    @property
    def affinity_slopes(self) -> np.ndarray:
        """[sequence] the derivative of x by ln(1 + Omega)."""
        return (1 - _SATURATION) / (1 + _SATURATION * self.odds.astype(float))

    @property
    def log_odds(self) -> np.ndarray:
        """[place] in `UNITS`, whatever its spacing."""
        return self.motif.best_log_odds - (self._winners & (1 << STRAND_SHIFT) - 1)

    @property
    def positions(self) -> np.ndarray:
        """[place] where it begins."""
        return (self._winners & (1 << LABEL_SHIFT) - 1) >> POSITION_SHIFT

    def sites(self, least_log_odds: int) -> Places:
        """Return those places, less any that overlap an equal one, as in a run of one letter."""
        places = self.places(least_log_odds)
        return apart(places, np.arange(len(places.reverse)))

    def places(self, least_log_odds: int) -> Places:
        """Return those that it wins with at least these odds."""
        is_wanted = self.log_odds >= least_log_odds
        spacings, strands = np.divmod(self._winners[is_wanted] >> LABEL_SHIFT, self._strands)
        widths = np.array([len(box) for box in self.motif.boxes])
        forward = np.array([it.starts for it in self.motif.spacings])[spacings]
        mirrored = forward[:, -1:] + widths[-1] - forward - widths
        is_reverse = strands > 0
        offsets = np.where(is_reverse[:, None], mirrored, forward)
        return Places.of(self.positions[is_wanted, None] + offsets, widths.tolist(), is_reverse)


def for_each(
    function: Callable[[Expectation], Outcome], seen: Sequence[Expectation]
) -> list[Outcome]:
    """On several threads, if there are sequences enough to keep them out of one another's way."""
    is_large = bool(seen) and len(seen[0].odds) > _SEQUENCES_WORTH_THREADS
    with allowing(allowed() if is_large else 1):
        return each(function, seen)


class Mixture(NamedTuple):
    """Sequences in which motifs can be made to compete. They stay on the device between passes."""

    backend: Backend
    sequences: Sequences
    strands: int

    def expect(
        self,
        motifs: Sequence[JointMotif],
        weights: Sequence[np.ndarray] | None = None,
        each_alone: bool = False,
    ) -> list[Expectation]:
        """Make one pass. Letters are counted only if each motif has `weights` for the sequences."""
        if not motifs:
            return []
        rounded = np.zeros((len(motifs), len(self.sequences)), np.int16)
        scales = np.ones(len(motifs))
        # Most motifs have the very same weights.
        first_with: dict[int, int] = {}
        for number, own in enumerate(weights or ()):
            first = first_with.setdefault(id(own), number)
            if first == number:
                scales[number] = _LARGEST_WEIGHT / max(np.abs(own).max(), 1e-12)
                rounded[number] = np.rint(own * scales[number])
            else:
                scales[number] = scales[first]
                rounded[number] = rounded[first]
        competitors = _competitors(motifs, self.strands, each_alone)
        packed = PackedSequences(self.sequences.codes, self.sequences.starts)
        statistics = compete(self.backend, packed, competitors, rounded)

        odds = statistics.odds
        odds /= 1 << competition.ODDS_SHIFT
        counts = np.split(statistics.counts[:, :-1], competitors.first_rows[1:-1])
        firsts = competitors.motifs.searchsorted(np.arange(len(motifs) + 1))
        winners = np.split(
            statistics.winners, statistics.winners.searchsorted(firsts << LABEL_SHIFT)
        )
        expectations = []
        for number, (motif, first) in enumerate(zip(motifs, firsts, strict=False)):
            own = counts[first] + (counts[first + 1][::-1, ::-1] if self.strands == 2 else 0)
            letters = own / (scales[number] * (1 << competition.POSTERIOR_SHIFT))
            own_winners = winners[number + 1] - (first << LABEL_SHIFT)
            expectations.append(
                Expectation(motif, odds[number], letters, own_winners, self.strands)
            )
        return expectations

    def expect_beside(self, motifs: Sequence[JointMotif], sure: int) -> list[Expectation]:
        """The first `sure` of them lose no site to the rest, which may be chance."""
        rest = self.expect(motifs)[sure:] if sure < len(motifs) else []
        return self.expect(motifs[:sure]) + rest


def _competitors(motifs: Sequence[JointMotif], strands: int, each_alone: bool) -> Competitors:
    matrices = []
    best_log_odds = []
    owners = []
    for number, motif in enumerate(motifs):
        no_scores = np.zeros(len(motif.frequencies), np.int64)
        for spacing in motif.spacings:
            forward = motif.laid_out(motif.scores, spacing, no_scores)
            matrices += [forward, forward[::-1, ::-1]][:strands]
            log_odds = motif.best_log_odds + round(spacing.log2_probability * UNITS)
            best_log_odds += [log_odds] * strands
            owners += [number] * strands
    return Competitors.of(matrices, best_log_odds, owners, each_alone)

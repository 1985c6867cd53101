"""The E-step of a motif model (docs/model.md, equations 4, 5, 11 and 12), and its packed data.

Finders do not see these arrays: `compute/nucleotide_em.py` packs and unpacks them.

Starts fall into groups that hold at most one site each: whole sequences under ZOOPS, and short blocks
under ANR. ANR is for one box only: with a variable gap, one site could start in two blocks and be
counted twice. Under ZOOPS the sequences are lined up by an anchor (their centres, starts or ends),
and an offset counts along that line.

A distant model may have gaps of `GAPS` letters or more. They may cover masked letters, and it has no
preferred position. Only a batch with room for `DISTANT_GAPS` lengths can hold one.

All is in integers, so that every backend agrees to the bit. Scores are in sixteenths of a bit, except
a PWM's, which are in quarters so that penalties fit a byte. Probabilities are in units of 2**-16.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.model.motif_model import ANCHORS, POSITION_UNITS
from gpumotif.model.parameters import BLOCK, GAPS, MARGIN, MAX_BOXES, MAX_WIDTH, POSTERIOR_CUT_BITS
from gpumotif.model.threads import in_parts

UNITS = POSITION_UNITS  # in a bit
MATRIX_UNITS = 4
IMPOSSIBLE = -16_000
CUT = POSTERIOR_CUT_BITS * UNITS
ONE = 1 << 16
PADDING = 256  # ambiguous letters before and after the sequences
LISTING_SLACK = 5 * UNITS  # by which the odds of a listed start may fall short of even
NO_LIMIT = 30_000
# A site's key is its start, its strand and its score.
START_SHIFT = 17
STRAND_SHIFT = 16
# The columns of `SufficientStatistics.totals`.
SITES, GROUPS, LOG_LIKELIHOOD = range(3)
_LETTERS_AT_A_TIME = 2**17  # so that NumPy's intermediate arrays stay in the cache

POWERS = np.rint(2.0 ** (20 - np.arange(CUT) / UNITS)).astype(np.int32)  # [score below the top]
LOGS = np.rint(np.log2(1 + (np.arange(4096) + 0.5) / 4096) * ONE).astype(np.int32)  # of a mantissa


class PaddedSequences(NamedTuple):
    codes: np.ndarray
    pairs: np.ndarray  # [position] its base and the next, in four bits
    clear: np.ndarray  # [position] letters before the next ambiguous one, up to 255
    # Running sum of log(a letter's frequency / its background probability in context) within each
    # sequence. It wraps round.
    context: np.ndarray
    starts: np.ndarray  # of the sequences, and the end of the last
    weights: np.ndarray  # [sequence] up to `ONE`
    shifts: np.ndarray  # [anchor, sequence] the offset of its first letter
    offsets: int  # more than any offset, by a vector's length
    strands: int

    @classmethod
    def of(
        cls,
        codes: np.ndarray,
        clear: np.ndarray,
        context: np.ndarray,
        starts: np.ndarray,
        weights: np.ndarray,
        strands: int,
    ) -> "PaddedSequences":
        """The `weights` are from 0 to 1. Sequences of one length need only one anchor."""
        pairs = np.zeros_like(codes)

        def pair_up(first: int, stop: int) -> None:
            for start in range(first, stop, _LETTERS_AT_A_TIME):
                bases = codes[start : min(start + _LETTERS_AT_A_TIME, stop) + 1] & 3
                pairs[start : start + len(bases) - 1] = bases[:-1] * 4 + bases[1:]

        in_parts(pair_up, len(codes) - 1, len(codes))
        sizes = np.diff(starts)
        spare = sizes.max() - sizes
        shifts = np.array([spare // 2, 0 * spare, spare][: len(ANCHORS) if spare.any() else 1])
        whole_weights = np.rint(weights * ONE).astype(np.int32)
        offsets = int(sizes.max()) + BLOCK
        return cls(codes, pairs, clear, context, starts, whole_weights, shifts, offsets, strands)

    @property
    def span(self) -> int:
        """The positions of its sequences."""
        return int(self.starts[-1] - self.starts[0])

    def sample(self, is_chosen: np.ndarray) -> "PaddedSequences":
        """Some of the sequences, with their context and their offsets as they are here."""
        if is_chosen.all():
            return self
        edges = np.flatnonzero(np.diff(is_chosen, prepend=False, append=False))
        runs = [(0, PADDING), *self.starts[edges].reshape(-1, 2).tolist(), (0, PADDING)]

        def of_runs(by_position: np.ndarray) -> np.ndarray:
            return np.concatenate([by_position[start:stop] for start, stop in runs])

        return self._replace(
            codes=of_runs(self.codes),
            pairs=of_runs(self.pairs),
            clear=of_runs(self.clear),
            context=of_runs(self.context),
            starts=np.append(0, np.diff(self.starts)[is_chosen].cumsum()) + PADDING,
            weights=self.weights[is_chosen],
            shifts=self.shifts.compress(is_chosen, axis=1),
        )


class PackedModels(NamedTuple):
    """A batch of `MotifModel`s, with the model as each array's first axis."""

    boxes: np.ndarray
    widths: np.ndarray  # [box]
    scores: np.ndarray  # [box, column, letter] the PWM: log(theta / letter frequency)
    gap_ranges: np.ndarray  # [gap, (shortest, longest)]
    gap_scores: np.ndarray  # [gap, length] log d
    no_site_odds: np.ndarray  # log((1 - gamma) / gamma)
    is_zoops: np.ndarray
    is_distant: np.ndarray
    anchor: np.ndarray
    offset_scores: np.ndarray  # [strand, offset] log rho
    # The E-step reads none of these:
    is_palindrome: np.ndarray
    probabilities: np.ndarray  # [box, column, letter] theta
    sites: np.ndarray  # how many are expected
    log_bayes_factor: np.ndarray  # in bits
    position_bits: np.ndarray  # the log Bayes factor for a preferred position

    @classmethod
    def zeros(cls, count: int, offsets: int, gap_lengths: int = GAPS) -> "PackedModels":
        def zeros(dtype: type, *shape: int) -> np.ndarray:
            return np.zeros((count, *shape), dtype)

        return cls(
            boxes=zeros(np.int32),
            widths=zeros(np.int32, MAX_BOXES),
            scores=zeros(np.int32, MAX_BOXES, MAX_WIDTH, 4),
            gap_ranges=zeros(np.int32, MAX_BOXES, 2),
            gap_scores=zeros(np.int32, MAX_BOXES, gap_lengths),
            no_site_odds=zeros(np.int32),
            is_zoops=zeros(np.int32),
            is_distant=zeros(np.int32),
            anchor=zeros(np.int32),
            offset_scores=zeros(np.int16, 2, offsets),
            is_palindrome=zeros(np.int32),
            probabilities=zeros(float, MAX_BOXES, MAX_WIDTH, 4),
            sites=zeros(float),
            log_bayes_factor=zeros(float),
            position_bits=zeros(float),
        )

    @classmethod
    def joined(cls, batches: "list[PackedModels]") -> "PackedModels":
        return cls(*map(np.concatenate, zip(*batches, strict=True)))

    @property
    def size(self) -> int:
        return len(self.boxes)

    @property
    def gap_lengths(self) -> int:
        """That it has room for."""
        return int(self.gap_scores.shape[2])

    def take(self, chosen: np.ndarray | list[int] | slice) -> "PackedModels":
        numbers = np.arange(self.size)[chosen]
        return PackedModels(*(array.take(numbers, axis=0) for array in self))


E_STEP_FIELDS = PackedModels._fields.index("is_palindrome")


class SufficientStatistics(NamedTuple):
    """Equation 12: sums over all starts, weighted by their posteriors, in the motif's own direction."""

    letters: np.ndarray  # [model, box, column + MARGIN, letter]
    gaps: np.ndarray  # [model, gap, length]
    totals: np.ndarray  # [model, (SITES, GROUPS, LOG_LIKELIHOOD)]
    starts: np.ndarray  # [model, strand, offset] of the leftmost box, under ZOOPS

    @staticmethod
    def shapes(models: int, offsets: int, gap_lengths: int) -> list[tuple[int, ...]]:
        return [
            (models, MAX_BOXES, MAX_WIDTH + 2 * MARGIN, 4),
            (models, MAX_BOXES, gap_lengths),
            (models, 3),
            (models, 2, offsets),
        ]


class LikelySites(NamedTuple):
    """Scores leave out the best score of the model's PWMs."""

    rows: np.ndarray  # [site, (its key, the lengths of its gaps from the left)] in any order
    # [group, (its possible starts, their highest score)]. A group's slot is its sequence's number,
    # to which a block adds its start over `BLOCK`.
    surveys: np.ndarray

    @staticmethod
    def slots(padded: PaddedSequences, model: PackedModels) -> int:
        return len(padded.starts) - 1 + (0 if model.is_zoops[0] else len(padded.codes) // BLOCK)


@Operation
def expect(padded: PaddedSequences, models: PackedModels, /) -> SufficientStatistics:
    """The E-step for a batch of motif models."""


@Operation
def likely_sites(
    padded: PaddedSequences, model: PackedModels, lone_site_odds: int, min_pwm_score: int, /
) -> LikelySites:
    """The starts whose score nearly makes up for the odds against a site in their group, or for the
    `lone_site_odds`; and those that reach the `min_pwm_score`."""


@expect.measuring
def _work_of_expect(padded: PaddedSequences, models: PackedModels) -> int:
    return int(models.boxes.sum()) * padded.span

"""The data of expectation-maximisation (EM), in integers so that every backend agrees to the bit.

A model is one to four boxes with a distribution of lengths for each gap. Positions fall into
groups that hold at most one site each: whole sequences, or short blocks, which allows any number
of sites in a sequence. Blocks are for one box only: with a variable gap, one site could start in
two blocks and be counted twice. Given its start and strand, a site takes its best gap lengths.

A model with one site in a sequence also has a prior over where that site starts. Sequences are
lined up by an anchor (their centres, starts or ends), and an offset counts along that line.

Scores are in sixteenths of a bit, except a matrix's, which are in quarters so that penalties fit
a byte. Probabilities are in units of 2**-16.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation

MAX_BOXES = 4
MAX_WIDTH = 30
MARGIN = 4  # columns that are counted on each side of a box, so that it can grow
GAPS = 48  # a gap is shorter than this
BLOCK = 32
UNITS = 16  # in a bit
MATRIX_UNITS = 4
IMPOSSIBLE = -16_000
CUT = 6 * UNITS  # a site this far behind the best of its group is left out
ONE = 1 << 16
ANCHORS = ("centre", "start", "end")
PADDING = 256  # ambiguous letters before and after the sequences
LEEWAY = 5 * UNITS  # by which a likely site's odds may fall short of even
NO_LIMIT = 30_000
# A site's key is its start, its strand, the lengths of its gaps from the left, and its score.
START_SHIFT, STRAND_SHIFT, GAP_SHIFT, GAP_BITS = 35, 34, 16, 6

WEIGHTS = np.rint(2.0 ** (20 - np.arange(CUT) / UNITS)).astype(np.int32)
LOGS = np.rint(np.log2(1 + (np.arange(4096) + 0.5) / 4096) * ONE).astype(np.int32)  # of a mantissa


class PaddedSequences(NamedTuple):
    codes: np.ndarray
    pairs: np.ndarray  # [position] its base and the next, in four bits
    clear: np.ndarray  # [position] letters before the next ambiguous one, up to 255
    # Running sum of log(a letter's frequency / its background probability in context) within each
    # sequence. It wraps round.
    context: np.ndarray
    starts: np.ndarray  # of the sequences, and the end of the last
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
        strands: int,
    ) -> "PaddedSequences":
        pairs, sizes = (codes & 3) << 2 | np.roll(codes, -1) & 3, np.diff(starts)
        spare = sizes.max() - sizes
        shifts = np.array([spare // 2, 0 * spare, spare][: len(ANCHORS) if spare.any() else 1])
        return cls(codes, pairs, clear, context, starts, shifts, int(sizes.max()) + BLOCK, strands)


class Models(NamedTuple):
    """A batch, with the model as each array's first axis."""

    boxes: np.ndarray
    widths: np.ndarray  # [box]
    scores: np.ndarray  # [box, column, letter] log-odds against the letter frequencies
    gap_ranges: np.ndarray  # [gap, (shortest, longest)]
    gap_scores: np.ndarray  # [gap, length] log-probabilities
    odds: np.ndarray  # log-odds that a group has no site
    per_sequence: np.ndarray  # whether groups are sequences
    anchor: np.ndarray
    offset_scores: np.ndarray  # [strand, offset] log-odds of a start there, against an even spread
    # The E-step reads none of these:
    palindrome: np.ndarray
    matrices: np.ndarray  # [box, column, letter] probabilities
    sites: np.ndarray  # how many are expected
    evidence: np.ndarray  # in bits, for the model against the background alone
    position_evidence: np.ndarray  # the part of that which is owed to where the sites lie

    @classmethod
    def zeros(cls, count: int, offsets: int) -> "Models":
        def zeros(dtype: type, *shape: int) -> np.ndarray:
            return np.zeros((count, *shape), dtype)

        return cls(
            boxes=zeros(np.int32),
            widths=zeros(np.int32, MAX_BOXES),
            scores=zeros(np.int32, MAX_BOXES, MAX_WIDTH, 4),
            gap_ranges=zeros(np.int32, MAX_BOXES, 2),
            gap_scores=zeros(np.int32, MAX_BOXES, GAPS),
            odds=zeros(np.int32),
            per_sequence=zeros(np.int32),
            anchor=zeros(np.int32),
            offset_scores=zeros(np.int16, 2, offsets),
            palindrome=zeros(np.int32),
            matrices=zeros(float, MAX_BOXES, MAX_WIDTH, 4),
            sites=zeros(float),
            evidence=zeros(float),
            position_evidence=zeros(float),
        )

    @classmethod
    def joined(cls, batches: "list[Models]") -> "Models":
        return cls(*map(np.concatenate, zip(*batches, strict=True)))

    @property
    def size(self) -> int:
        return len(self.boxes)

    def take(self, chosen: np.ndarray | list[int] | slice) -> "Models":
        numbers = np.arange(self.size)[chosen]
        return Models(*(array.take(numbers, axis=0) for array in self))


class Expected(NamedTuple):
    """Sums over all sites, weighted by their probabilities, in the motif's own direction."""

    letters: np.ndarray  # [model, box, column + MARGIN, letter]
    gaps: np.ndarray  # [model, gap, length]
    totals: np.ndarray  # [model, (sites, groups, log2 of the likelihood over that of no sites)]
    starts: np.ndarray  # [model, strand, offset] of the leftmost box, where groups are sequences

    @staticmethod
    def shapes(models: int, offsets: int) -> list[tuple[int, ...]]:
        return [
            (models, MAX_BOXES, MAX_WIDTH + 2 * MARGIN, 4),
            (models, MAX_BOXES, GAPS),
            (models, 3),
            (models, 2, offsets),
        ]


class LikelySites(NamedTuple):
    """Scores leave out the best score of the model's matrices."""

    keys: np.ndarray  # in any order
    # [group, (its possible starts, their highest score)]. A group's slot is its sequence's number,
    # to which a block adds its start over `BLOCK`.
    surveys: np.ndarray

    @staticmethod
    def slots(padded: PaddedSequences, model: Models) -> int:
        return len(padded.starts) - 1 + (0 if model.per_sequence[0] else len(padded.codes) // BLOCK)


@Operation
def expect(padded: PaddedSequences, models: Models, /) -> Expected:
    """The E-step for a batch of motif models."""


@Operation
def likely_sites(
    padded: PaddedSequences, model: Models, alone: int, least_by_matrix: int, /
) -> LikelySites:
    """The starts that nearly make up for the odds against a site in their group, or for the odds
    `alone`; and those whose matrix scores at least so much."""

"""EM on DNA or RNA, in terms of `MotifModel`s. This packs them for the kernels, and unpacks the answers."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpumotif.compute import mixture
from gpumotif.compute.backend import Backend
from gpumotif.compute.mixture import (
    MATRIX_UNITS,
    ONE,
    PADDING,
    UNITS,
    PackedModels,
    PaddedSequences,
)
from gpumotif.compute.mixture.candidates import site_candidates
from gpumotif.compute.prediction import Pieces, Predictor, predict
from gpumotif.compute.refinement import Priors, refine
from gpumotif.compute.refinement.columns import ColumnPrior
from gpumotif.compute.refinement.even_spread import chance_offsets
from gpumotif.compute.windows import clear_runs
from gpumotif.compute.word_counts import WordTallies, best_words, count_words
from gpumotif.model.motif_model import ANY_WIDTH, MotifModel, SiteCandidates, Widths
from gpumotif.model.parameters import (
    BLOCK,
    GAPS,
    MAX_WIDTH,
    MIN_WIDTH,
    SEED_MAX_OCCUPANCY,
    SEED_MIN_SITES,
    SEED_OCCUPANCY,
    ColumnHmm,
)
from gpumotif.model.sequences import Sequences

_SAMPLED_RUNS = 200


@dataclass(frozen=True, eq=False)
class PackedLetters:
    """What follows from some letters alone, and so serves under any background."""

    sequences: Sequences
    weights: np.ndarray  # [sequence] from 0 to 1
    both_strands: bool

    @cached_property
    def piece_starts(self) -> np.ndarray:
        """Of the sequences, or of the pieces of very long ones; and the end of the last."""
        return Pieces.of(self.sequences.codes, self.sequences.starts).starts

    @cached_property
    def count(self) -> int:
        return self.sequences.letter_count()

    @cached_property
    def longest_runs(self) -> np.ndarray:
        """Of unambiguous letters in each piece, up to 255."""
        return np.maximum.reduceat(self._padded.clear, self._padded.starts[:-1])

    @property
    def anchors(self) -> int:
        """How many of the `ANCHORS` differ here."""
        return len(self._padded.shifts)

    @cached_property
    def _padded(self) -> PaddedSequences:
        starts = self.piece_starts + PADDING
        codes = np.pad(self.sequences.codes, PADDING, constant_values=4)
        codes[starts - 1] = 4  # so that no site lies in two pieces
        weights = self.weights[self.sequences.index_at(self.piece_starts[:-1])]
        no_context = np.empty(0, np.int16)
        strands = 1 + self.both_strands
        return PaddedSequences.of(codes, clear_runs(codes), no_context, starts, weights, strands)

    @cached_property
    def _chance_offsets(self) -> np.ndarray:
        return chance_offsets(self._padded)


class Sample(NamedTuple):
    """An even part of the sequences."""

    padded: PaddedSequences
    scale: float  # the sequences in all, for each one here


@dataclass(frozen=True, eq=False)
class NucleotideEm:
    """Some letters under a background, with a prior on the columns of their motifs."""

    letters: PackedLetters
    frequencies: np.ndarray
    column_hmm: ColumnHmm
    log_likelihood: float  # log2 P0 of all the letters
    _context: np.ndarray  # see `PaddedSequences`
    widths: Widths = ANY_WIDTH
    gap_lengths: int = GAPS  # or `DISTANT_GAPS`: a gap is shorter than this

    @classmethod
    def of(
        cls,
        backend: Backend,
        letters: PackedLetters,
        background: Predictor,
        column_hmm: ColumnHmm,
        widths: Widths = ANY_WIDTH,
        gap_lengths: int = GAPS,
    ) -> "NucleotideEm":
        pieces = Pieces(letters.sequences.codes, letters.piece_starts)
        predictions = predict(backend, pieces, background)
        return cls(
            letters,
            background.frequencies,
            column_hmm,
            predictions.bits,
            predictions.context,
            widths,
            gap_lengths,
        )

    @cached_property
    def padded(self) -> PaddedSequences:
        return self.letters._padded._replace(context=self._context)

    @cached_property
    def priors(self) -> Priors:
        columns = ColumnPrior.around(self.frequencies, self.column_hmm)
        widths = self.widths.within(MIN_WIDTH, MAX_WIDTH)
        return Priors(columns, self.letters._chance_offsets, *widths, self.letters.both_strands)

    def refine(
        self,
        backend: Backend,
        models: Sequence[MotifModel],
        steps: int,
        may_resize: bool,
        sample: Sample | None = None,
    ) -> list[MotifModel]:
        """On a `sample` their bounds are its own, but their numbers of sites are scaled to all the letters."""
        padded, scale = sample or (self.padded, 1)
        packed = self.pack([self.widths.resized(model, self.frequencies) for model in models])
        packed = refine(backend, padded, packed, self.priors, steps, may_resize)
        packed.sites[:] *= scale
        return unpack(packed)

    def sample(self, stride: int) -> Sample:
        """One of every so many short runs of sequences. Which one varies, since an input may have a period."""
        pieces = len(self.padded.starts) - 1
        run = pieces // (stride * _SAMPLED_RUNS) + 1
        group, place = np.divmod(np.arange(pieces) // run, stride)
        runs_in_group = np.append([stride] * group[-1], place[-1] + 1).astype(int)
        choices = np.random.default_rng(0).integers(runs_in_group)
        is_chosen = place == choices[group]
        return Sample(self.padded.sample(is_chosen), pieces / np.count_nonzero(is_chosen))

    def initialised(self, seed: MotifModel) -> MotifModel:
        """As its first E-step would take it."""
        return unpack(self.pack([seed]))[0]

    def expected_letters(self, backend: Backend, model: MotifModel) -> tuple[np.ndarray, float]:
        """Equation 12 for the first box: its counts [MARGIN + column, letter], and the sites."""
        statistics = mixture.expect(backend, self.padded, self.pack([model]))
        return statistics.letters[0, 0] / ONE, statistics.totals[0, mixture.SITES] / ONE

    def site_candidates(
        self, backend: Backend, model: MotifModel, min_score: float, before: float = math.inf
    ) -> SiteCandidates:
        """In the sequences that start `before` that position."""
        packed = self.pack([model])
        padded = self.padded.sample(self.letters.piece_starts[:-1] < before)
        return site_candidates(backend, padded, packed, self.letters.count, min_score)

    def pack(self, models: Sequence[MotifModel]) -> PackedModels:
        """A seed is initialised for these letters. Any other model is as EM left it."""
        batches = []
        for _, run in itertools.groupby(models, lambda it: it.em_state and id(it.em_state[0])):
            some = list(run)
            if some[0].em_state is None:
                batches.append(self._pack_seeds(some))
            else:
                batches.append(some[0].em_state[0].take([it.em_state[1] for it in some]))
        return batches[0] if len(batches) == 1 else PackedModels.joined(batches)

    def _pack_seeds(self, seeds: list[MotifModel]) -> PackedModels:
        packed = PackedModels.zeros(len(seeds), self.padded.offsets, self.gap_lengths)
        pieces = len(self.padded.starts) - 1
        for row, seed in enumerate(seeds):
            is_zoops = seed.is_zoops or bool(seed.gaps)
            # A gap that has grown to the usual limit may need more.
            is_at_limit = any(longest >= GAPS - 1 for _, longest in seed.gaps)
            is_distant = is_at_limit and self.gap_lengths > GAPS
            packed.is_distant[row] = is_distant
            packed.boxes[row] = len(seed.boxes)
            packed.is_zoops[row] = is_zoops
            packed.is_palindrome[row] = seed.is_palindrome
            packed.anchor[row] = seed.anchor
            if is_zoops and not is_distant and seed.position_scores is not None:
                packed.offset_scores[row] = seed.position_scores
            for box, matrix in enumerate(seed.boxes):
                width = packed.widths[row, box] = min(len(matrix), MAX_WIDTH)
                packed.probabilities[row, box, :width] = matrix[:width]
            for gap, lengths in enumerate(seed.gaps):
                shortest, longest = np.clip(lengths, 0, self.gap_lengths - 1).tolist()
                packed.gap_ranges[row, gap] = shortest, longest
                packed.gap_scores[row, gap] = round(-math.log2(longest - shortest + 1) * UNITS)
            groups = pieces if is_zoops else max(self.letters.count / BLOCK, 1)
            sites = packed.sites[row] = max(seed.sites or SEED_OCCUPANCY * pieces, SEED_MIN_SITES)
            no_site_bits = seed.no_site_bits
            if no_site_bits is None:
                occupancy = min(sites / groups, SEED_MAX_OCCUPANCY)
                no_site_bits = math.log2((1 - occupancy) / occupancy)
            packed.no_site_odds[row] = round(no_site_bits * UNITS)
        odds = packed.probabilities / self.frequencies
        packed.scores[odds > 0] = np.rint(np.log2(odds[odds > 0]) * MATRIX_UNITS)
        return packed


@dataclass
class WordCounts:
    """Of the words in some letters, kept up to date as more of those are masked."""

    words: WordTallies
    padded: PaddedSequences  # its `clear` is today's, and its context that of the first count

    @classmethod
    def of(cls, backend: Backend, padded: PaddedSequences, shapes: np.ndarray) -> "WordCounts":
        return cls(count_words(backend, padded, np.zeros_like(padded.clear), shapes), padded)

    def update(self, backend: Backend, clear: np.ndarray) -> None:
        """`clear` is of the same letters, with more masks. Only the words that those break are counted."""
        lost = count_words(backend, self.padded, clear, self.words.shapes)
        left = np.subtract(self.words.tallies, lost.tallies, out=lost.tallies)
        self.words = WordTallies(lost.shapes, left, self.words.places - lost.places)
        self.padded = self.padded._replace(clear=clear)

    def best(self, backend: Backend, frequencies: np.ndarray, count: int) -> np.ndarray:
        """See `word_counts.best_words`."""
        return best_words(backend, self.words, self.padded.strands, np.log2(frequencies), count)


def unpack(packed: PackedModels) -> list[MotifModel]:
    """Each keeps its row as its `em_state`."""
    counts = packed.boxes.tolist()
    widths = packed.widths.tolist()
    gaps = packed.gap_ranges.tolist()
    return [
        MotifModel(
            boxes=[packed.probabilities[row, box, : widths[row][box]] for box in range(count)],
            gaps=gaps[row][: count - 1],
            sites=packed.sites.item(row),
            is_palindrome=bool(packed.is_palindrome.item(row)),
            is_zoops=bool(packed.is_zoops.item(row)),
            anchor=packed.anchor.item(row),
            position_scores=packed.offset_scores[row],
            no_site_bits=packed.no_site_odds.item(row) / UNITS,
            log_bayes_factor=packed.log_bayes_factor.item(row),
            position_bits=packed.position_bits.item(row),
            em_state=(packed, row),
        )
        for row, count in enumerate(counts)
    ]

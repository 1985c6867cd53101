"""Sequences made ready for refinement: with their background, and some letters hidden."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpumotif.compute.mixture import PADDING, PaddedSequences
from gpumotif.compute.windows import clear_runs
from gpumotif.finders.find.background import Choices, Fit, fit_background, simple_repeats
from gpumotif.finders.find.columns import NATURAL, ColumnPrior, Kinds
from gpumotif.finders.find.position import chance_offsets
from gpumotif.finders.find.predictor import predict
from gpumotif.model.sequences import Sequences
from gpumotif.stats.background import Background

_PIECE = 1_000


@dataclass(frozen=True, eq=False)
class ModelledSequences:
    sequences: Sequences
    choices: Choices
    fit: Fit
    context: np.ndarray  # see `PaddedSequences`
    bits: float  # the log-probability of all the letters, with the background's price paid
    lessons: Sequences  # the letters that the background has learnt from
    kinds: Kinds = NATURAL  # of the columns that its motifs are expected to have

    @classmethod
    def of(cls, sequences: Sequences, choices: Choices) -> "ModelledSequences":
        return cls._under(sequences, choices, fit_background(sequences.codes, choices), sequences)

    @classmethod
    def _under(
        cls, sequences: Sequences, choices: Choices, fit: Fit, lessons: Sequences
    ) -> "ModelledSequences":
        context, _, bits = predict(fit.predictor, sequences.codes)
        return cls(sequences, choices, fit, context, float(bits[0]) - fit.cost, lessons)

    def without(self, hidden: np.ndarray) -> "ModelledSequences":
        """Under the same background. One that learnt from what is left would find the hidden words
        rare, and every word that begins like them a surprise."""
        return self._under(self.sequences.masked(hidden), self.choices, self.fit, self.lessons)

    def showing(self, sequences: Sequences) -> "ModelledSequences":
        """The same background, with other letters hidden."""
        return dataclasses.replace(self, sequences=sequences)

    def fitted_without(self, hidden: np.ndarray) -> "ModelledSequences":
        """The same letters, under a background that has not learnt from some of them."""
        lessons = self.lessons.masked(hidden)
        fit = fit_background(lessons.codes, self.choices)
        own = self._under(self.sequences, self.choices, fit, lessons)
        return self._lending_to(dataclasses.replace(own, kinds=self.kinds))

    def expecting(self, kinds: Kinds) -> "ModelledSequences":
        return self._lending_to(dataclasses.replace(self, kinds=kinds))

    def _lending_to(self, other: "ModelledSequences") -> "ModelledSequences":
        """It has the same letters, so it need not work out, or hold, what follows from them again."""
        padded = self.padded._replace(context=other.context)
        vars(other).update(
            padded=padded, chance_offsets=self.chance_offsets, in_repeat=self.in_repeat
        )
        return other

    @property
    def both_strands(self) -> bool:
        return self.choices.both_strands

    @property
    def background(self) -> Background:
        return self.fit.chain.words

    @cached_property
    def padded(self) -> PaddedSequences:
        """Very long sequences are cut into pieces, since they will have more than one site."""
        starts = self.sequences.starts
        cuts = [
            np.arange(starts[at] + _PIECE, starts[at + 1] - _PIECE, _PIECE)
            for at in np.flatnonzero(np.diff(starts) > 3 * _PIECE + 1)
        ]
        starts = np.sort(np.concatenate([starts, *cuts])) + PADDING
        codes = np.pad(self.sequences.codes, PADDING, constant_values=4)
        codes[starts - 1] = 4  # so that no site lies in two pieces
        return PaddedSequences.of(
            codes, clear_runs(codes), self.context, starts, 1 + self.both_strands
        )

    @cached_property
    def chance_offsets(self) -> np.ndarray:
        return chance_offsets(self.padded)

    @cached_property
    def prior(self) -> ColumnPrior:
        return ColumnPrior.around(self.background.frequencies, self.kinds)

    @cached_property
    def letters(self) -> int:
        return int(np.count_nonzero(self.sequences.codes < 4))

    @cached_property
    def longest_runs(self) -> np.ndarray:
        """Of unambiguous letters in each sequence or piece, up to 255."""
        return np.maximum.reduceat(self.padded.clear, self.padded.starts[:-1])

    @cached_property
    def in_repeat(self) -> np.ndarray:
        return simple_repeats(self.sequences.codes, self.background.frequencies)

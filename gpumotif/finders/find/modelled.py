"""Sequences made ready for refinement: with their background, and some letters hidden."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.mixture import PADDING, PaddedSequences
from gpumotif.compute.prediction import Pieces, predict
from gpumotif.compute.refinement import Priors
from gpumotif.compute.refinement.columns import NATURAL, ColumnPrior, Kinds
from gpumotif.compute.windows import clear_runs
from gpumotif.finders.find.background import Choices, Fit, fit_background, simple_repeats
from gpumotif.finders.find.position import chance_offsets
from gpumotif.model.sequences import Sequences
from gpumotif.stats.background import Background


@dataclass(frozen=True, eq=False)
class ModelledSequences:
    backend: Backend  # for the work that is not shared out
    sequences: Sequences
    choices: Choices
    fit: Fit
    context: np.ndarray  # see `PaddedSequences`
    bits: float  # the log-probability of all the letters, with the background's price paid
    lessons: Sequences  # the letters that the background has learnt from
    kinds: Kinds = NATURAL  # of the columns that its motifs are expected to have

    @classmethod
    def of(cls, backend: Backend, sequences: Sequences, choices: Choices) -> "ModelledSequences":
        fit = fit_background(backend, sequences, choices)
        return cls(
            backend, sequences, choices, fit, *_predicted(backend, sequences, fit), sequences
        )

    def _under(self, sequences: Sequences, fit: Fit, lessons: Sequences) -> "ModelledSequences":
        predicted = _predicted(self.backend, sequences, fit)
        return ModelledSequences(self.backend, sequences, self.choices, fit, *predicted, lessons)

    def without(self, hidden: np.ndarray) -> "ModelledSequences":
        """Under the same background. One that learnt from what is left would find the hidden words
        rare, and every word that begins like them a surprise."""
        return self._under(self.sequences.masked(hidden), self.fit, self.lessons)

    def showing(self, sequences: Sequences) -> "ModelledSequences":
        """The same background, with other letters hidden."""
        return dataclasses.replace(self, sequences=sequences)

    def fitted_without(self, hidden: np.ndarray) -> "ModelledSequences":
        """The same letters, under a background that has not learnt from some of them."""
        lessons = self.lessons.masked(hidden)
        fit = fit_background(self.backend, lessons, self.choices)
        own = self._under(self.sequences, fit, lessons)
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
        starts = Pieces.of(self.sequences.codes, self.sequences.starts).starts + PADDING
        codes = np.pad(self.sequences.codes, PADDING, constant_values=4)
        codes[starts - 1] = 4  # so that no site lies in two pieces
        return PaddedSequences.of(
            codes, clear_runs(codes), self.context, starts, 1 + self.both_strands
        )

    @cached_property
    def chance_offsets(self) -> np.ndarray:
        return chance_offsets(self.padded)

    @cached_property
    def priors(self) -> Priors:
        columns = ColumnPrior.around(self.background.frequencies, self.kinds)
        return Priors(columns, self.chance_offsets)

    @cached_property
    def letters(self) -> int:
        return int(np.count_nonzero(self.sequences.codes < 4))

    @cached_property
    def longest_runs(self) -> np.ndarray:
        """Of unambiguous letters in each sequence or piece, up to 255."""
        return np.maximum.reduceat(self.padded.clear, self.padded.starts[:-1])

    @cached_property
    def in_repeat(self) -> np.ndarray:
        return simple_repeats(self.backend, self.sequences, self.background.frequencies)


def _predicted(backend: Backend, sequences: Sequences, fit: Fit) -> tuple[np.ndarray, float]:
    context, _, bits = predict(backend, Pieces.of(sequences.codes, sequences.starts), fit.predictor)
    return context, bits - fit.cost

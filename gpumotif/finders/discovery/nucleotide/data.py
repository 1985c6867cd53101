"""DNA or RNA under a background, ready for EM."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.nucleotide_em import NucleotideEm, PackedLetters
from gpumotif.finders.background.nucleotide import (
    ChainChoices,
    NucleotideBackground,
    fit_background,
)
from gpumotif.finders.preprocess.dataset import MaskedDataset
from gpumotif.finders.preprocess.repeats import simple_repeats
from gpumotif.model.motif_model import ANY_WIDTH, MotifModel, SiteCandidates, Widths
from gpumotif.model.parameters import JASPAR_COLUMNS, ColumnHmm
from gpumotif.model.sequences import Sequences
from gpumotif.run.runner import Runner


@dataclass(frozen=True, eq=False)
class NucleotideData:
    runner: Runner
    dataset: MaskedDataset
    choices: ChainChoices
    background: NucleotideBackground
    training: Sequences  # the letters that the background was fitted to
    em: NucleotideEm
    # Which positions are in simple repeats. It is worked out once for these letters, when first needed.
    in_simple_repeat: Callable[[], np.ndarray]

    @classmethod
    def of(
        cls,
        runner: Runner,
        dataset: MaskedDataset,
        choices: ChainChoices,
        widths: Widths = ANY_WIDTH,
    ) -> "NucleotideData":
        background = fit_background(runner.following, dataset.fitted, choices)
        return cls._under(runner, dataset, choices, background, dataset.fitted, widths)

    @classmethod
    def _under(
        cls,
        runner: Runner,
        dataset: MaskedDataset,
        choices: ChainChoices,
        background: NucleotideBackground,
        training: Sequences,
        widths: Widths,
    ) -> "NucleotideData":
        backend = runner.following
        letters = PackedLetters(dataset.fitted, dataset.weights, dataset.both_strands)
        em = NucleotideEm.of(backend, letters, background.predictor, JASPAR_COLUMNS, widths)
        repeats = functools.partial(simple_repeats, backend, dataset.fitted, background.frequencies)
        return cls(runner, dataset, choices, background, training, em, functools.cache(repeats))

    def with_dataset(self, dataset: MaskedDataset) -> "NucleotideData":
        """Under the same background. One that was fitted to what is left would find the erased words
        rare, and every word that begins like them a surprise."""
        return self._under(
            self.runner, dataset, self.choices, self.background, self.training, self.em.widths
        )

    def with_background_blind_to(self, positions: np.ndarray) -> "NucleotideData":
        """The same letters, under a background that is fitted again without some of them."""
        backend = self.runner.following
        training = self.training.masked(positions)
        background = fit_background(backend, training, self.choices)
        em = NucleotideEm.of(
            backend, self.em.letters, background.predictor, self.em.column_hmm, self.em.widths
        )
        return replace(self, background=background, training=training, em=em)

    def with_column_prior(self, hmm: ColumnHmm) -> "NucleotideData":
        return replace(self, em=replace(self.em, column_hmm=hmm))

    @property
    def sequences(self) -> Sequences:
        return self.dataset.fitted

    @property
    def letter_count(self) -> int:
        return self.em.letters.count

    @property
    def frequencies(self) -> np.ndarray:
        return self.background.frequencies

    @property
    def penalised_log_likelihood(self) -> float:
        """Of the letters with no motif, in bits."""
        return self.em.log_likelihood - self.background.penalty

    @functools.cached_property
    def _em_with_copies(self) -> NucleotideEm:
        letters = replace(self.em.letters, sequences=self.dataset.reported)
        return replace(self.em, letters=letters)

    def site_candidates(
        self, model: MotifModel, in_copies: bool = False, min_score: float = np.inf
    ) -> SiteCandidates:
        em = self._em_with_copies if in_copies else self.em
        return em.site_candidates(self.runner.following, model, min_score)

    def refined(
        self, models: Sequence[MotifModel], steps: int, may_resize: bool = True
    ) -> list[MotifModel]:
        """After so many steps of EM. Each model goes its own way, so threads and GPUs share them out."""
        if not models:
            return []
        self.em.prepare()

        def refine(backend: Backend, portion: np.ndarray) -> list[MotifModel]:
            return self.em.refine(backend, [models[at] for at in portion], steps, may_resize)

        portions = self.runner.portions(len(models))
        done = [model for some in self.runner.map(refine, portions) for model in some]
        return [done[at] for at in np.argsort(np.concatenate(portions))]

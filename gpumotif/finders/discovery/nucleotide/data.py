"""DNA or RNA under a background, ready for EM."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpumotif.compute.nucleotide_em import NucleotideEm, PackedLetters, Sample
from gpumotif.finders.background.nucleotide import (
    ChainChoices,
    NucleotideBackground,
    fit_background,
)
from gpumotif.finders.preprocess.dataset import MaskedDataset
from gpumotif.finders.preprocess.repeats import simple_repeats
from gpumotif.model.motif_model import ANY_WIDTH, MotifModel, SiteCandidates, Widths
from gpumotif.model.parameters import DISTANT_GAPS, GAPS, JASPAR_COLUMNS, ColumnHmm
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
    in_simple_repeat: np.ndarray  # [position]
    partner_gaps: int  # another box is sought at gaps shorter than this

    @classmethod
    def of(
        cls,
        runner: Runner,
        dataset: MaskedDataset,
        choices: ChainChoices,
        widths: Widths = ANY_WIDTH,
        distant_reach: int | None = None,
    ) -> "NucleotideData":
        backend = runner.backend
        background = fit_background(backend, dataset.fitted, choices)
        letters = PackedLetters(dataset.fitted, dataset.weights, dataset.both_strands)
        gap_lengths = GAPS if distant_reach is None else DISTANT_GAPS
        em = NucleotideEm.of(
            backend, letters, background.predictor, JASPAR_COLUMNS, widths, gap_lengths
        )
        partner_gaps = max(GAPS, distant_reach or 0)
        in_repeat = simple_repeats(backend, dataset.fitted, background.frequencies)
        return cls(
            runner, dataset, choices, background, dataset.fitted, em, in_repeat, partner_gaps
        )

    def with_dataset(
        self, dataset: MaskedDataset, blind_to: np.ndarray | None = None
    ) -> "NucleotideData":
        """With more masks, under the same background, unless that is to be fitted again without some positions.

        One that was fitted to what is left would find the erased words rare, and every word that begins
        like them a surprise.
        """
        letters = PackedLetters(dataset.fitted, dataset.weights, dataset.both_strands)
        in_repeat = self.in_simple_repeat & ~dataset.is_unfitted
        left = replace(self, dataset=dataset, in_simple_repeat=in_repeat)
        return left._modelling(letters, JASPAR_COLUMNS, blind_to)

    def with_background_blind_to(self, positions: np.ndarray) -> "NucleotideData":
        """The same letters, under a background that is fitted again without some of them."""
        return self._modelling(self.em.letters, self.em.column_hmm, positions)

    def _modelling(
        self, letters: PackedLetters, hmm: ColumnHmm, blind_to: np.ndarray | None
    ) -> "NucleotideData":
        backend = self.runner.backend
        training = self.training
        background = self.background
        if blind_to is not None:
            training = training.masked(blind_to)
            background = fit_background(backend, training, self.choices)
        em = NucleotideEm.of(
            backend, letters, background.predictor, hmm, self.em.widths, self.em.gap_lengths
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
        return em.site_candidates(self.runner.backend, model, min_score)

    def refined(
        self, models: Sequence[MotifModel], steps: int, may_resize: bool = True
    ) -> list[MotifModel]:
        """After so many steps of EM."""
        return self.em.refine(self.runner.backend, models, steps, may_resize) if models else []

    def refined_on(
        self, sample: Sample, models: Sequence[MotifModel], steps: int
    ) -> list[MotifModel]:
        """See `NucleotideEm.refine_on`."""
        return self.em.refine_on(self.runner.backend, sample, models, steps) if models else []

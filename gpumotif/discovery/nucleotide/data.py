"""DNA or RNA under a background, ready for EM."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpumotif.backgrounds.nucleotide import (
    ChainChoices,
    NucleotideBackground,
    fit_background,
)
from gpumotif.compute.nucleotide_em import NucleotideEm, PackedLetters, Sample
from gpumotif.compute.real import BITS
from gpumotif.discovery import effort
from gpumotif.masking.dataset import MaskedDataset
from gpumotif.masking.repeats import simple_repeats
from gpumotif.model.motif_model import (
    ANY_WIDTH,
    MotifModel,
    SiteCandidates,
    Widths,
    relative_entropies,
)
from gpumotif.model.parameters import (
    DISTANT_GAPS,
    FAVOURED_WORD_FOLD,
    GAPS,
    JASPAR_COLUMNS,
    PIECE_LENGTH,
    ColumnHmm,
)
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places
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
    def seed_count(self) -> int:
        return effort.NUCLEOTIDE_SEEDS.seeds_for(self.letter_count)

    @property
    def anchors(self) -> int:
        return self.em.letters.anchors

    @property
    def frequencies(self) -> np.ndarray:
        return self.background.frequencies

    @property
    def penalised_log_likelihood(self) -> float:
        """Of the letters with no motif, in bits."""
        return self.em.log_likelihood - self.background.penalty

    def corrected_bound(self, model: MotifModel, sample: Sample | None = None) -> float:
        """Return B, less the bits that it would have as a word that the genome merely favours (equation 17).

        Models are compared by this, as their E-values will be. Name the `sample` if B is of one.
        """
        information = relative_entropies(np.concatenate(model.boxes), self.frequencies).sum()
        spacings = math.prod(longest - shortest + 1 for shortest, longest in model.gaps)
        letters = self.letter_count / (sample.scale if sample else 1)
        starts = letters * (1 + self.dataset.both_strands)
        chance_sites = starts * spacings * 2**-information
        # Poisson's log-likelihood ratio, for each site that chance would give: F ln F - F + 1
        fold = FAVOURED_WORD_FOLD
        favoured_word_bits = chance_sites * BITS * (fold * math.log(fold) - fold + 1)
        return round(float(model.log_bayes_factor - favoured_word_bits), 6)

    @functools.cached_property
    def _em_with_copies(self) -> NucleotideEm:
        letters = replace(self.em.letters, sequences=self.dataset.reported)
        return replace(self.em, letters=letters)

    def site_candidates(
        self, model: MotifModel, in_copies: bool = False, min_score: float = np.inf
    ) -> SiteCandidates:
        """Those `in_copies` too are for the report, and take in the sites across a long sequence's cuts."""
        if not in_copies:
            return self.em.site_candidates(self.runner.backend, model, min_score)
        in_pieces = self._em_with_copies.site_candidates(self.runner.backend, model, min_score)
        if len(self.em.letters.piece_starts) == len(self.sequences.starts):
            return in_pieces
        return SiteCandidates.joined([in_pieces, self._candidates_across_cuts(model, min_score)])

    def _candidates_across_cuts(self, model: MotifModel, min_score: float) -> SiteCandidates:
        """Each cut gets a piece of its own, with the cut in its middle."""
        backend = self.runner.backend
        sequences = self.dataset.reported
        cuts = np.setdiff1d(self.em.letters.piece_starts, sequences.starts)
        reach = int(np.clip(model.longest_span, PIECE_LENGTH // 2, PIECE_LENGTH))
        around = sequences.stretches(cuts - reach, np.full(len(cuts), 2 * reach))
        letters = PackedLetters(around, np.ones(len(cuts)), self.dataset.both_strands)
        em = self._modelling(letters, self.em.column_hmm, None).em
        sites = model.sites * letters.count / max(self.letter_count, 1)
        seed = model.as_seed(
            sites=sites, position_scores=None, no_site_bits=model.no_site_bits, anchor=0
        )
        (boxes, is_reverse), *measures = em.site_candidates(backend, seed, min_score)
        piece = around.index_at(boxes[:, 0, 0])
        boxes = boxes + (cuts - reach - around.starts[:-1])[piece, None, None]
        # The letter before a cut is the one that the pieces lack.
        is_across = (boxes[:, 0, 0] < cuts[piece]) & (cuts[piece] <= boxes[:, -1, 1])
        places = Places(boxes, is_reverse).take(is_across)
        return SiteCandidates(places, *(it[is_across] for it in measures))

    def refined(
        self,
        models: Sequence[MotifModel],
        steps: int,
        may_resize: bool = True,
        sample: Sample | None = None,
    ) -> list[MotifModel]:
        """After so many steps of EM."""
        backend = self.runner.backend
        return self.em.refine(backend, models, steps, may_resize, sample) if models else []

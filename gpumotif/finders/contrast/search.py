"""What the discovery loop asks of a control or of scores."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gpumotif.alignment.compare import is_redundant
from gpumotif.compute.contrast import MOST_COLUMNS, Texts
from gpumotif.finders.contrast import effort
from gpumotif.finders.contrast.fit import ContrastFit, fitted, with_rarity
from gpumotif.finders.contrast.held_out import HeldOutTest, held_out_test
from gpumotif.finders.contrast.pool import Pool
from gpumotif.finders.contrast.words import WordTable
from gpumotif.finders.matching import Matcher, letters_in_sites
from gpumotif.model import parameters
from gpumotif.model.motif_model import Widths, best_run, relative_entropies
from gpumotif.run.runner import Runner


@dataclass(frozen=True, eq=False)
class Contrast:
    runner: Runner
    pool: Pool
    widths: Widths
    _tests: dict[int, HeldOutTest] = field(default_factory=dict, init=False)  # by word

    @cached_property
    def _words(self) -> WordTable:
        return WordTable(
            self.runner, self.pool.sample(effort.COUNTED_LETTERS), self.pool.frequencies
        )

    @cached_property
    def word_seeds(self) -> list[np.ndarray]:
        """Boxes, from the words that go most with high labels."""
        both_strands = self.pool.dataset.both_strands
        frequencies = self.pool.frequencies
        even = 1 / len(frequencies)
        seeds: list[np.ndarray] = []
        for box in self._words.best(effort.WORDS_CONSIDERED):
            others = (seed - frequencies + even for seed in seeds)
            if not any(is_redundant(box - frequencies + even, it, both_strands) for it in others):
                seeds.append(box)
            if len(seeds) == effort.WORD_SEEDS:
                break
        return seeds

    @property
    def surest_word(self) -> np.ndarray | None:
        """As a box, if it would be significant by itself."""
        return self._words.surest()

    def best_fit(self, seeds: Sequence[np.ndarray]) -> ContrastFit:
        """The PWM that best predicts the labels, from the most promising of these boxes."""
        fits = [self._widened(ContrastFit.of_seed(it, self.pool.frequencies)) for it in seeds]
        training = self.pool.training
        fits = self.runner.map(lambda backend, it: with_rarity(backend, training, it), fits)
        for evaluations, survivors in effort.ROUNDS:
            if len(fits) > survivors:
                fits = self._fitted(fits, evaluations)
                fits = sorted(fits, key=lambda it: -it.merit)[:survivors]
        (best,) = self._fitted(fits, effort.FINAL_EVALUATIONS)
        for _ in range(effort.WIDENINGS):
            kept = self._telling_columns(best)
            if kept.start > 0 and kept.stop < len(best.seed):
                break
            (best,) = self._fitted([self._widened(best.cut_to(kept))], effort.FINAL_EVALUATIONS)
        return self._fitted([best.cut_to(self._telling_columns(best))], effort.FINAL_EVALUATIONS)[0]

    def _fitted(self, fits: list[ContrastFit], evaluations: int) -> list[ContrastFit]:
        training = self.pool.training
        return self.runner.map(lambda backend, it: fitted(backend, training, it, evaluations), fits)

    def _widened(self, fit: ContrastFit) -> ContrastFit:
        """By the usual flank; or by more, if it must reach the narrowest width."""
        missing = self.widths.narrowest - len(fit.seed)
        flank = max(parameters.CONTRAST_FLANK, (missing + 1) // 2)
        return fit.widened(min(flank, (MOST_COLUMNS - len(fit.seed)) // 2))

    def _telling_columns(self, fit: ContrastFit) -> slice:
        bits = relative_entropies(fit.box, fit.frequencies)
        is_nucleic = self.pool.dataset.sequences.alphabet.is_nucleic
        least = (
            parameters.CONTRAST_FLANK_MIN_BITS if is_nucleic else parameters.PROTEIN_FLANK_MIN_BITS
        )
        return best_run(bits - least, *self.widths.within(1, self._room))

    @cached_property
    def _room(self) -> int:
        """The widest PWM that fits between the primers of a typical read. Its sites may not hang over."""
        sequences = self.pool.dataset.sequences
        starts = sequences.starts[: effort.READS_FOR_A_MEDIAN + 1]
        is_known = sequences.codes[: starts[-1]] < sequences.alphabet.size
        letters = np.median(np.add.reduceat(is_known, starts[:-1], dtype=int))
        return max(int(letters), self.widths.narrowest)

    def test(self, matrix: np.ndarray) -> HeldOutTest:
        word = self._words.best_within(matrix)
        if word is None:
            return HeldOutTest(-parameters.UNTESTED_BITS, -parameters.UNTESTED_BITS)
        if word.number not in self._tests:
            self._tests[word.number] = held_out_test(self.runner.backend, self.pool, word)
        return self._tests[word.number]

    def given(self, matrix: np.ndarray, matcher: Matcher) -> "Contrast":
        """For the round after this motif. Its sites are masked by one rule in all sequences."""
        dataset = self.pool.dataset
        backend = self.runner.backend
        frequencies = self.pool.frequencies
        columns = best_run(relative_entropies(matrix, frequencies), 1, MOST_COLUMNS)
        seed = ContrastFit.of_seed(matrix[columns], frequencies)
        (fit,) = self._fitted([seed], effort.FOLD_EVALUATIONS)
        predictions = fit.predictions(backend, Texts.of(dataset.fitted, dataset.both_strands))
        in_site = letters_in_sites(backend, dataset.fitted, matcher, dataset.both_strands)
        return replace(self, pool=self.pool.given(predictions, in_site))

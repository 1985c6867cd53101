"""How likely a structured model is to reach its support under a Markov background."""

import numpy as np

from gpumotif.engines.structured.clumps import MISMATCH, NARROW_GAP, Clumps
from gpumotif.engines.structured.job import StructuredJob
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.background import Background
from gpumotif.stats.chance import chance_of_a_site
from gpumotif.stats.p_values import log10_binomial_tail

_STEPS_PER_NAT = 2048  # chances are rounded to these, so that millions of models share few tails


class ModelChance:
    def __init__(
        self,
        stranded: StrandedSequences,
        background: Background,
        job: StructuredJob,
        shape_number: int,
        declumps: bool = False,
    ) -> None:
        """Unless it `declumps`, overlapping sites count as independent, which is quicker and errs high."""
        self.shape = shape = job.shapes.each[shape_number]
        self._background = background
        self._most_errors = job.shapes.most_errors
        self._count_repeats = bool(job.text.count_repeats)
        self._declumps = declumps and not self._count_repeats
        beyond = sum(shape.lengths[1:]) + sum(gap[0] for gap in shape.gaps)
        if declumps:  # near the end of a sequence, the longer gaps do not fit
            beyond += sum(min(len(gap) - 1, NARROW_GAP) for gap in shape.gaps) // 2
        sequences = stranded.sequences
        starts = np.minimum(
            sequences.window_counts(shape.lengths[0]),
            sequences.lengths - shape.lengths[0] - beyond + 1,
        )
        self._starts = starts.clip(0) * (1 + stranded.both_strands)

    @property
    def trials(self) -> int:
        """The most support that a model could have."""
        return int(self._starts.sum()) if self._count_repeats else len(self._starts)

    def log10_p_values(self, models: np.ndarray, support: np.ndarray) -> np.ndarray:
        steps = np.rint(-np.log(self._chance_at_a_start(models)) * _STEPS_PER_NAT).astype(np.int64)
        cases, which = np.unique(steps << 32 | support, return_inverse=True)
        chances = self._per_trial(np.exp(-(cases >> 32) / _STEPS_PER_NAT))
        return log10_binomial_tail(cases & 0xFFFFFFFF, self.trials, chances).round(6)[which]

    def _per_trial(self, chances: np.ndarray) -> np.ndarray:
        return chances if self._count_repeats else chance_of_a_site(chances, self._starts)

    def sample(self, draws: int) -> np.ndarray:
        """The chance of support from one trial, for some seeded models."""
        models = np.random.default_rng(0).integers(0, 4, (draws, sum(self.shape.lengths)), np.uint8)
        return self._per_trial(self._chance_at_a_start(models))

    def _chance_at_a_start(self, models: np.ndarray) -> np.ndarray:
        """Boxes are independent, and a box gets one try for each length of the gap before it."""
        shape = self.shape
        by_errors = np.ones((len(models), 1))
        tries = np.ones(len(models))
        # Under a limit on the errors of all boxes, each box has about this part of its own.
        error_share = min(self._most_errors / max(sum(shape.errors), 1), 1)
        before = None
        for box, errors, gap in zip(
            shape.split(models), shape.errors, [(0,), *shape.gaps], strict=True
        ):
            words, which = _distinct(box)
            own = self._background.penalty_chances(MISMATCH[words], errors)
            fits = own.sum(axis=1).clip(1e-300, 1 - 1e-16)
            if self._declumps:
                clumps = Clumps.of(self._background, words, own, errors * error_share).take(which)
                rate = clumps.rate if before is None else before.partners(clumps, len(gap))
                tries *= rate / fits[which]
                before = clumps
            else:
                tries *= (-np.expm1(len(gap) * np.log1p(-fits)) / fits)[which]
            if sum(shape.errors) <= self._most_errors:
                by_errors *= fits[which, None]
                continue
            joint = np.zeros((len(models), self._most_errors + 1))
            for spent, chance in enumerate(own.T[: self._most_errors + 1]):
                room = min(by_errors.shape[1], joint.shape[1] - spent)
                joint[:, spent : spent + room] += by_errors[:, :room] * chance[which, None]
            by_errors = joint
        return (by_errors.sum(axis=1) * tries).clip(1e-300, 1)


def _distinct(box: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows, and which of them each row is. Long words are seldom repeated."""
    if box.shape[1] > 10:
        return box, np.arange(len(box))
    numbers = np.zeros(len(box), np.int32)
    for column in box.T:
        numbers = numbers << 2 | column
    is_present = np.bincount(numbers, minlength=1) > 0
    words = np.flatnonzero(is_present)[:, None] >> 2 * np.arange(box.shape[1])[::-1] & 3
    return words, (is_present.cumsum() - 1)[numbers]

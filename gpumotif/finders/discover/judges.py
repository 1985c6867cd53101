"""E-values that account for the whole search: by a hold-out, or by the same search on shuffles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpumotif.compute.mixture import Models
from gpumotif.finders.discover.field import Field
from gpumotif.finders.discover.refine import best_model
from gpumotif.model.sequences import Sequences
from gpumotif.run.runner import Runner
from gpumotif.stats.shuffle import shuffled
from gpumotif.stats.tails import log10_binomial_tail

_KMER = 3
_STRETCH = 200
_NULL_SEARCHES = 16
_SPREAD_DOUBT = 1.5  # a spread that is estimated from so few searches may be too small by this much
_NULL_LETTERS = 200_000
_MOST_NULL_COPIES = 8
_THRESHOLD_STEPS = (-3, 0, 3)  # bits around the model's own


def shuffled_field(field: Field, sequences: Sequences, seed: Sequence[int]) -> Field:
    return Field.of(
        shuffled(sequences, _KMER, seed, _STRETCH), field.both_strands, field.background
    )


@dataclass(frozen=True)
class NullSearches:
    """A Gumbel distribution, fitted to the best evidence that the search finds in shuffles."""

    location: float
    scale: float

    @classmethod
    def run(cls, field: Field, runner: Runner, seed: int) -> "NullSearches":
        def search(lane: Runner, number: int) -> float:
            model = best_model(shuffled_field(field, field.sequences, (seed, 1, number)), lane)
            return -math.inf if model is None else float(model.evidence[0])

        best = np.array(
            runner.map(
                lambda backend, number: search(runner.lane(backend), number),
                range(_NULL_SEARCHES),
                "shuffles",
            )
        )
        # A search that finds nothing did no better than the worst of the others.
        best = best.clip(min(best[np.isfinite(best)], default=0))
        scale = best.std(ddof=1) * math.sqrt(6) / math.pi
        # No Bayes factor has a tail lighter than one over itself.
        return cls(
            float(best.mean() - np.euler_gamma * scale), max(_SPREAD_DOUBT * scale, 1 / math.log(2))
        )

    def log10_e_value(self, model: Models) -> float:
        """The expected number of chance motifs with this much evidence."""
        return float(self.location - model.evidence[0]) / self.scale / math.log(10)


def null_fields(field: Field, seed: int) -> list[Field]:
    copies = min(max(_NULL_LETTERS // max(field.letters, 1), 1), _MOST_NULL_COPIES)
    return [shuffled_field(field, field.sequences, (seed, 2, number)) for number in range(copies)]


def log10_enrichment(model: Models, threshold: float, field: Field, controls: list[Field]) -> float:
    """The chance that so many of the sequences with a site would be the field's, not the controls'.

    Three thresholds are tried, and paid for. Longer sequences are allowed their greater share.
    """
    levels = threshold + np.array(_THRESHOLD_STEPS)
    ours, *theirs = (
        (one.best_bits(model)[:, None] >= levels).sum(axis=0) for one in (field, *controls)
    )
    by_count = len(field.sequences) / sum(len(one.sequences) for one in (field, *controls))
    by_letters = field.letters / max(sum(one.letters for one in (field, *controls)), 1)
    tails = log10_binomial_tail(ours, ours + np.sum(theirs, axis=0), max(by_count, by_letters))
    return min(float(tails.min()) + math.log10(len(levels)), 0)

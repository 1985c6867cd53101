"""A spaced motif's score beta + sigma, its significance, and which of its instances count as sites."""

import math
from dataclasses import dataclass

import numpy as np

from gpumotif.finders.spaced.instances import Instances, Text, chances_by_errors
from gpumotif.stats.background import Background
from gpumotif.stats.chance import chance_of_a_site
from gpumotif.stats.p_values import log10_binomial_tail, log10_sum, log_factorial


@dataclass(frozen=True, eq=False)
class Scored:
    letters: np.ndarray
    score: float
    log10_p: float
    closest: Instances  # those with the fewest errors in their sequence
    chances: np.ndarray  # [errors] of an instance with no more, at one place
    fewest_errors: np.ndarray  # in each sequence; past `chances` if it has no instance

    @property
    def support(self) -> int:
        return int(np.count_nonzero(self.fewest_errors < len(self.chances)))


def scored(text: Text, background: Background, letters: np.ndarray) -> Scored:
    """Equations 2.1 and 2.2. The p-value leaves out the best site, since the motif was copied from it."""
    sequences, found, places = (
        text.stranded.sequences,
        text.instances(letters),
        text.places_in_each(letters),
    )
    chances = chances_by_errors(letters, text.rule, background).cumsum().clip(max=1)
    owners, fewest = sequences.index_at(found.starts), np.full(len(sequences), len(chances))
    np.minimum.at(fewest, owners, found.errors)
    expected = np.append(chances, np.inf)[fewest] * np.maximum(places, 1)
    beta = (
        math.log(len(owners) / (chances[found.errors.max()] * places.sum())) if len(owners) else 0
    )
    sigma = -np.log(expected[fewest < len(chances)]).sum()
    log10_p = _log10_product_tail(np.delete(-np.expm1(-expected), fewest.argmin()))
    if len(owners):  # a site with errors could have led to that many more motifs
        log10_p += math.log10(chances[fewest.min()] / chances[0])
    closest = Instances(*(column[found.errors == fewest[owners]] for column in found))
    return Scored(
        letters, round(beta + float(sigma), 6), round(log10_p, 6), closest, chances, fewest
    )


def most_errors_of_a_site(text: Text, motif: Scored, quorum: int) -> int:
    """The number that makes the support most significant."""
    support = (motif.fewest_errors[:, None] <= np.arange(len(motif.chances))).sum(axis=0)
    chances = chance_of_a_site(motif.chances, text.places_in_each(motif.letters))
    tails = log10_binomial_tail(np.maximum(support - 1, 0), len(motif.fewest_errors) - 1, chances)
    return int(np.where(support >= min(quorum, support[-1]), tails, np.inf).argmin())


def _log10_product_tail(p_values: np.ndarray) -> float:
    """Fisher's method: the chance that as many uniform numbers have no greater product."""
    surprise, terms = -np.log(p_values).sum(), np.arange(len(p_values))
    if surprise <= 0:
        return 0.0
    return log10_sum((terms * math.log(surprise) - log_factorial(terms) - surprise) / math.log(10))

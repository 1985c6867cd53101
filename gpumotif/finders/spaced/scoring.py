"""A spaced motif's instances, its score beta + sigma, and its significance."""

import math
from dataclasses import dataclass

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.submotifs import Submotifs
from gpumotif.finders.corpus import Corpus
from gpumotif.finders.matching import Matcher, find_sites
from gpumotif.model.sites import Places
from gpumotif.stats.background import Background
from gpumotif.stats.chance import chance_of_a_site
from gpumotif.stats.tails import log10_binomial_tail, log10_sum, log_factorial

SPACER = 4
_MATCHES = np.vstack([np.eye(4, dtype=np.int64), np.ones(4, np.int64)])


@dataclass(frozen=True, eq=False)
class Scored:
    letters: np.ndarray  # with SPACER between segments
    score: float
    log10_p: float
    errors: int  # the most that a reported site has


def instances(
    backend: Backend, corpus: Corpus, letters: np.ndarray, rule: Submotifs, most_errors: int
) -> tuple[Places, np.ndarray]:
    """Definition 2.2, and each instance's number of errors."""
    matcher = Matcher([_MATCHES[letters]], (), most_errors)
    places, scores = next(find_sites(backend, corpus.sequences, [matcher], corpus.both_strands))
    wrong = (places.letters(corpus.sequences.codes, 0, len(letters)) != letters).astype(np.int8)
    slide = np.lib.stride_tricks.sliding_window_view
    submotifs = slide(wrong, rule.length, axis=1)[
        :, (slide(letters, rule.length) != SPACER).all(axis=1)
    ]
    fits = (submotifs.sum(axis=2) <= rule.mismatches).all(axis=1)
    return places.take(fits), matcher.best - scores[fits]


def chances_by_errors(letters: np.ndarray, background: Background) -> np.ndarray:
    """E(M, e): the frequency of the motif with at most e errors."""
    return (
        background.penalty_chances(1 - _MATCHES[letters][None], len(letters))[0]
        .cumsum()
        .clip(max=1)
    )


def scored(
    backend: Backend,
    corpus: Corpus,
    background: Background,
    letters: np.ndarray,
    rule: Submotifs,
    quorum: int,
) -> Scored:
    """Equations 2.1 and 2.2. The p-value leaves out one perfect site, since the motif was copied from it."""
    sequences, chances = corpus.sequences, chances_by_errors(letters, background)
    most = rule.mismatches * int(np.ceil(np.diff(segments_of(letters)) / rule.length).sum())
    places, errors = instances(backend, corpus, letters, rule, most)
    is_palindrome = Matcher([_MATCHES[letters]], (), 0).is_palindrome()
    windows = sequences.window_counts(len(letters)) * (
        2 if corpus.both_strands and not is_palindrome else 1
    )
    best = np.full(len(sequences), len(letters))
    np.minimum.at(best, sequences.index_at(places.boxes[:, 0, 0]), errors)
    has_one = best < len(letters)
    beta = math.log(len(errors) / (chances[errors.max()] * windows.sum()))
    sigma = -np.log((chances[best] * windows)[has_one]).sum()

    p_values = np.delete(np.where(has_one, -np.expm1(-chances[best] * windows), 1), best.argmin())
    support = (best[:, None] <= np.arange(most + 1)).sum(axis=0)
    tails = log10_binomial_tail(
        support - 1, len(sequences) - 1, chance_of_a_site(chances[: most + 1], windows)
    )
    cut = int(np.where(support >= min(quorum, support[-1]), tails, np.inf).argmin())
    return Scored(
        letters, round(beta + float(sigma), 6), round(_log10_product_tail(p_values), 6), cut
    )


def segments_of(letters: np.ndarray) -> np.ndarray:
    """[segment, (start, end)]."""
    return np.flatnonzero(np.diff(letters != SPACER, prepend=False, append=False)).reshape(-1, 2)


def _log10_product_tail(p_values: np.ndarray) -> float:
    """Fisher's method: the chance that as many uniform numbers have no greater product."""
    surprise, terms = -np.log(p_values).sum(), np.arange(len(p_values))
    return (
        log10_sum((terms * math.log(surprise) - log_factorial(terms) - surprise) / math.log(10))
        if surprise > 0
        else 0.0
    )

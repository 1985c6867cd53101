"""The Bayes factor of a spaced motif, by which motifs of any shape and support are compared.

A group has a site with probability gamma. It is a sequence under ZOOPS, and a block of positions under ANR.
A site is an instance with e errors, with probability pi(e), and all the lawful ones with as many are
equally likely. Against the background P0 of `find`,

    R = 2^-misfit pi(e) / (3^e placements(e) P0(its segments' letters))
    BF = prior(motif) x the mean over groupings, gamma and pi of  Prod_groups [1 - gamma + gamma mean(R)]

Without a motif the factors of all motifs add up to 1 on average, so 1 / BF is an E-value, and a cautious one.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpumotif.backgrounds.nucleotide import ChainChoices, fit_background
from gpumotif.compute.backend import Backend
from gpumotif.compute.prediction import Pieces, predict, surprises
from gpumotif.finders.spaced import priors
from gpumotif.finders.spaced.instances import BitPlanes, Instances, lawful_placements, segments_of
from gpumotif.model.parameters import CALL_POSTERIOR
from gpumotif.model.sites import Places
from gpumotif.stats.background import Background

_BLOCK = 64


@dataclass(frozen=True, eq=False)
class Judged:
    letters: np.ndarray
    log_bayes_factor: float  # in bits
    instances: Instances
    posteriors: np.ndarray  # [instance] that it is a site
    support: int  # the sequences with an instance

    def likely_sites(self) -> Places:
        return self.instances.places(len(self.letters)).take(self.posteriors > CALL_POSTERIOR)


class Judge:
    """Of the motifs in one text. Each is judged once, in the alphabetically first of its orientations."""

    def __init__(self, backend: Backend, text: BitPlanes, background: Background) -> None:
        self.text = text
        sequences = text.stranded.sequences
        choices = ChainChoices(text.stranded.both_strands, background)
        predictor = fit_background(backend, sequences, choices).predictor
        pieces = Pieces.of(sequences.codes, sequences.starts)
        self._starts = pieces.starts  # a very long sequence counts as several
        self.surprises = surprises(sequences.codes, predictor, predict(backend, pieces, predictor))
        self._bits_before = np.append(0, self.surprises.cumsum())
        self._judged: dict[bytes, Judged] = {}
        self._windows = functools.cache(
            lambda span: np.add.reduceat(text.clear >= span, pieces.starts[:-1])
        )

    def __call__(self, letters: np.ndarray) -> Judged:
        key = min(map(bytes, self.text.strands(letters)))
        if key not in self._judged:
            self._judged[key] = self._judge(np.frombuffer(key, np.uint8))
        return self._judged[key]

    def _judge(self, letters: np.ndarray) -> Judged:
        found = self.text.instances(letters)
        if not len(found.starts):
            return Judged(letters, -math.inf, found, np.empty(0), 0)
        segments = segments_of(letters)
        bounds = np.where(found.reverse[:, None, None], len(letters) - segments[:, ::-1], segments)
        bits = np.diff(self._bits_before[found.starts[:, None, None] + bounds]).sum(axis=(1, 2))
        ways = tuple(lawful_placements(letters, self.text.rule))
        word_chances, log_weights = priors.error_models(ways, len(segments))
        # R, as [pi, instance].
        ratios = word_chances[:, found.errors] * np.exp2(bits - priors.MISFIT_BITS)

        strands = len(self.text.strands(letters))
        places = self._windows(len(letters)) * strands
        piece = self._starts.searchsorted(found.starts, "right") - 1
        pieces = int(np.count_nonzero(places))
        zoops = _mixture(ratios / places[piece], log_weights, piece, pieces, priors.OCCUPANCIES)
        in_block = _BLOCK * strands
        blocks = places.sum() / in_block
        occupancies = np.minimum(priors.SITES_PER_SEQUENCE * pieces / blocks, 0.5)
        anr = _mixture(ratios / in_block, log_weights, found.starts // _BLOCK, blocks, occupancies)
        as_zoops = round(zoops.log_ratio + math.log2(1 - priors.ANR_WEIGHT), 6)
        as_anr = round(anr.log_ratio + math.log2(priors.ANR_WEIGHT), 6)

        # On both strands a motif is its mirror image too.
        log_prior = priors.log2_prior(segments, self.text.rule.length) + math.log2(strands)
        log_factor = round(float(np.logaddexp2(as_zoops, as_anr)) + log_prior, 6)
        posteriors = (zoops if as_zoops >= as_anr else anr).posteriors
        support = len(np.unique(self.text.stranded.sequences.index_at(found.starts)))
        return Judged(letters, log_factor, found, posteriors, support)


class _Mixture(NamedTuple):
    log_ratio: float  # in bits, of the likelihood averaged over gamma and pi
    posteriors: np.ndarray  # [instance] under the best of them


def _mixture(
    terms: np.ndarray,
    log_weights: np.ndarray,
    owners: np.ndarray,
    groups: float,
    occupancies: np.ndarray,
) -> _Mixture:
    """`terms` is [pi, instance]: R over the places of its group. `groups` counts those without instances too."""
    _, group = np.unique(owners, return_inverse=True)
    mean_ratios = np.array([np.bincount(group, row) for row in terms])  # [pi, group]
    odds = occupancies / (1 - occupancies)
    log_ratios = np.log2(1 + odds[:, None, None] * mean_ratios).sum(axis=2)  # [gamma, pi]
    log_ratios += groups * np.log2(1 - occupancies)[:, None] + log_weights - math.log2(len(odds))
    gamma, pi = np.unravel_index(log_ratios.round(6).argmax(), log_ratios.shape)
    posteriors = odds[gamma] * terms[pi] / (1 + odds[gamma] * mean_ratios[pi, group])
    return _Mixture(float(np.logaddexp2.reduce(log_ratios.ravel())), posteriors)

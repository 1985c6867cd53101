"""The M-step: a motif becomes the sites that high labels have in excess (docs/model.md, equation 22)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpumotif.compute.competition import FLANK, LEAST_LOG_ODDS, UNITS
from gpumotif.compute.native import kernel
from gpumotif.discovery import effort
from gpumotif.discovery.joint.labelled import LabelledSequences
from gpumotif.discovery.joint.mixture import Expectation, JointMotif, Mixture, for_each
from gpumotif.discovery.joint.redundancy import unlike_earlier
from gpumotif.model import parameters
from gpumotif.model.motif_model import Widths, best_run, with_background_columns


class Update(NamedTuple):
    motif: JointMotif
    effective_sites: float  # as many plain sites would measure its columns as well


def refined(
    mixture: Mixture,
    labelled: LabelledSequences,
    motifs: Sequence[JointMotif],
    widths: Widths,
    steps: int = effort.EXCESS_STEPS,
) -> list[JointMotif]:
    """Take steps of EM, in which a motif that fades or meets a stronger one is dropped."""
    for step in range(steps):
        weights = [it.null.residuals for it in motifs]
        updates = for_each(
            lambda seen: maximise(seen, labelled, widths), mixture.expect(motifs, weights)
        )
        updates.sort(key=lambda it: -round(it.effective_sites, 6))
        fewest = effort.MIN_EFFECTIVE_SITES[step > 0]
        motifs = [it.motif for it in updates if it.effective_sites > fewest]
        distinct = unlike_earlier(motifs, labelled.strands, effort.CONVERGED_SIMILARITY)
        motifs = [motifs[it] for it in distinct]
    return list(motifs)


def maximise(seen: Expectation, labelled: LabelledSequences, widths: Widths) -> Update:
    """From the letters of a motif of one box, which were counted with the null's residuals as weights."""
    motif = seen.motif
    null = motif.null
    terms = null.residuals * seen.posteriors  # [sequence]
    excess = terms.sum()
    effective_sites = excess**2 / (terms @ terms) if excess > 1e-9 else 0
    # EM has fitted a proposal to all its sites, which a small excess would measure less well.
    if motif.proposal and (motif.gaps or effective_sites < parameters.SITES_TO_REFIT_A_PROPOSAL):
        return Update(motif, math.inf)
    if not effective_sites:
        return Update(motif, 0)

    # A site is counted only as far as the matrix detects it, which favours the likelier letters.
    overall, by_letter = detection_rates(motif)
    by_letter = np.pad(by_letter, ((FLANK, FLANK), (0, 0)), constant_values=overall)
    before = with_background_columns(motif.columns, motif.frequencies, FLANK, FLANK)
    coverage = (seen.counts.sum(axis=1, keepdims=True) / excess).clip(1e-3, 1)
    observed = overall * seen.counts / (excess * coverage)
    corrected = (before + (observed - before * by_letter) / by_letter.clip(overall)).clip(1e-9)
    fractions = corrected / corrected.sum(axis=1, keepdims=True)

    posterior = labelled.column_prior.posterior(effective_sites * coverage * fractions)
    misfit = parameters.EXCESS_MISFIT_BITS * effective_sites
    merits = posterior.log_bayes_factors - misfit + parameters.EXCESS_WIDTH_BONUS_BITS
    merits[coverage[:, 0] < parameters.EXCESS_MIN_COVERAGE] = -merits.clip(0).sum() - 1
    box = posterior.columns[best_run(merits, *widths)]
    if np.log2(box / motif.frequencies).max(axis=1).sum() < parameters.MIN_BEST_WORD_BITS:
        return Update(motif, 0)  # nearly every start would be a hit
    fraction_with_site = excess / (overall * null.full_excess)  # gamma
    rate = min(fraction_with_site, 1) / labelled.starts_per_sequence(len(box))
    return Update(
        replace(motif, boxes=[box], log2_rate=math.log2(rate), proposal=None), effective_sites
    )


def detection_rates(motif: JointMotif) -> tuple[float, np.ndarray]:
    """Return the mean posterior of a site drawn from the motif: overall, and given each [column, letter]."""
    penalties = motif.scores.max(axis=1, keepdims=True) - motif.scores
    shortfalls = np.arange(motif.best_log_odds - LEAST_LOG_ODDS + 1)
    before, after = np.zeros((2, len(penalties) + 1, len(shortfalls)))
    before[0, 0] = 1
    after[-1] = 1 / (1 + 2 ** ((shortfalls - motif.best_log_odds) / UNITS))
    by_letter = np.zeros(penalties.shape)
    _forward_backward(motif.columns, penalties, before, after, by_letter)
    return float(after[0, 0]), by_letter


@kernel
def _forward_backward(
    columns: np.ndarray,
    penalties: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    by_letter: np.ndarray,
) -> None:
    """At [column, shortfall so far], `before` gets its chance, and `after` the mean posterior from there."""
    width, letters = columns.shape
    for column in range(width - 1, -1, -1):
        for letter in range(letters):
            onward = after[column + 1, min(penalties[column, letter], after.shape[1]) :]
            for shortfall in range(len(onward)):
                after[column, shortfall] += columns[column, letter] * onward[shortfall]
    for column in range(width):
        for letter in range(letters):
            penalty = penalties[column, letter]
            for shortfall in range(after.shape[1] - penalty):
                chance = before[column, shortfall]
                before[column + 1, shortfall + penalty] += chance * columns[column, letter]
                by_letter[column, letter] += chance * after[column + 1, shortfall + penalty]

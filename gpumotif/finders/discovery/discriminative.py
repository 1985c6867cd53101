"""Where a control or scores take over from EM, in each round of the loop (docs/model.md, section 11)."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gpumotif.alignment.compare import is_redundant
from gpumotif.finders.contrast.fit import ContrastFit
from gpumotif.finders.contrast.search import Contrast
from gpumotif.finders.contrast.shares import UNITS, shares_of
from gpumotif.finders.discovery import effort
from gpumotif.finders.discovery.family import Data, Family, MotifFit
from gpumotif.finders.discovery.found import FoundMotif
from gpumotif.finders.discovery.significance import is_significant
from gpumotif.finders.matching import Matcher, site_scores
from gpumotif.model.motif_model import MotifModel, with_background_columns
from gpumotif.model.parameters import ERASE_LOG_ODDS


def most_telling(
    family: Family[Data], data: Data, own: MotifFit[Data] | None, contrast: Contrast, is_first: bool
) -> MotifFit[Data] | None:
    """The motif that best predicts the labels; or `own`, which EM found without them, if that says more."""
    own_boxes = own.model.boxes if own else ()
    if not own_boxes and not contrast.word_seeds:
        return None
    telling = _best_fit(family, data, own_boxes, contrast)
    if own is None:
        return _with_box_fixed(family, data, MotifModel([telling.box]))

    has_control = contrast.pool.has_control
    if not any(is_redundant(telling.box, it, data.dataset.both_strands) for it in own_boxes):
        best = _with_box_fixed(family, data, MotifModel([telling.box]))
    elif own.model.gaps:  # one PWM would lose them
        best = own
    elif not has_control and own.model.log_bayes_factor > telling.gain:
        best = own  # weak peaks have the motif too, so their sites say more than their scores do
    else:
        seed = own.model.as_seed(boxes=[telling.box], is_palindrome=False, position_scores=None)
        best = _with_box_fixed(family, own.data, seed)
    for fit in itertools.chain([best, own], _fit_of_surest_word(family, data, contrast)):
        if is_significant(neg_log2_e_value(family, fit, contrast)):
            return fit

    # The labels have no more to say, so users are shown what all the sequences have. But against a
    # control, the first motif is the best guess at any difference, be it only of composition.
    if is_first and has_control and best is not own:
        unadjusted = replace(contrast, pool=contrast.pool.unadjusted())
        guess = _best_fit(family, data, [telling.box, *own_boxes], unadjusted)
        return _with_box_fixed(family, data, MotifModel([guess.box]))
    return own if is_significant(family.neg_log2_e_value(own)) or not has_control else best


def _fit_of_surest_word(
    family: Family[Data], data: Data, contrast: Contrast
) -> Iterator[MotifFit[Data]]:
    """At most one. In the sample that PWMs are fitted to, a rare motif can lose to a chance one."""
    if (word := contrast.surest_word) is not None:
        (refined,) = family.refined(data, [MotifModel([word])], effort.RESEED_STEPS)
        box = contrast.best_fit([*refined.boxes, word]).box
        yield _with_box_fixed(family, data, MotifModel([box]))


def _best_fit(
    family: Family[Data], data: Data, own_boxes: Sequence[np.ndarray], contrast: Contrast
) -> ContrastFit:
    """The labels may need only a part of a motif. So the best fit is seeded again from the letters of its sites."""
    words = contrast.word_seeds
    refined = family.refined(data, [MotifModel([it]) for it in words], effort.CONTRAST_SEED_STEPS)
    first = contrast.best_fit([*own_boxes, *(model.boxes[0] for model in refined), *words])
    for sharpness in effort.RESEED_SHARPNESS:
        odds = (first.box / first.frequencies) ** sharpness
        box = first.frequencies * odds / (odds @ first.frequencies)[:, None]
        placed = _with_box_fixed(family, data, MotifModel([box])).model
        (stepped,) = family.refined(data, [placed], 1)
        (grown,) = family.refined(data, [stepped], effort.RESEED_STEPS)
        flanked = family.with_flanks(MotifFit(grown, data)).model
        second = contrast.best_fit([*stepped.boxes, *flanked.boxes])
        if second.merit > first.merit:
            return second
    return first


def neg_log2_e_value(family: Family[Data], fit: MotifFit[Data], contrast: Contrast) -> float:
    """Equation 25. Composition is ruled out by the regression, or else by the background."""
    test = contrast.test(_joined(fit.model, fit.data.background.frequencies))
    if_unlike_background = min(test.given_length, family.neg_log2_e_value(fit))
    return max(test.given_composition, if_unlike_background) - 1  # for the two tries


def with_shares(motif: FoundMotif, codes: np.ndarray, contrast: Contrast) -> FoundMotif:
    """Against a control, a significant motif keeps only the sites that tell the two apart."""
    odds = (box / motif.background.frequencies for box in motif.model.boxes)
    matcher = Matcher([np.rint(np.log2(it) * UNITS).astype(np.int64) for it in odds], motif.gaps, 0)
    scores = site_scores(codes, motif.sites, matcher.boxes)
    is_telling = is_significant(motif.neg_log2_e_value)
    shares = shares_of(contrast.runner.backend, contrast.pool, matcher, scores, is_telling)
    motif = replace(motif, shares=shares)
    threshold = matcher.best - shares.matcher.allowance
    if not (is_telling and contrast.pool.has_control and scores.max() >= threshold):
        return motif
    weaker = site_scores(codes, motif.weak_sites, matcher.boxes)
    return replace(
        motif,
        sites=motif.sites.take(scores >= threshold),
        weak_sites=motif.weak_sites.take(weaker >= threshold + ERASE_LOG_ODDS * UNITS),
    )


def _with_box_fixed(family: Family[Data], data: Data, seed: MotifModel) -> MotifFit[Data]:
    """EM for the occupancy and the position alone, by which its sites are then called."""
    for _ in range(effort.FIXED_BOX_STEPS):
        (stepped,) = family.refined(data, [seed], 1)
        seed = replace(stepped, boxes=seed.boxes, em_state=None)
    return MotifFit(seed, data)


def _joined(model: MotifModel, frequencies: np.ndarray) -> np.ndarray:
    """Its boxes, with each gap at its middle length."""
    spacers = [sum(gap) // 2 for gap in model.gaps]
    parts = zip(model.boxes, [*spacers, 0], strict=True)
    return np.vstack([with_background_columns(box, frequencies, 0, it) for box, it in parts])

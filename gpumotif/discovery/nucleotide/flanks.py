"""The width at which a motif is reported (docs/model.md, section 7).

The search keeps a column only if it raises the Bayes factor, as it must when it tries so many motifs.
Once the sites are settled, a flank needs only to be more likely weak than background.
"""

import math
from dataclasses import replace

import numpy as np

from gpumotif.compute.real import BITS
from gpumotif.discovery.effort import TRIMMED_STEPS
from gpumotif.discovery.nucleotide.data import NucleotideData
from gpumotif.model import parameters
from gpumotif.model.motif_model import MotifModel, Widths, best_run, relative_entropies
from gpumotif.model.parameters import EVEN_ERROR_COLUMNS, MARGIN, MAX_WIDTH, MIN_WIDTH
from gpumotif.model.pattern import consensus


def with_flanks(data: NucleotideData, model: MotifModel) -> MotifModel:
    """It keeps its log Bayes factor, which is for the motif at whatever width."""
    if len(model.boxes) > 1:
        trimmed = _with_boxes_trimmed(model, data.frequencies, data.em.gap_lengths)
        (flanked,) = data.refined([trimmed], TRIMMED_STEPS, may_resize=False)
        if not data.em.widths.admit(flanked):
            flanked = model
    elif data.em.column_hmm is EVEN_ERROR_COLUMNS:  # an (l, d) motif ends sharply
        flanked = model
    else:
        flanked = _with_weak_columns(data, model)
    return replace(flanked, log_bayes_factor=model.log_bayes_factor)


def _with_boxes_trimmed(model: MotifModel, frequencies: np.ndarray, gap_lengths: int) -> MotifModel:
    """A seed, in which the boxes' background ends have gone to the gaps."""
    boxes = []
    gaps = []
    trimmed_before = 0
    for index, box in enumerate(model.boxes):
        is_significant = _is_significant(box, frequencies, model.sites)
        first, stop = _trimmed(is_significant, 0, len(box), parameters.MIN_TRIMMED_WIDTH)
        sizes = relative_entropies(box, frequencies)
        first, stop = _near_the_core(box, sizes, first, stop, Widths(parameters.MIN_TRIMMED_WIDTH))
        if index:
            shortest, longest = model.gaps[index - 1]
            gaps.append((shortest + trimmed_before + first, longest + trimmed_before + first))
        boxes.append(box[first:stop])
        trimmed_before = len(box) - stop
    if any(longest >= gap_lengths for _, longest in gaps):
        return model.as_seed()
    return MotifModel(boxes, gaps, model.sites, anchor=model.anchor)


def _is_informative(columns: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Which are neither N nor just the background."""
    bits = relative_entropies(columns, frequencies)
    return (bits > parameters.COLUMN_MIN_BITS) & [symbol != "N" for symbol in consensus(columns)]


def _is_significant(columns: np.ndarray, frequencies: np.ndarray, sites: float) -> np.ndarray:
    """Which so many sites would hardly give by chance."""
    nats = relative_entropies(columns, frequencies) / BITS
    needed = min(parameters.COLUMN_MIN_NATS / max(sites, 1), parameters.COLUMN_SURE_NATS)
    return _is_informative(columns, frequencies) & (nats > needed)


def _trimmed(is_kept: np.ndarray, first: int, stop: int, narrowest: int) -> tuple[int, int]:
    """Move the bounds inwards, the left one first, until both ends are kept columns."""
    while stop - first > narrowest and not is_kept[first]:
        first += 1
    while stop - first > narrowest and not is_kept[stop - 1]:
        stop -= 1
    return first, stop


def _with_weak_columns(data: NucleotideData, model: MotifModel) -> MotifModel:
    (core,) = model.boxes
    frequencies = data.frequencies
    ((counts, sites),) = data.runner.map(data.em.expected_letters, [model])
    counts = counts[: len(core) + 2 * MARGIN]
    if model.is_palindrome:
        counts = (counts + counts[::-1, ::-1]) / 2
    totals = counts.sum(axis=1)
    pseudocount = parameters.FLANK_PSEUDOCOUNT
    columns = (counts + pseudocount * frequencies) / (totals + pseudocount)[:, None]
    columns[MARGIN:-MARGIN] = core
    is_informative = _is_informative(columns, frequencies)

    log_odds = np.array([_log_odds_of_weak(column, frequencies) for column in counts])
    log_odds[totals <= max(parameters.FLANK_MIN_COVERAGE * sites, pseudocount)] = -np.inf
    first, stop = _trimmed(_is_significant(core, frequencies, sites), 0, len(core), MIN_WIDTH)
    if _is_graded(counts[MARGIN + first : MARGIN + stop]):
        log_odds += math.log(parameters.FLANK_PRIOR_ODDS)

    room = min((MAX_WIDTH - len(core)) // 2, MARGIN)
    first = MARGIN - _best_flank(log_odds[::-1], is_informative[::-1], room)
    stop = MARGIN + len(core) + _best_flank(log_odds, is_informative, room)
    widths = data.em.widths.within(MIN_WIDTH, MAX_WIDTH)
    # With few sites a column's size is unsure, and so the prior on flanks has its way.
    reach = MARGIN if sites < parameters.SITES_TO_JUDGE_SIZE else parameters.MAX_WEAK_FLANK
    first, stop = _near_the_core(columns, _sizes(counts, frequencies), first, stop, widths, reach)
    first, stop = _trimmed(is_informative, first, stop, widths.narrowest)
    position_scores = _shifted(model.position_scores, (MARGIN - first, stop - MARGIN - len(core)))
    seed = model.as_seed(
        boxes=[columns[first:stop]],
        position_scores=position_scores,
        no_site_bits=model.no_site_bits,
    )
    return replace(data.em.initialised(seed), position_bits=model.position_bits)


def _near_the_core(
    columns: np.ndarray,
    sizes: np.ndarray,
    first: int,
    stop: int,
    widths: Widths,
    reach: int = parameters.MAX_WEAK_FLANK,
) -> tuple[int, int]:
    """Narrower bounds: the columns that matter in size, and weaker ones within `reach` of them."""
    merits = sizes[first:stop] - parameters.CORE_MIN_BITS
    core = best_run(merits, 1, widths.widest)
    is_definite = np.array([symbol not in "BDHVN" for symbol in consensus(columns[first:stop])])
    start, end = _trimmed(is_definite, core.start, core.stop, 1)
    distances = np.maximum(start - np.arange(len(merits)), np.arange(len(merits)) + 1 - end)
    kept = best_run(reach + 0.5 - distances.clip(0), *widths)
    return first + kept.start, first + kept.stop


def _sizes(counts: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Each column's relative entropy from the background, or from the margins' letters if that is less.

    A site in AU-rich sequence has AU-rich columns on both sides for as far as one looks.
    """
    seen = (counts + frequencies) / (counts.sum(axis=1, keepdims=True) + 1)
    in_margins = counts[:MARGIN].sum(axis=0) + counts[-MARGIN:].sum(axis=0)
    around = in_margins + parameters.MARGIN_PSEUDOCOUNT * frequencies
    return np.minimum(
        relative_entropies(seen, frequencies), relative_entropies(seen, around / around.sum())
    )


def _shifted(position_scores: np.ndarray | None, grown: tuple[int, int]) -> np.ndarray | None:
    """A site starts earlier by what has grown on its left, which on the reverse strand is the box's right."""
    if position_scores is None:
        return None
    offsets = np.arange(position_scores.shape[1])
    strands = zip(position_scores, grown, strict=True)
    return np.array([scores.take(offsets + shift, mode="clip") for scores, shift in strands])


def _is_graded(counts: np.ndarray) -> bool:
    """Whether its columns differ in how conserved they are. One whose columns are alike ends sharply."""
    totals = counts.sum(axis=1).clip(1e-9)
    errors = 1 - counts.max(axis=1) / totals
    variance = (totals * (errors - errors.mean()) ** 2).sum() / (len(counts) - 1)
    binomial_variance = errors.mean() * (1 - errors.mean())
    return bool(variance > parameters.GRADED_OVERDISPERSION * binomial_variance + 1e-6)


def _log_odds_of_weak(counts: np.ndarray, frequencies: np.ndarray) -> float:
    """ln BF of a Dirichlet around the background, against the background itself, as in equation 7."""

    def log_beta(alphas: np.ndarray) -> float:
        return sum(map(math.lgamma, alphas)) - math.lgamma(alphas.sum())

    alphas = parameters.FLANK_CONCENTRATION * frequencies
    as_weak = log_beta(counts + alphas) - log_beta(alphas)
    as_background = counts @ np.log(frequencies) + counts.sum() * parameters.MISFIT_BITS / BITS
    return float(as_weak - as_background)


def _best_flank(log_odds: np.ndarray, is_informative: np.ndarray, room: int) -> int:
    """How many columns of the right margin are best taken."""
    gains = np.where(is_informative[-MARGIN:], log_odds[-MARGIN:].cumsum(), -np.inf)
    return int(np.argmax([0, *gains[:room].round(6)]))

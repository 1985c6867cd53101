"""A motif's last touch: the flanks that its sites lean towards, and no end that says nothing.

The search keeps a column only if it pays for itself, as it must when it tries so many motifs. Once
the sites are settled, a flank needs only to be more likely faint than blank. That is likelier from
the start beside a motif with both firm and loose columns, as most real ones have.
"""

import math

import numpy as np

from gpumotif.compute.mixture import GAPS, MARGIN, MAX_WIDTH, ONE, Models, expect
from gpumotif.compute.real import BITS
from gpumotif.compute.refinement.columns import EVEN, MIN_WIDTH, MISFIT
from gpumotif.finders.find.modelled import ModelledSequences
from gpumotif.finders.find.refine import refined
from gpumotif.finders.find.seeds import Seed, as_models, as_seed
from gpumotif.model.pattern import consensus
from gpumotif.run.runner import Runner

_STRENGTH = 20  # of a flank's prior around the background, in sites
_FAINT_ODDS = 2.0  # against blank: in JASPAR, a faint column is twice as often followed as last
_SMOOTHING = 6  # sites' worth of background in a flank that is shown
_NARROWEST_BOX = 2
_GRADED = 2.0  # the variance of the columns' errors, over what one rate for all would give
_SURE = 7.0  # nats in all the sites: a p-value of about 0.003
_FAINTEST = 0.03  # bits
_COMPLETE = 0.95  # the share of the sites that must have a letter there


def with_flanks(modelled: ModelledSequences, runner: Runner, model: Models) -> Models:
    """It keeps its evidence, which is for the motif at whatever width."""
    if model.boxes[0] > 1:
        trimmed = as_models(
            [_trimmed_boxes(as_seed(model), modelled.background.frequencies)], modelled
        )
        flanked = refined(modelled, runner, trimmed, steps=4, may_resize=False)
    else:
        flanked = model if modelled.kinds is EVEN else _with_faint_columns(modelled, runner, model)
    return flanked._replace(evidence=model.evidence)


def _trimmed_boxes(seed: Seed, frequencies: np.ndarray) -> Seed:
    """Their blank ends go to the gaps."""
    boxes, gaps, blank_before = [], [], 0
    for index, box in enumerate(seed.boxes):
        first, stop = _without_blank_ends(
            _is_sure(box, frequencies, seed.sites), 0, len(box), _NARROWEST_BOX
        )
        if index:
            shortest, longest = seed.gaps[index - 1]
            gaps.append((shortest + blank_before + first, longest + blank_before + first))
        boxes.append(box[first:stop])
        blank_before = len(box) - stop
    if any(longest >= GAPS for _, longest in gaps):
        return seed
    return Seed(boxes, gaps, seed.sites, anchor=seed.anchor)


def _says(matrix: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Which columns are neither N nor just the background."""
    bits = (matrix * np.log2(matrix / frequencies)).sum(axis=1)
    return (bits > _FAINTEST) & [symbol != "N" for symbol in consensus(matrix)]


def _is_sure(matrix: np.ndarray, frequencies: np.ndarray, sites: float) -> np.ndarray:
    """Which columns so many sites would hardly give by chance."""
    nats = (matrix * np.log(matrix / frequencies)).sum(axis=1)
    return _says(matrix, frequencies) & (nats > min(_SURE / max(sites, 1), 0.5))


def _without_blank_ends(says: np.ndarray, first: int, stop: int, narrowest: int) -> tuple[int, int]:
    while stop - first > narrowest and not (says[first] and says[stop - 1]):
        first, stop = (first, stop - 1) if says[first] else (first + 1, stop)
    return first, stop


def _with_faint_columns(modelled: ModelledSequences, runner: Runner, model: Models) -> Models:
    seed, frequencies = as_seed(model), modelled.background.frequencies
    (expected,) = runner.map(lambda backend, it: expect(backend, modelled.padded, it), [model])
    (core,), sites = seed.boxes, expected.totals[0, 0] / ONE
    counts = expected.letters[0, 0, : len(core) + 2 * MARGIN] / ONE
    if seed.palindrome:
        counts = (counts + counts[::-1, ::-1]) / 2
    letters = counts.sum(axis=1)
    matrix = (counts + _SMOOTHING * frequencies) / (letters + _SMOOTHING)[:, None]
    matrix[MARGIN:-MARGIN] = core
    says = _says(matrix, frequencies)
    odds = np.array([_log_odds_of_faint(column, frequencies) for column in counts])
    odds[letters <= max(_COMPLETE * sites, _SMOOTHING)] = -np.inf
    first, stop = _without_blank_ends(_is_sure(core, frequencies, sites), 0, len(core), MIN_WIDTH)
    if _is_graded(counts[MARGIN + first : MARGIN + stop]):
        odds += math.log(_FAINT_ODDS)

    room = min((MAX_WIDTH - len(core)) // 2, MARGIN)
    first = MARGIN - _reach(odds[::-1], says[::-1], room)
    stop = MARGIN + len(core) + _reach(odds, says, room)
    first, stop = _without_blank_ends(says, first, stop, MIN_WIDTH)
    flanked = as_models([seed._replace(boxes=[matrix[first:stop]])], modelled)
    grown = MARGIN - first, stop - MARGIN - len(core)
    for strand, scores in enumerate(model.offset_scores[0]):
        flanked.offset_scores[0, strand] = scores.take(
            np.arange(len(scores)) + grown[strand], mode="clip"
        )
    return flanked._replace(odds=model.odds, position_evidence=model.position_evidence)


def _is_graded(counts: np.ndarray) -> bool:
    """Whether its columns differ in how conserved they are. One whose columns are alike ends sharply."""
    letters = counts.sum(axis=1).clip(1e-9)
    errors = 1 - counts.max(axis=1) / letters
    spread = (letters * (errors - errors.mean()) ** 2).sum() / (len(counts) - 1)
    return bool(spread > _GRADED * errors.mean() * (1 - errors.mean()) + 1e-6)


def _log_odds_of_faint(counts: np.ndarray, frequencies: np.ndarray) -> float:
    def log_beta(weights: np.ndarray) -> float:
        return sum(map(math.lgamma, weights)) - math.lgamma(weights.sum())

    as_faint = log_beta(counts + _STRENGTH * frequencies) - log_beta(_STRENGTH * frequencies)
    as_blank = counts @ np.log(frequencies) + counts.sum() * MISFIT / BITS
    return float(as_faint - as_blank)


def _reach(odds: np.ndarray, says: np.ndarray, room: int) -> int:
    """How many columns of the right margin are best taken."""
    gains = np.where(says[-MARGIN:], odds[-MARGIN:].cumsum(), -np.inf)
    return int(np.argmax([0, *gains[:room].round(6)]))

"""EM for one protein motif, with at most one site in a sequence, and its evidence as in `find.maximize`.

A column is either blank, and leaves its letter to the local background, or has a distribution of its
own. A linear motif is short, and half blank. A family's block is long, and its columns more tolerant.
"""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import UNITS
from gpumotif.compute.native import inline, kernel
from gpumotif.compute.real import BITS, log_gamma
from gpumotif.compute.refinement.maximize import share_evidence
from gpumotif.compute.refinement.position import WindowScratch, fit_offsets
from gpumotif.finders.find.protein.background import ModelledProteins
from gpumotif.finders.find.protein.residues import LETTERS, Components

NARROWEST, WIDEST = 3, 50
_MARGIN = 6
_COLUMNS = WIDEST + 2 * _MARGIN
# For a linear motif and for a block: the widths, the share of columns that are not blank, and its own share.
_SORTS = ((NARROWEST, 12, 0.5, 0.8), (8, WIDEST, 0.8, 0.2))
_LEAST_SHARE = 0.004  # of a site whose letters are counted
_WIDTH, _SITES, _ODDS, _EVIDENCE, _POSITION = 0, 1, 2, 3, 4


class Model(NamedTuple):
    matrix: np.ndarray  # [column, letter] probabilities; a blank column is zeros
    offset_scores: np.ndarray  # by the letters after a site, as in `compute.mixture`
    state: np.ndarray  # see the properties

    @classmethod
    def of_columns(cls, proteins: ModelledProteins, columns: dict[int, np.ndarray]) -> "Model":
        offsets = int(proteins.sequences.lengths.max()) + 2
        model = cls(np.zeros((_COLUMNS, LETTERS)), np.zeros(offsets, np.int16), np.zeros(5))
        model.matrix[list(columns)] = list(columns.values())
        model.state[_WIDTH], model.state[_ODDS] = max(*columns, NARROWEST - 1) + 1, -1.0
        return model

    @classmethod
    def at_the_end(cls, proteins: ModelledProteins, width: int) -> "Model":
        model = cls.of_columns(proteins, {width - 1: np.zeros(LETTERS)})
        model.offset_scores[:] = -10 * UNITS
        model.offset_scores[0] = 16 * UNITS
        return model

    @property
    def columns(self) -> np.ndarray:
        return self.matrix[: int(self.state[_WIDTH])]

    @property
    def sites(self) -> float:
        return float(self.state[_SITES])

    @property
    def odds(self) -> float:
        """In bits, that a sequence has no site."""
        return float(self.state[_ODDS])

    @property
    def evidence(self) -> float:
        return round(float(self.state[_EVIDENCE]), 6) if self.sites > 1.5 else -math.inf

    @property
    def position_evidence(self) -> float:
        return float(self.state[_POSITION])


class _Text(NamedTuple):
    codes: np.ndarray
    clear: np.ndarray
    log_chances: np.ndarray
    starts: np.ndarray


class _Scratch(NamedTuple):
    scores: np.ndarray  # [position]
    logs: np.ndarray  # [letter]
    counts: np.ndarray  # [column, letter]
    context: np.ndarray  # [column] the background's log-probability of those letters
    factors: np.ndarray  # [sort, column] log Bayes factors against blank
    means: np.ndarray  # [sort, column, letter]
    fits: np.ndarray  # [component]
    seen: np.ndarray  # [offset]
    chance: np.ndarray
    windows: WindowScratch


def _text(proteins: ModelledProteins) -> _Text:
    return _Text(proteins.codes, proteins.clear, proteins.log_chances, proteins.starts)


def refined(proteins: ModelledProteins, model: Model, steps: int) -> Model:
    """The last step leaves the shape that it judged."""
    model, offsets = Model._make(part.copy() for part in model), len(model.offset_scores)
    shapes = [len(proteins.codes), LETTERS, (_COLUMNS, LETTERS), _COLUMNS, (2, _COLUMNS)]
    shapes += [(2, _COLUMNS, LETTERS), len(proteins.components.totals), *[offsets + 1] * 2]
    scratch = _Scratch._make([*(np.zeros(shape) for shape in shapes), WindowScratch.of(offsets)])
    _iterate(_text(proteins), proteins.components, model, steps, scratch)
    return model


def site_scores(proteins: ModelledProteins, model: Model) -> np.ndarray:
    """[padded position] log-odds in bits; minus infinity where no site fits."""
    scores = np.zeros(len(proteins.codes))
    _site_scores(_text(proteins), model, np.zeros(LETTERS), scores)
    return np.where(proteins.clear >= len(model.columns), BITS * scores, -np.inf)


@kernel
def _site_scores(text: _Text, model: Model, logs: np.ndarray, scores: np.ndarray) -> None:
    _score(text, model, logs, scores)


@kernel
def _iterate(
    text: _Text, components: Components, model: Model, steps: int, scratch: _Scratch
) -> None:
    for step in range(steps):
        width = int(model.state[_WIDTH])
        _score(text, model, scratch.logs, scratch.scores)
        likelihood, sites, groups = _expect(text, model, scratch)
        evidence, odds = share_evidence(sites, groups, True)
        evidence += BITS * likelihood + sites * model.state[_ODDS]
        for column in range(width + 2 * _MARGIN):
            _weigh_column(components, column, sites, scratch)
        evidence += BITS * (_best_window(width, False, scratch)[0] - _used(model, scratch))
        _, sort, first, stop = _best_window(width, step + 1 < steps, scratch)
        _set_columns(model, sort, first, stop, scratch)
        position = _update_offsets(model, stop - _MARGIN - width, scratch)
        model.state[_SITES], model.state[_ODDS] = sites, odds
        model.state[_EVIDENCE], model.state[_POSITION] = evidence + position, position


@inline
def _score(text: _Text, model: Model, logs: np.ndarray, scores: np.ndarray) -> None:
    scores[:] = 0.0
    for column in range(int(model.state[_WIDTH])):
        if model.matrix[column, 0]:
            for letter in range(LETTERS):
                logs[letter] = math.log(model.matrix[column, letter])
            codes, log_chances = text.codes[column:], text.log_chances[column:]
            for at in range(np.uint64(text.starts[-1])):
                scores[at] += logs[min(codes[at], LETTERS - 1)] - log_chances[at]


@inline
def _expect(text: _Text, model: Model, scratch: _Scratch) -> tuple[float, float, int]:
    """The log-likelihood ratio less the part that position gave, the sites, and the sequences with room."""
    width, scores = int(model.state[_WIDTH]), scratch.scores
    scratch.counts[:], scratch.context[:], scratch.seen[:], scratch.chance[:] = 0.0, 0.0, 0.0, 0.0
    likelihood, sites, groups = 0.0, 0.0, 0
    for sequence in range(len(text.starts) - 1):
        start, last = text.starts[sequence], text.starts[sequence + 1] - 1 - width
        places, top = 0, -np.inf
        for at in range(start, last + 1):
            scores[at] += model.offset_scores[last - at] / (BITS * UNITS)
            places += text.clear[at] >= width
            top = max(top, scores[at]) if text.clear[at] >= width else top
        if not places:
            continue
        empty = model.state[_ODDS] / BITS + math.log(places)
        top = max(top, empty)
        total = whole = math.exp(empty - top)
        groups += 1
        for at in range(start, last + 1):
            fits = text.clear[at] >= width
            scratch.chance[last - at + 1] += fits / places
            weight = math.exp(scores[at] - top) if fits and scores[at] > top - 12 else 0.0
            scores[at] = weight if weight > _LEAST_SHARE else 0.0
            total, whole = total + scores[at], whole + weight
        likelihood += math.log(whole) + top - empty
        for at in range(start, last + 1):
            if scores[at]:
                share = scores[at] / total
                sites += share
                scratch.seen[last - at + 1] += share
                likelihood -= share * model.offset_scores[last - at] / (BITS * UNITS)
                _count_site(text, at, width, share, start, last + width, scratch)
    return likelihood, sites, groups


@inline
def _count_site(
    text: _Text, at: int, width: int, share: float, start: int, end: int, scratch: _Scratch
) -> None:
    for place in range(max(at - _MARGIN, start), min(at + width + _MARGIN, end)):
        if text.codes[place] < LETTERS:
            scratch.counts[place - at + _MARGIN, text.codes[place]] += share
            scratch.context[place - at + _MARGIN] += share * text.log_chances[place]


@inline
def _used(model: Model, scratch: _Scratch) -> float:
    """What the old columns gave the likelihood."""
    used = 0.0
    for column in range(int(model.state[_WIDTH])):
        if model.matrix[column, 0]:
            used -= scratch.context[column + _MARGIN]
            for letter in range(LETTERS):
                used += scratch.counts[column + _MARGIN, letter] * math.log(
                    model.matrix[column, letter]
                )
    return used


@inline
def _weigh_column(components: Components, column: int, sites: float, scratch: _Scratch) -> None:
    counts, fits, alphas = scratch.counts[column], scratch.fits, components.alphas
    total, top = 0.0, -np.inf
    for count in counts:
        total += count
    for kind in range(len(fits)):
        fit = log_gamma(components.totals[kind]) - log_gamma(components.totals[kind] + total)
        for letter in range(LETTERS):
            if counts[letter]:
                fit += (
                    log_gamma(counts[letter] + alphas[kind, letter])
                    - components.log_gammas[kind, letter]
                )
        fits[kind], top = fit, max(top, fit)
    for sort in range(2):
        mean, whole = scratch.means[sort, column], 0.0
        mean[:] = 0.0
        for kind in range(len(fits)):
            weight = math.exp(fits[kind] - top + components.log_shares[sort, kind])
            whole += weight
            weight /= components.totals[kind] + total
            for letter in range(LETTERS):
                mean[letter] += weight * (counts[letter] + alphas[kind, letter])
        for letter in range(LETTERS):
            mean[letter] /= whole
        # A motif cannot grow to where many of its sites have no letter.
        is_whole = total > 0.8 * sites
        scratch.factors[sort, column] = (
            top + math.log(whole) - scratch.context[column] if is_whole else -np.inf
        )


@inline
def _best_window(width: int, may_resize: bool, scratch: _Scratch) -> tuple[float, int, int, int]:
    """Its log Bayes factor, sort and bounds. Its outermost columns are not blank."""
    best, chosen, columns = -1e9, (0, _MARGIN, _MARGIN + width), width + 2 * _MARGIN
    for sort in range(2):
        narrowest, widest, filled, share = _SORTS[sort]
        factors = scratch.factors[sort]
        for first in range(0 if may_resize else _MARGIN, columns if may_resize else _MARGIN + 1):
            total = factors[first] + math.log(share / (widest - narrowest + 1))
            for last in range(first + 1, min(first + widest, columns)):
                is_allowed = (
                    last + 1 - first >= narrowest if may_resize else last + 1 - first == width
                )
                if is_allowed and last + 1 - first >= narrowest and total + factors[last] > best:
                    best, chosen = total + factors[last], (sort, first, last + 1)
                high = max(factors[last], 0.0)
                total += high + math.log(
                    filled * math.exp(factors[last] - high) + (1 - filled) * math.exp(-high)
                )
    return best, chosen[0], chosen[1], chosen[2]


@inline
def _set_columns(model: Model, sort: int, first: int, stop: int, scratch: _Scratch) -> None:
    filled = _SORTS[sort][2]
    for column in range(first, stop):
        is_end = column == first or column == stop - 1
        is_filled = is_end or scratch.factors[sort, column] > math.log((1 - filled) / filled)
        for letter in range(LETTERS):
            model.matrix[column - first, letter] = is_filled * scratch.means[sort, column, letter]
    model.state[_WIDTH] = stop - first


@inline
def _update_offsets(model: Model, grown: int, scratch: _Scratch) -> float:
    """For a motif that has `grown` at its right end. Returns the evidence for a preference."""
    scores, seen, chance = model.offset_scores, scratch.seen, scratch.chance
    places = len(scores)
    for offset in range(places):
        seen[offset + 1] += seen[offset]
        chance[offset + 1] += chance[offset]
    for offset in range(places + 1):
        chance[offset] /= max(chance[places], 1e-9)
    bits = fit_offsets(seen, chance, places, scratch.windows, scores)
    for step in range(places):
        offset = step if grown > 0 else places - 1 - step
        scores[offset] = scores[min(max(offset + grown, 0), places - 1)]
    return bits

"""Sections 3 to 5 of docs/model.md in plain NumPy: `e_step`, `m_step` and `bound`."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, gammaln, logsumexp, xlogy

from gpumotif.model import parameters
from gpumotif.model.parameters import BLOCK, DISTANT_GAPS, GAPS, MARGIN

LN2 = math.log(2)


@dataclass
class Data:
    sequences: list[np.ndarray]  # codes, with 4 for a masked letter
    background: list[np.ndarray]  # P0 of each letter
    frequencies: np.ndarray
    weights: np.ndarray
    strands: int
    hmm: parameters.ColumnHmm = parameters.JASPAR_COLUMNS

    @property
    def longest(self):
        return max(map(len, self.sequences))

    def first_offset(self, sequence, anchor):
        spare = self.longest - len(self.sequences[sequence])
        return {"centre": spare // 2, "start": 0, "end": spare}[anchor]


@dataclass
class Model:
    boxes: list[np.ndarray]  # theta [column, letter]
    gaps: list[dict[int, float]]  # d, by length
    occupancy: float
    rho: np.ndarray  # [strand, offset]
    is_zoops: bool = True
    is_palindrome: bool = False
    anchor: str = "centre"
    is_distant: bool = False

    @property
    def has_position(self):
        return self.is_zoops and not self.is_distant


class Site(NamedTuple):
    strand: int
    start: int
    box_starts: list[int]  # in the motif's order, as are the gaps
    gaps: list[int]
    ratio: float  # R
    correction: float  # C


@dataclass
class Statistics:
    groups: float
    sites: float
    letters: list[np.ndarray]  # for each box, [MARGIN + column, letter]
    gaps: list[np.ndarray]  # for each gap, [length]
    starts: np.ndarray  # [strand, offset]
    first_line: float  # of equation 15


# --- The E-step


def letters_at(codes, start, stop, strand):
    """As the motif reads them, with 4 beyond the codes."""
    word = [codes[at] if 0 <= at < len(codes) else 4 for at in range(start, stop)]
    return np.array([(3, 2, 1, 0, 4)[code] for code in word[::-1]] if strand else word)


def best_site(data, model, sequence, strand, start):
    """Equation 4; None if the start is not possible."""
    codes = data.sequences[sequence]
    along = slice(None, None, -1 if strand else 1)
    widths = [len(box) for box in model.boxes][along]
    sites = []
    for lengths in itertools.product(*model.gaps[along]):
        box_starts = [start + sum(widths[:box] + list(lengths[:box])) for box in range(len(widths))]
        end = box_starts[-1] + widths[-1]
        boxes = [codes[at : at + width] for at, width in zip(box_starts, widths, strict=True)]
        if end > len(codes) or 4 in (np.hstack(boxes) if model.is_distant else codes[start:end]):
            continue
        ratio = math.prod(d[length] for d, length in zip(model.gaps, lengths[along], strict=True))
        correction = 1.0
        for theta, first in zip(model.boxes, box_starts[along], strict=True):
            for column in range(len(theta)):
                at = first + (len(theta) - 1 - column if strand else column)
                letter = 3 - codes[at] if strand else codes[at]
                ratio *= theta[column, letter] / data.background[sequence][at]
                correction *= data.frequencies[letter] / data.background[sequence][at]
        sites.append(Site(strand, start, box_starts[along], lengths[along], ratio, correction))
    return max(sites, key=lambda site: round(math.log2(site.ratio), 6), default=None)


def groups_of(data, model):
    """Each as its sequence and its possible sites."""
    for sequence, codes in enumerate(data.sequences):
        size = max(len(codes), 1) if model.is_zoops else BLOCK
        for first in range(0, len(codes), size):
            starts = itertools.product(range(data.strands), range(first, first + size))
            if sites := [it for at in starts if (it := best_site(data, model, sequence, *at))]:
                yield sequence, sites


def posteriors(data, model, sequence, sites, is_rounded=False):
    """Equation 11, with z_i0 first."""
    first_offset = data.first_offset(sequence, model.anchor)
    rho = [model.rho[it.strand, first_offset + it.start] if model.is_zoops else 1 for it in sites]
    no_site = len(sites) * (1 - model.occupancy) / model.occupancy
    terms = np.array([no_site, *np.multiply(rho, [site.ratio for site in sites])])
    if is_rounded:
        bits = np.rint(16 * np.log2(terms)) / 16
        terms = np.exp2(bits) * (bits > bits.max() - parameters.POSTERIOR_CUT_BITS)
    return terms / terms.sum()


def e_step(data, model, is_rounded=False):
    """Equation 12."""
    statistics = Statistics(
        groups=0,
        sites=0,
        letters=[np.zeros((len(box) + 2 * MARGIN, 4)) for box in model.boxes],
        gaps=[np.zeros(DISTANT_GAPS if model.is_distant else GAPS) for _ in model.gaps],
        starts=np.zeros((2, data.longest)),
        first_line=0,
    )
    end_to_end = np.concatenate([[*codes, 4] for codes in data.sequences])
    for sequence, sites in groups_of(data, model):
        z = posteriors(data, model, sequence, sites, is_rounded)
        weight = data.weights[sequence]
        statistics.groups += weight
        statistics.first_line -= weight * xlogy(z, z).sum() / LN2
        for site, count in zip(sites, weight * z[1:], strict=True):
            if not count:
                continue
            statistics.sites += count
            statistics.first_line += count * math.log2(site.correction / len(sites))
            offset = data.first_offset(sequence, model.anchor) + site.start
            statistics.starts[site.strand, offset] += count * model.is_zoops
            origin = sum(len(codes) + 1 for codes in data.sequences[:sequence]) - MARGIN
            for letters, first in zip(statistics.letters, site.box_starts, strict=True):
                first += origin
                word = letters_at(end_to_end, first, first + len(letters), site.strand)
                letters += count * (word[:, None] == np.arange(4))
            for gaps, length in zip(statistics.gaps, site.gaps, strict=True):
                gaps[length] += count
    return statistics


# --- The priors. Each returns the natural logarithm of its factor, and its part of the M-step.


def log_beta(alphas):
    return gammaln(alphas).sum() - gammaln(np.sum(alphas))


def occupancy_prior(sites, groups, is_zoops):
    """Equations 6 and 14."""
    empty = groups - sites
    components = [(0.8, 8), (0.2, 2)] if is_zoops else [(1, 1)]
    terms = [math.log(q * alpha) + betaln(sites + alpha, empty + 1) for q, alpha in components]
    log_marginal = logsumexp(terms)
    pseudo_sites = 1 + 6 * math.exp(terms[0] - log_marginal) if is_zoops else 0.5
    return log_marginal, (sites + pseudo_sites) / (groups + pseudo_sites + 0.5)


def column_prior(data, counts):
    """Equation 7 for each component, and equation 13."""
    f = data.frequencies
    as_background = counts @ np.log(f) + counts.sum() * parameters.MISFIT_BITS * LN2
    components = [np.where(np.eye(4), *alphas) for alphas in data.hmm.favouring]
    components.append([parameters.WEAK_CONCENTRATION * f])
    log_factors = []
    mean = data.hmm.weights[-1] * f
    for q, dirichlets in zip(data.hmm.weights, components, strict=False):
        factors = np.exp(
            [log_beta(counts + it) - log_beta(it) - as_background for it in dirichlets]
        )
        means = [(counts + alphas) / (counts + alphas).sum() for alphas in dirichlets]
        log_factors.append(math.log(factors.mean()))
        mean = mean + q * (factors @ means) / len(dirichlets)
    return np.array([*log_factors, 0]), mean / mean.sum()


def box_prior(data, counts, is_palindrome):
    """Equation 8, and the columns' means."""
    if is_palindrome:
        counts = counts + counts[::-1, ::-1]
    log_factors, means = zip(*(column_prior(data, column) for column in counts), strict=True)
    transitions = np.array(data.hmm.transitions)
    arriving = transitions[-1]
    for column in log_factors:
        arriving = (arriving[:-1] * np.exp(column)) @ transitions[:-1]
    log_factor = math.log(arriving[-1] * parameters.WIDTH_FACTORS[len(counts) - 1])
    if is_palindrome:
        log_factor = log_factor / 2 - parameters.PALINDROME_PENALTY_BITS * LN2
    return log_factor, np.array(means)


def gap_prior(counts):
    """Equations 9 and 14."""
    sites = counts.sum()
    common = np.flatnonzero(counts >= 0.4 + sites / 400)
    common = common if len(common) else [len(counts) - 1]
    lengths = np.arange(max(common[0] - 1, 0), min(common[-1] + 2, len(counts)))
    alphas = np.where((lengths == lengths[0]) | (lengths == lengths[-1]), 0.3, 1)
    log_factor = gammaln(alphas.sum()) - gammaln(sites + alphas.sum()) - 8 * LN2
    log_factor += (gammaln(counts[lengths] + alphas) - gammaln(alphas)).sum()
    d = (counts[lengths] + alphas) / (sites + alphas.sum())
    return log_factor, dict(zip(lengths.tolist(), d, strict=True))


def windows(places):
    """Each as its slice of the offsets, and its prior."""
    for growth, is_central in ((2, False), (1.4, True)):
        of_width = 0.25 * math.log(growth) / math.log(places + 1)
        reach = 1
        while reach < places:
            width = int(reach)
            if is_central:
                width += (places - width) % 2
                yield slice((places - width) // 2, (places + width) // 2), of_width
            else:
                stride = max(width // 2, 1)
                for first in range(0, places - width + 1, stride):
                    yield slice(first, first + width), of_width * stride / places
            reach = max(reach * growth, width + 1)


def window_prior(seen, even):
    """Equations 10 and 14, for the sites at each offset and the fractions of an even spread."""
    sites = seen.sum()
    terms = [0.5]
    rhos = [np.ones(len(seen))]
    for window, prior in windows(len(seen)):
        s = seen[window].sum()
        c = even[window].sum()
        if s >= sites * c + 1.5 and 1e-6 < c < 0.99:
            as_even = s * math.log(c) + (sites - s) * math.log(1 - c)
            terms.append(prior * math.exp(betaln(s + 1, sites - s + 1) - as_even))
            rhos.append(np.full(len(seen), (sites - s + 1) / (sites + 2) / (1 - c)))
            rhos[-1][window] = (s + 1) / (sites + 2) / c
    rho = np.average(rhos, axis=0, weights=terms)
    return math.log(sum(terms)), rho.clip(parameters.MIN_POSITION_ODDS)


def even_spread(data, anchor, span):
    """The fraction of sites at each offset, if every sequence spread one over its possible starts."""
    even = np.zeros(data.longest - span + 1)
    for sequence, codes in enumerate(data.sequences):
        starts = [at for at in range(len(codes) - span + 1) if codes[at : at + span].max() < 4]
        for start in starts:
            even[data.first_offset(sequence, anchor) + start] += data.weights[sequence] / len(
                starts
            )
    return even / even.sum()


def position_prior(data, model, starts, grown=(0, 0)):
    """For a model that has just `grown` at its two ends; its strands share a window, or mirror it."""
    span = sum(map(len, model.boxes)) + sum(map(min, model.gaps))
    even = even_spread(data, model.anchor, span)
    offsets = np.arange(data.longest)
    forward, reverse = (
        np.bincount((offsets - grown[strand]).clip(0, len(even) - 1), starts[strand], len(even))
        for strand in range(2)
    )
    log_factor, rho = window_prior(forward + reverse, even)
    choices = [(log_factor, [rho, rho])]
    if model.anchor == "centre" and reverse.any():
        log_factor, rho = window_prior(forward + reverse[::-1], (even + even[::-1]) / 2)
        choices.append((log_factor, [rho, rho[::-1]]))
    log_factor, rho = max(choices, key=lambda choice: choice[0])
    rho = np.take(rho, offsets, axis=1, mode="clip")
    if data.strands == 1 or model.is_palindrome:
        return log_factor, rho
    strand_factor, fractions = strand_prior(starts.sum(axis=1))
    return log_factor + strand_factor, rho * (2 * fractions[:, None]).clip(2.0**-10)


def strand_prior(sites):
    """ln BF against an even division, and each strand's posterior mean fraction."""
    alpha = parameters.UNEVEN_STRANDS_ALPHA
    weight = parameters.UNEVEN_STRANDS_WEIGHT
    if_uneven = betaln(*sites + alpha) - betaln(alpha, alpha) + sites.sum() * LN2
    log_factor = np.logaddexp(np.log(weight) + if_uneven, np.log(1 - weight))
    even = (1 - weight) * np.exp(-log_factor)
    return log_factor, even / 2 + (1 - even) * (sites + alpha) / (sites.sum() + 2 * alpha)


# --- The M-step and the bound


def best_columns(data, model, letters, sites, room):
    """The run that a box becomes, if it may grow by so many columns on its left and on its right."""
    is_covered = letters.sum(axis=1) >= sites / 2
    left = np.cumprod(is_covered[MARGIN - 1 :: -1][: max(room[0], 0)]).sum()
    right = np.cumprod(is_covered[-MARGIN:][: max(room[1], 0)]).sum()
    runs = [
        slice(first, stop)
        for first, stop in itertools.combinations(
            range(MARGIN - left, len(letters) - MARGIN + right + 1), 2
        )
        if parameters.MIN_WIDTH <= stop - first <= parameters.MAX_WIDTH
        if not model.is_palindrome or first + stop == len(letters)
    ]

    def merit(run):
        log_factor, _ = box_prior(data, letters[run], model.is_palindrome)
        return log_factor + 0.4 * (run.stop - run.start)

    return max(runs, key=merit)


def m_step(data, model, statistics, may_resize=False):
    """Equations 13 and 14. Neighbouring boxes may share out the length that nine gaps in ten reach."""
    spare = [np.argmax(it.cumsum() > it.sum() / 10) for it in statistics.gaps]
    boxes = []
    grown = []  # of each box, on its left and on its right
    for box, letters in enumerate(statistics.letters):
        left = spare[box - 1] - grown[-1][1] if box else MARGIN
        right = spare[box] // 2 if box < len(spare) else MARGIN
        run = slice(MARGIN, len(letters) - MARGIN)
        if may_resize:
            run = best_columns(data, model, letters, statistics.sites, (left, right))
        boxes.append(box_prior(data, letters[run], model.is_palindrome)[1])
        grown.append((MARGIN - run.start, run.stop + MARGIN - len(letters)))

    gaps = []
    for gap, counts in enumerate(statistics.gaps):
        lengths = np.arange(len(counts)) - grown[gap][1] - grown[gap + 1][0]
        gaps.append(
            gap_prior(np.bincount(lengths.clip(0, len(counts) - 1), counts, len(counts)))[1]
        )

    _, occupancy = occupancy_prior(statistics.sites, statistics.groups, model.is_zoops)
    model = replace(model, boxes=boxes, gaps=gaps, occupancy=occupancy)
    if model.has_position:
        _, model.rho = position_prior(data, model, statistics.starts, (grown[0][0], grown[-1][1]))
    return model


def bound(data, model, statistics):
    """Equation 15, in bits."""
    nats, _ = occupancy_prior(statistics.sites, statistics.groups, model.is_zoops)
    for letters in statistics.letters:
        nats += box_prior(data, letters[MARGIN:-MARGIN], model.is_palindrome)[0]
    gaps = [gap_prior(counts) for counts in statistics.gaps]
    nats += sum(log_factor for log_factor, _ in gaps)
    if model.has_position:
        with_new_gaps = replace(model, gaps=[d for _, d in gaps])
        nats += position_prior(data, with_new_gaps, statistics.starts)[0]
    return statistics.first_line + nats / LN2

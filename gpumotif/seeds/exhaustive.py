"""The best motifs of an exact search, at a quorum that chance would seldom reach."""

import bisect
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import MotifProblem, unpack
from gpumotif.engines.exact.bitmaps import BitmapEngine
from gpumotif.model.alphabet import reverse_complement
from gpumotif.run.runner import Runner
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.chance import WordChance

_LEAST_QUORUM = 3
_LOG10_CHANCE_MOTIFS = 3.0  # the quorum is as low as keeps them to this


class ExactSearch(NamedTuple):
    length: int
    mismatches: int
    sampled_letters: int
    min_quorum: float = 0.0  # as a fraction of the sample


def lowest_quorum(
    sample: StrandedSequences, fraction: float, log10_by_chance: Callable[[int], float]
) -> int | None:
    """From that fraction of the sample up, at which chance gives few enough motifs."""
    total = len(sample.sequences)
    quorums = range(max(round(fraction * total), _LEAST_QUORUM), total + 1)
    at = bisect.bisect_left(
        quorums, True, key=lambda quorum: log10_by_chance(quorum) < _LOG10_CHANCE_MOTIFS
    )
    return quorums[at] if at < len(quorums) else None


def best_exact(
    sample: StrandedSequences, runner: Runner, search: ExactSearch, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The best (l, d) motifs, and log10 of their E-values."""
    sequences = sample.sequences
    chance = WordChance(sequences, search.length, search.mismatches, sample.both_strands)
    quorum = lowest_quorum(sample, search.min_quorum, chance.log10_expected)
    if quorum is None:
        return np.empty((0, search.length), np.uint8), np.empty(0)
    windows = pack_windows(sequences, search.length, sample.both_strands)
    problem = MotifProblem(windows, search.mismatches, quorum)
    rows = runner.search(BitmapEngine(problem, chance.frequencies))
    words = unpack(rows[:, :2].T, search.length)
    support = rows[:, 2].astype(int)
    if sample.both_strands:
        spell = sequences.alphabet.spell
        is_first = spell(words) <= spell(reverse_complement(words))
        words = words[is_first]
        support = support[is_first]
    log10_p = chance.log10_p_values(words, support, np.zeros(len(words), bool)).round(6)
    best = np.argsort(log10_p, kind="stable")[:count]
    return words[best], log10_p[best] + chance.log10_motifs

"""Starting points for refinement: enriched words and dyads, and motifs from exact search."""

import bisect
import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.cpu.windows import pack_windows
from gpumotif.compute.mixture import BLOCK, GAPS, MATRIX_UNITS, MAX_WIDTH, UNITS, Models
from gpumotif.compute.words import MotifProblem, unpack
from gpumotif.finders.discover.field import Field
from gpumotif.finders.exact.engine import BitmapEngine
from gpumotif.model.alphabet import reverse_complement
from gpumotif.stats.background import Background
from gpumotif.stats.chance import WordChance

_TRUST = 0.8  # the probability of a seed's own letter
_LONGEST_SPACER = 16
_EXACT_SETTINGS = ((10, 1), (12, 2))
_SUBTLE = 15, 4
_MOST_FOR_EXACT = 60, 50_000  # sequences, and letters
_FEW_BY_CHANCE = -2.0  # minus the power of ten


class Seed(NamedTuple):
    boxes: Sequence[np.ndarray]  # [column, letter] probabilities
    gaps: Sequence[tuple[int, int]] = ()
    sites: float = 0  # how many to expect, if that is known
    palindrome: bool = False


def matrix_of(word: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Code 4 stands for any letter."""
    return np.vstack([np.where(np.eye(4), _TRUST, (1 - _TRUST) / 3), frequencies])[word]


def as_models(seeds: Sequence[Seed], field: Field) -> Models:
    """With at most one site in a sequence; and, for one box, again with any number."""
    kinds = [
        (seed, per_sequence) for seed in seeds for per_sequence in ((1,) if seed.gaps else (1, 0))
    ]
    models = Models.zeros(len(kinds))
    for index, (seed, per_sequence) in enumerate(kinds):
        models.boxes[index], models.per_sequence[index], models.palindrome[index] = (
            len(seed.boxes),
            per_sequence,
            seed.palindrome,
        )
        for box, matrix in enumerate(seed.boxes):
            width = models.widths[index, box] = min(len(matrix), MAX_WIDTH)
            models.scores[index, box, :width] = np.rint(
                np.log2(matrix[:width] / field.background.frequencies) * MATRIX_UNITS
            )
        for gap, lengths in enumerate(seed.gaps):
            shortest, longest = models.gap_ranges[index, gap] = np.clip(lengths, 0, GAPS - 1)
            models.gap_scores[index, gap] = round(-np.log2(longest - shortest + 1) * UNITS)
        groups = len(field.track.starts) - 1 if per_sequence else max(field.letters / BLOCK, 1)
        share = min(max(seed.sites or len(field.sequences) / 2, 2) / groups, 0.8)
        models.odds[index] = round(np.log2((1 - share) / share) * UNITS)
    return models


def word_codes(codes: np.ndarray, length: int) -> np.ndarray:
    """The number of the word of up to four letters at each position, or a large negative one."""
    letters = np.where(codes < 4, codes, np.int32(-(1 << 16)))
    words = letters[: len(codes) - length + 1]
    for column in range(1, length):
        words = 4 * words + letters[column : column + len(words)]
    return np.maximum(words, -(1 << 16))


@functools.cache
def _mirrors(length: int) -> np.ndarray:
    """The number of each word's reverse complement."""
    return (3 - letters_of(np.arange(4**length), length)) @ 4 ** np.arange(length)


def word_chances(background: Background, length: int) -> np.ndarray:
    model = background.at_order(min(background.order, length - 1))
    chances = model.words.ravel()
    while len(chances) < 4**length:
        chances = (
            chances.reshape(-1, len(model.chain.contexts), 1) * model.chain.transitions
        ).ravel()
    return chances


def letters_of(words: np.ndarray | int, length: int) -> np.ndarray:
    return np.asarray(words)[..., None] >> 2 * np.arange(length)[::-1] & 3


def surprise_of(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Poisson's log-likelihood ratio for an excess."""
    excess = np.maximum(counts, expected)
    return excess * np.log(excess / expected) - excess + expected


def enriched_seeds(field: Field, count: int) -> list[Seed]:
    """The best words of 6 and 8 letters, and dyads of 3 + 3 and 4 + 4, a quarter each."""
    seeds = []
    for half, spacers in itertools.product((3, 4), (range(1), range(1, _LONGEST_SPACER + 1))):
        halves, mirrors = (
            word_codes(np.pad(field.sequences.codes, (0, 32), constant_values=4), half),
            _mirrors(2 * half),
        )
        chances = word_chances(field.background, half)
        chances = (
            np.outer(chances, chances).ravel()
            if spacers[0]
            else word_chances(field.background, 2 * half)
        )
        found = []
        for spacer in spacers:
            keys = halves[: -half - spacer] * 4**half + halves[half + spacer :]
            keys = keys[keys >= 0]
            is_pair = (mirrors[keys] != keys) & field.both_strands
            counts = np.bincount(
                np.where(is_pair, np.minimum(keys, mirrors[keys]), keys), minlength=len(mirrors)
            )
            words = np.flatnonzero(counts >= 2)
            seen = counts[words]
            expected = (
                chances[words] * len(keys) * (1 + ((mirrors[words] != words) & field.both_strands))
            )
            surprise = surprise_of(seen, expected).round(6)
            found += [
                (-surprise[at], spacer, words[at], seen[at] - expected[at])
                for at in _largest(surprise, count // 4)
            ]
        for _, spacer, word, excess in sorted(found)[: count // 4]:
            letters = np.insert(letters_of(word, 2 * half), half, [4] * spacer)
            seeds.append(
                Seed([matrix_of(letters, field.background.frequencies)], sites=max(2 * excess, 2))
            )
    return seeds


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    """Indices, with ties going to the earliest."""
    high = (
        np.flatnonzero(values >= np.partition(values, -count)[-count])
        if len(values) > count
        else np.arange(len(values))
    )
    return high[np.argsort(-values[high], kind="stable")[:count]]


def exact_seeds(field: Field, backend: Backend, count: int) -> list[Seed]:
    """For small sets, where a motif's sites may share no word: the best (l, d, q) motifs."""
    seeds = []
    for length, mismatches in _EXACT_SETTINGS if _is_small(field) else ():
        chance = WordChance(field.sequences, length, mismatches, field.both_strands)
        quorums = range(3, len(field.sequences) + 1)
        quorum = 3 + bisect.bisect_left(
            quorums, _FEW_BY_CHANCE, key=lambda it: -chance.log10_expected(it)
        )
        seeds += [seed for seed, _ in _exact(field, backend, length, mismatches, quorum, count)]
    return seeds


def subtle_seeds(field: Field, backend: Backend) -> list[Seed]:
    """Motifs of the (15, 4) challenge, in nearly every sequence.

    This search is too slow to repeat on every shuffle. So only what is significant as it stands is
    taken, which a shuffle would hardly ever give.
    """
    total = len(field.sequences)
    chance = WordChance(field.sequences, *_SUBTLE, field.both_strands)
    if not _is_small(field) or chance.log10_expected(total) > 0:
        return []
    quorum = next(
        quorum
        for quorum in range(max(total - 2, 3), total + 1)
        if chance.log10_expected(quorum) <= 0
    )
    return [
        seed
        for seed, log10_e_value in _exact(field, backend, *_SUBTLE, quorum, 4)
        if log10_e_value < -2
    ]


def _is_small(field: Field) -> bool:
    return 4 <= len(field.sequences) <= _MOST_FOR_EXACT[0] and field.letters <= _MOST_FOR_EXACT[1]


def _exact(
    field: Field, backend: Backend, length: int, mismatches: int, quorum: int, count: int
) -> list[tuple[Seed, float]]:
    sequences = field.sequences
    if quorum > len(sequences):
        return []
    chance = WordChance(sequences, length, mismatches, field.both_strands)
    engine = BitmapEngine(
        MotifProblem(pack_windows(sequences, length, field.both_strands), mismatches, quorum),
        chance.frequencies,
    )
    rows = np.concatenate([np.empty((0, 3), np.uint64), *engine.run(backend, range(engine.units))])
    motifs, spell = unpack(rows[:, :2].T, length), sequences.alphabet.spell
    log10_e = (
        chance.log10_p_values(motifs, rows[:, 2].astype(int), np.zeros(len(rows), bool)).round(6)
        + chance.log10_motifs
    )
    if field.both_strands:
        log10_e[spell(motifs) > spell(reverse_complement(motifs))] = np.inf
    best = np.lexsort((spell(motifs), log10_e))[:count]
    return [
        (
            Seed([matrix_of(motifs[at], field.background.frequencies)], sites=float(rows[at, 2])),
            log10_e[at],
        )
        for at in best
    ]

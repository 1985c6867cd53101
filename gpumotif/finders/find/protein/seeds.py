"""Seeds from spaced words of residues, or of classes of them, that more sequences have than expected."""

import itertools
import math

import numpy as np

from gpumotif.compute.native import kernel
from gpumotif.finders.find.protein.background import ModelledProteins
from gpumotif.finders.find.protein.refine import Model
from gpumotif.model.alphabet import PROTEIN

_ALIKE = ("ILMV", "FY", "ST", "DE", "KR", "A", "C", "G", "H", "N", "P", "Q", "W")
# The symbols, how many of them a word has, and its longest span.
_FAMILIES = ((PROTEIN.letters, 2, 6), (PROTEIN.letters, 3, 9), (_ALIKE, 3, 9), (_ALIKE, 4, 8))
_TRUST = 0.85
_AT_THE_END = (3, 4, 6)  # the widths of seeds for a motif at the C terminus


def seeds_of(proteins: ModelledProteins, count: int) -> list[Model]:
    seeds = []
    for symbols, size, span in _FAMILIES:
        members = np.array([[letter in it for letter in PROTEIN.letters] for it in symbols])
        shares = members @ proteins.frequencies
        codes = np.append(members.argmax(axis=0), 0)[proteins.codes]
        # How much likelier than on average the local composition makes each letter.
        context = proteins.log_chances - np.log(np.append(proteins.frequencies, 1))[proteins.codes]
        found = []
        for others in itertools.combinations(range(1, span), size - 1):
            columns = np.array([0, *others])
            rows = _words(proteins, codes, context, np.log(shares), columns)
            best = np.argsort(-rows[:, 0].round(6), kind="stable")[: count // 16 + 1]
            found += [(round(rows[at, 0], 6), others, int(rows[at, 1])) for at in best]
        for _, others, word in sorted(found, reverse=True)[: count // (16 if size == 2 else 4)]:
            own = (
                members[list(np.unravel_index(word, [len(symbols)] * size))] * proteins.frequencies
            )
            columns = (
                _TRUST * own / own.sum(axis=1, keepdims=True) + (1 - _TRUST) * proteins.frequencies
            )
            seeds.append(Model.of_columns(proteins, dict(zip((0, *others), columns, strict=True))))
    return seeds + [Model.at_the_end(proteins, width) for width in _AT_THE_END]


def _words(
    proteins: ModelledProteins,
    codes: np.ndarray,
    context: np.ndarray,
    logs: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    """Rows of (surprise, word), for the words in excess."""
    tallies = np.zeros((len(logs) ** len(columns), 3))
    rows = np.empty((len(tallies), 2))
    return rows[
        : _count(codes, proteins.clear, context, proteins.starts, columns, logs, tallies, rows)
    ]


@kernel
def _count(
    codes: np.ndarray,
    clear: np.ndarray,
    context: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    logs: np.ndarray,
    tallies: np.ndarray,
    rows: np.ndarray,
) -> int:
    """A tally is a word's sequences, the last of them, and the context of its first place in each."""
    places = found = 0
    for sequence in range(1, len(starts)):
        for at in range(starts[sequence - 1], starts[sequence]):
            if clear[at] > columns[-1]:
                word, own, places = 0, 0.0, places + 1
                for column in columns:
                    word, own = word * len(logs) + codes[at + column], own + context[at + column]
                if tallies[word, 1] < sequence:
                    tallies[word, 0] += 1
                    tallies[word, 1] = sequence
                    tallies[word, 2] += own
    sequences = len(starts) - 1
    for word in range(len(tallies)):
        seen, rest = tallies[word, 0], word
        if seen < 2:
            continue
        log_chance = tallies[word, 2] / seen
        for _ in columns:
            log_chance, rest = log_chance + logs[rest % len(logs)], rest // len(logs)
        rate = places / sequences * math.exp(log_chance)
        chance, share = 1 - math.exp(-rate), min(seen / sequences, 1 - 1e-9)
        if share > chance:
            rows[found, 0] = seen * math.log(share / chance) + (sequences - seen) * (
                math.log(1 - share) + rate
            )
            rows[found, 1] = word
            found += 1
    return found

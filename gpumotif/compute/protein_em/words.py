"""The spaced words that more proteins have than their local composition would give."""

import math

import numpy as np

from gpumotif.compute.native import kernel


@kernel
def tally_words(
    symbols: np.ndarray,
    clear: np.ndarray,
    context: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    log_frequencies: np.ndarray,
    tallies: np.ndarray,
    rows: np.ndarray,
) -> int:
    """Write a row for each word in excess, and return their number. A word has the symbols at `columns`.

    A tally is a word's sequences, the last of them, and the context of its first place in each.
    """
    base = len(log_frequencies)
    places = found = 0
    for sequence in range(1, len(starts)):
        for at in range(starts[sequence - 1], starts[sequence]):
            if clear[at] > columns[-1]:
                places += 1
                word = 0
                word_context = 0.0
                for column in columns:
                    word = word * base + symbols[at + column]
                    word_context += context[at + column]
                if tallies[word, 1] < sequence:
                    tallies[word, 0] += 1
                    tallies[word, 1] = sequence
                    tallies[word, 2] += word_context
    sequences = len(starts) - 1
    for word in range(len(tallies)):
        seen = tallies[word, 0]
        if seen < 2:
            continue
        log_chance = tallies[word, 2] / seen
        rest = word
        for _ in columns:
            log_chance += log_frequencies[rest % base]
            rest //= base
        rate = places / sequences * math.exp(log_chance)  # of occurrences in a sequence
        chance = 1 - math.exp(-rate)
        fraction = min(seen / sequences, 1 - 1e-9)
        if fraction > chance:
            with_word = seen * math.log(fraction / chance)
            without_word = (sequences - seen) * (math.log(1 - fraction) + rate)
            rows[found, 0] = with_word + without_word
            rows[found, 1] = word
            found += 1
    return found

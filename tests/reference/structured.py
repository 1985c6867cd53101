import itertools
import math
from collections import defaultdict

from tests.reference.words import ball, distance, reverse_complement

_MEANINGS = "A C G T AG CT GT AC CG AT CGT AGT ACT ACG ACGT"
IUPAC = dict(zip("ACGTRYKMSWBDHVN", _MEANINGS.split(), strict=True))


def placements(text, lengths, gaps):
    """(starts, words) for every way to lay the boxes on letters that are not ambiguous."""
    for first, chosen in itertools.product(range(len(text)), itertools.product(*gaps)):
        starts = list(
            itertools.accumulate(
                (a + b for a, b in zip(lengths, chosen, strict=False)), initial=first
            )
        )
        words = [
            text[start : start + length] for start, length in zip(starts, lengths, strict=True)
        ]
        if list(map(len, words)) == list(lengths) and "N" not in "".join(words):
            yield starts, words


def models(
    texts, lengths, errors, gaps, most_errors=math.inf, both_strands=False, count_repeats=False
):
    """{boxes: support}."""
    groups = defaultdict(set)
    for index, text in enumerate(texts):
        for strand, letters in enumerate([text, reverse_complement(text)][: 1 + both_strands]):
            for starts, words in placements(letters, lengths, gaps):
                for model in itertools.product(*map(ball, words, errors)):
                    if distance("".join(model), "".join(words)) <= most_errors:
                        groups[model].add((index, strand, starts[0]) if count_repeats else index)
    return {model: len(members) for model, members in groups.items()}


def pattern_sites(text, boxes, gaps, mismatches):
    """The boxes ((start, end), ...) of each site on the forward strand."""
    return sorted(
        tuple((start, start + len(box)) for start, box in zip(starts, boxes, strict=True))
        for starts, words in placements(text, [len(box) for box in boxes], gaps)
        if sum(
            letter not in IUPAC[symbol]
            for letter, symbol in zip("".join(words), "".join(boxes), strict=True)
        )
        <= mismatches
    )

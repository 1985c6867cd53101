import itertools
import math

from tests.reference.structured import IUPAC


def expansions(boxes, gaps, max_length):
    """Each way to fix the gaps, as a list of (box, symbol), with None in a gap."""
    ways = []
    for lengths in itertools.product(*gaps):
        columns = []
        for number, (box, length) in enumerate(zip(boxes, (*lengths, 0), strict=True)):
            columns += [(number, symbol) for symbol in box] + [None] * length
        ways.append(columns)
    return [
        columns for columns in ways if len(columns) <= max(max_length or math.inf, len(ways[0]))
    ]


def score(pairs, gap, bonus, purity):
    """Of the columns that lie within both motifs."""
    total, run, boxes = 0, [], None
    for left, right in pairs:
        if not (left and right):
            total, run = total + gap, []
            continue
        letters = list(itertools.product(IUPAC[left[1]], IUPAC[right[1]]))
        value = sum(4 if a == b else -1 for a, b in letters) / len(letters)
        run, boxes = run if boxes == (left[0], right[0]) else [], (left[0], right[0])
        is_match = value >= 5 * purity - 1 - 1e-9
        total += value + (
            bonus * (len(run) if bonus > 1 else math.prod(run)) if is_match and run else 0
        )
        run = [*run, value] if is_match else []
    return total


def best_score(first, second, gap=0, bonus=0, purity=1, max_length=None):
    return max(
        score(
            zip(ours[max(shift, 0) :], theirs[max(-shift, 0) :], strict=False), gap, bonus, purity
        )
        for ours in expansions(*first, max_length)
        for theirs in expansions(*second, max_length)
        for shift in range(-len(theirs), len(ours) + 1)
    )

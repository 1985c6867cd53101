"""Host kernels for Markov backgrounds: counting, shuffling, drawing, and exact score distributions.

A context is the number whose base-`letters` digits are the last `order` letters.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.native import inline, kernel


class Chain(NamedTuple):
    contexts: np.ndarray  # [context] probabilities
    transitions: np.ndarray  # [context, letter]


@kernel
def count_words(codes: np.ndarray, letters: int, length: int, counts: np.ndarray) -> None:
    word = run = 0
    for code in codes:
        run = run + 1 if code < letters else 0
        word = word * letters + code
        word = word & len(counts) - 1 if letters == 4 else word % len(counts)
        word *= run > 0
        counts[word] += run >= length


@kernel
def tally(numbers: np.ndarray, counts: np.ndarray) -> None:
    """`np.bincount`, which would first copy the numbers and find their range."""
    for number in numbers:
        counts[number] += 1


@kernel
def draw(cumulative: np.ndarray, context: int, chances: np.ndarray, codes: np.ndarray) -> None:
    """Letters that follow `context`, from running sums of the transitions."""
    contexts, letters = cumulative.shape
    for at in range(len(codes)):
        code = 0
        while code < letters - 1 and cumulative[context, code] <= chances[at]:
            code += 1
        codes[at] = code
        context = (context * letters + code) % contexts


@kernel
def penalty_distributions(
    chain: Chain, penalties: np.ndarray, before: np.ndarray, scratch: np.ndarray, out: np.ndarray
) -> None:
    """For integer penalties [matrix, column, letter]: the chance of each total that `out` has room for.

    The totals start from the distribution `before`.
    """
    contexts, letters = chain.transitions.shape
    for index in range(len(penalties)):
        now = scratch[0]
        then = scratch[1]
        reach = len(before)
        for context in range(contexts):
            for total in range(reach):
                now[context, total] = chain.contexts[context] * before[total]
        for column in penalties[index]:
            further = reach
            for penalty in column:
                further = max(further, min(reach + penalty, out.shape[1]))
            then[:, :further] = 0.0
            for context in range(contexts):
                for letter in range(letters):
                    target = then[(context * letters + letter) % contexts, column[letter] :]
                    source = now[context]
                    chance = chain.transitions[context, letter]
                    for total in range(min(reach, further - column[letter])):
                        target[total] += source[total] * chance
            now, then, reach = then, now, further
        for context in range(contexts):
            for total in range(reach):
                out[index, total] += now[context, total]


class WordGraph(NamedTuple):
    """Words are edges from their first k - 1 letters to their last k - 1."""

    left: np.ndarray  # [vertex, letter] edges not yet walked
    exit: np.ndarray  # [vertex] the letter of the edge to leave by last
    rooted: np.ndarray  # [vertex]
    random: np.ndarray  # the generator's state


@kernel
def shuffle_bases(codes: np.ndarray, overlap: int, longest: int, graph: WordGraph) -> None:
    """Shuffle in place between ambiguous letters, in stretches of at most `longest`."""
    start = 0
    for at in range(len(codes)):
        if codes[at] > 3:
            pieces = (at - start + longest - 1) // longest
            for piece in range(pieces):
                _walk_at_random(
                    codes[
                        start + (at - start) * piece // pieces : start
                        + (at - start) * (piece + 1) // pieces
                    ],
                    overlap,
                    graph,
                )
            start = at + 1


@inline
def _walk_at_random(codes: np.ndarray, overlap: int, graph: WordGraph) -> None:
    """A uniformly random Euler path: last exits form a random tree, drawn by Wilson's algorithm."""
    if len(codes) <= overlap + 1:
        return
    mask = len(graph.exit) - 1
    first = 0
    for code in codes[:overlap]:
        first = first << 2 | code
    vertex = first
    for code in codes[overlap:]:
        graph.left[vertex, code] += 1
        graph.rooted[vertex] = False
        vertex = (vertex << 2 | code) & mask
    graph.rooted[vertex] = True
    graph.exit[vertex] = -1
    vertex = first
    for code in codes[overlap:]:
        at = vertex
        while not graph.rooted[at]:
            graph.exit[at] = _draw_edge(graph, at, -1)
            at = (at << 2 | graph.exit[at]) & mask
        at = vertex
        while not graph.rooted[at]:
            graph.rooted[at] = True
            at = (at << 2 | graph.exit[at]) & mask
        vertex = (vertex << 2 | code) & mask
    vertex = first
    for place in range(overlap, len(codes)):
        codes[place] = _draw_edge(graph, vertex, graph.exit[vertex])
        graph.left[vertex, codes[place]] -= 1
        vertex = (vertex << 2 | codes[place]) & mask


@inline
def _draw_edge(graph: WordGraph, vertex: int, reserved: int) -> int:
    """One of the edges left, sparing one of letter `reserved` until it is the last."""
    left = graph.left[vertex]
    free = left[0] + left[1] + left[2] + left[3] - (reserved >= 0)
    graph.random[0] = graph.random[0] * np.uint64(6364136223846793005) + np.uint64(
        1442695040888963407
    )
    chosen = np.int64(graph.random[0] >> np.uint64(33)) * free >> 31
    for letter in range(4):
        chosen -= left[letter] - (letter == reserved)
        if chosen < 0:
            return letter
    return reserved

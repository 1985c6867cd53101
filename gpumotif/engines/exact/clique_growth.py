"""Growing cliques of windows, converting them by rule, and dropping repeated centres.

These steps of CMMF and CRMF are table look-ups, and run on the host for either backend.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.native import Fixed, inline, kernel, simd
from gpumotif.compute.native.buffers import padded
from gpumotif.compute.word_vectors import differing_columns, hash_of
from gpumotif.compute.words import MotifProblem
from gpumotif.engines.exact.clique_rules import NO_RULE, WIDEST_GAP, Rules

_RECENT_CENTRES = 2**18


def grown(
    cliques: np.ndarray, places: np.ndarray, distances: np.ndarray, firsts: np.ndarray, reach: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each (clique, vertex) such that the vertex is within `reach` of all the clique's members.

    A member's distances are row `places[member]`; a clique's vertices begin at its entry of `firsts`.
    """
    width = distances.shape[1]
    pairs = np.empty((len(cliques) * width, 2), np.int32)
    count = _grow(places[cliques], padded(distances.ravel()), width, firsts, reach, pairs)
    return pairs[:count, 0], pairs[:count, 1]


@kernel
def _grow(
    cliques: np.ndarray,
    distances: np.ndarray,
    width: int,
    firsts: np.ndarray,
    reach: int,
    pairs: np.ndarray,
) -> int:
    count = 0
    for clique in range(len(cliques)):
        for at in range(firsts[clique], width, simd.lanes(distances)):
            near = simd.first_bits(width - at)
            for member in cliques[clique]:
                near &= simd.bits(simd.load(distances, member * width + at) <= reach)
            while near:
                pairs[count, 0], pairs[count, 1] = clique, at + simd.lowest_bit(near)
                count, near = count + 1, near & near - 1
    return count


def converted(
    problem: MotifProblem, rules: Rules, members: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """The centres of the cliques [clique, member, plane] that have a rule of at most `most`
    centres for their newest member and two others, and which cliques had none."""
    windows, (cliques, _, planes) = problem.windows, members.shape
    centres, left = np.empty((cliques * most + 1, planes), members.dtype), np.empty(cliques, bool)
    spelling = np.empty((windows.length, windows.letters, planes), members.dtype)
    count = _convert(
        rules, members, Fixed(planes), problem.mismatches, most, spelling, centres, left
    )
    return centres[:count].T, left


@kernel
def _convert(
    rules: Rules,
    members: np.ndarray,
    planes: int,
    mismatches: int,
    most: int,
    spelling: np.ndarray,
    centres: np.ndarray,
    left: np.ndarray,
) -> int:
    count = 0
    for index in range(len(members)):
        clique = members[index]
        fewest, first, one, two = NO_RULE, 0, 0, 0
        for b in range(len(clique) - 1):
            for a in range(b):
                size, start = _rule_for(rules, clique[a], clique[b], clique[-1], planes, mismatches)
                if size < fewest:
                    fewest, first, one, two = size, start, a, b
        left[index] = fewest > most
        if 0 < fewest <= most:
            _fill_spelling(clique[one], clique[two], clique[-1], planes, spelling)
            for centre in rules.centres[first : first + fewest]:
                count += _spell(centre, spelling, clique, planes, mismatches, centres[count])
    return count


@inline
def _rule_for(
    rules: Rules, x: np.ndarray, y: np.ndarray, z: np.ndarray, planes: int, mismatches: int
) -> tuple[int, int]:
    """The number of a triple's centres, and where its rule has them."""
    xy, xz, yz = (
        differing_columns(x, y, planes),
        differing_columns(x, z, planes),
        differing_columns(y, z, planes),
    )
    reach, all_differ = 2 * mismatches, simd.popcount(xy & xz & yz)
    gaps = reach - simd.popcount(xy), reach - simd.popcount(xz), reach - simd.popcount(yz)
    if all_differ > gaps[0] + gaps[1] + gaps[2]:
        return 0, 0
    if max(gaps) > WIDEST_GAP:
        return NO_RULE, 0
    entry = rules.types[gaps[0], gaps[1], gaps[2], all_differ]
    return int(entry[0]), int(entry[1])


@inline
def _fill_spelling(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, planes: int, spelling: np.ndarray
) -> None:
    """[column of the rule, letter of the rule]: the bits that it stands for in this triple."""
    xy, xz, yz = (
        differing_columns(x, y, planes),
        differing_columns(x, z, planes),
        differing_columns(y, z, planes),
    )
    place, letters = 0, spelling.shape[1]
    same = simd.first_bits(len(spelling)) & ~xy & ~xz
    for columns in (
        xy & xz & yz,
        xy & ~yz,
        xy & ~xz,
        xz & ~xy,
        same,
    ):  # as in `clique_rules.COLUMN_TYPES`
        while columns:
            column, unused, rank = simd.lowest_bit(columns), simd.first_bits(letters), 0
            columns &= columns - 1
            for word in (x, y, z):
                letter = _letter(word, planes, column)
                _place_letter(letter, column, planes, spelling[place, rank])
                rank, unused = rank + (unused >> letter & 1), unused & ~(1 << letter)
            while unused:
                _place_letter(simd.lowest_bit(unused), column, planes, spelling[place, rank])
                rank, unused = rank + 1, unused & unused - 1
            place += 1


@inline
def _place_letter(letter: int, column: int, planes: int, word: np.ndarray) -> None:
    for plane in range(planes):
        word[plane] = (letter >> plane & 1) << column


@inline
def _letter(word: np.ndarray, planes: int, column: int) -> int:
    letter = 0
    for plane in range(planes):
        letter |= int(np.int64(word[plane]) >> column & 1) << plane
    return letter


@inline
def _spell(
    centre: np.ndarray,
    spelling: np.ndarray,
    clique: np.ndarray,
    planes: int,
    mismatches: int,
    word: np.ndarray,
) -> bool:
    """Write one of a rule's centres, and say whether it suits the whole clique."""
    for plane in range(planes):
        bits = 0
        for place in range(len(centre)):
            bits |= int(np.int64(spelling[place, centre[place], plane]))
        word[plane] = bits
    suits = True
    for member in range(len(clique)):
        suits &= simd.popcount(differing_columns(clique[member], word, planes)) <= mismatches
    return suits


class Recent(NamedTuple):
    """A hash table of centres in which the newer of two rivals wins, so that it never grows."""

    words: np.ndarray
    used: np.ndarray


def no_centres_yet(planes: np.ndarray) -> Recent:
    return Recent(
        np.empty((_RECENT_CENTRES, len(planes)), planes.dtype), np.zeros(_RECENT_CENTRES, bool)
    )


def unseen(centres: np.ndarray, recent: Recent) -> np.ndarray:
    words = centres.T.copy()
    return words[: _drop_seen(words, Fixed(len(centres)), recent)].T


@kernel
def _drop_seen(words: np.ndarray, planes: int, recent: Recent) -> int:
    count = 0
    for index in range(len(words)):
        slot = hash_of(words[index], planes) & _RECENT_CENTRES - 1
        is_new = (
            not recent.used[slot]
            or differing_columns(words[index], recent.words[slot], planes) != 0
        )
        recent.used[slot] = True
        for plane in range(planes):
            recent.words[slot, plane] = words[count, plane] = words[index, plane]
        count += is_new
    return count

"""The walk over model prefixes on the CPU.

The occurrences of a prefix are rows (position of the box it is in, group, errors in that box,
errors before it). Those of every depth are stacked in one array.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.compute.box_links import TAIL_LETTERS, Text, tail_letters
from gpumotif.compute.box_links.tails import TailLists
from gpumotif.compute.native import inline, kernel
from gpumotif.compute.windows import AHEAD
from gpumotif.model.template import Shape

POSITION, GROUP, ERRORS, SPENT = range(4)  # the fields of an occurrence
_WORK_PER_CALL = 10_000_000
_LISTS_PER_CALL = 256
_ENTRIES_PER_CALL = 500_000


class Plan(NamedTuple):
    lengths: np.ndarray  # [box]
    errors: np.ndarray  # [box]
    gaps: np.ndarray  # [box, choice] the gaps before it, padded with -1
    box_at: np.ndarray  # [depth]
    column_at: np.ndarray  # [depth] within that box
    most_errors: int


class Walk(NamedTuple):
    occurrences: np.ndarray
    bounds: np.ndarray  # [depth] where its occurrences start and stop
    slot_of: np.ndarray  # [position] where it was last linked to
    path: np.ndarray
    depth: np.ndarray  # one number; negated, less one, when the stack needs more room


def tail_lists(
    text: Text, shape: Shape, most_errors: int, quorum: int, unit_depth: int, units: range
) -> Iterator[tuple[np.ndarray, TailLists]]:
    """The prefixes [list, letter] under some units that reach the quorum, with their lists."""
    plan, tail = _plan(shape, most_errors), tail_letters(shape)
    walk = _start(text, plan)
    prefixes = np.empty((_LISTS_PER_CALL, sum(shape.lengths) - tail), np.uint8)
    starts, entries = np.zeros(_LISTS_PER_CALL + 1, np.int64), np.empty(0, np.int64)
    while walk.depth[0] <= len(plan.box_at):
        if len(entries) < _ENTRIES_PER_CALL + len(walk.occurrences):
            entries = np.empty(_ENTRIES_PER_CALL + len(walk.occurrences), np.int64)
        lists = TailLists(entries, starts, tail, quorum)
        count = _advance(text, plan, walk, unit_depth, units.start, units.stop - 1, prefixes, lists)
        yield (
            prefixes[:count],
            TailLists(entries[: starts[count]], starts[: count + 1], tail, quorum),
        )
        walk = _with_room(walk)


def supports(text: Text, shape: Shape, most_errors: int, models: np.ndarray) -> np.ndarray:
    """Of given models [model, letter]. In sorted order they share the most work."""
    plan, support, done = _plan(shape, most_errors), np.zeros(len(models), np.int64), 0
    walk = _start(text, plan)
    while done < len(models):
        done += _follow(text, plan, walk, models[done:], support[done:])
        walk = _with_room(walk)
    return support


def _plan(shape: Shape, most_errors: int) -> Plan:
    gaps = np.full((len(shape.lengths), max(map(len, shape.gaps), default=0)), -1)
    for row, gap in zip(gaps[1:], shape.gaps, strict=True):
        row[: len(gap)] = gap
    columns = np.concatenate([np.arange(length) for length in shape.lengths])
    return Plan(
        np.array(shape.lengths),
        np.array(shape.errors),
        gaps,
        np.cumsum(columns == 0) - 1,
        columns,
        most_errors,
    )


def _start(text: Text, plan: Plan) -> Walk:
    depths = len(plan.box_at) + 1
    occurrences = np.empty((3 * len(text.ahead), 4), np.int32)
    walk = Walk(
        occurrences,
        np.zeros((depths, 2), np.int64),
        np.zeros(len(text.ahead), np.int64),
        np.full(depths, -1),
        np.zeros(1, np.int64),
    )
    _first_boxes(text, plan, walk)
    return walk


def _with_room(walk: Walk) -> Walk:
    if walk.depth[0] >= 0:
        return walk
    walk.depth[0] = ~walk.depth[0]
    larger = np.empty((2 * len(walk.occurrences), 4), np.int32)
    larger[: walk.bounds[walk.depth[0], 1]] = walk.occurrences[: walk.bounds[walk.depth[0], 1]]
    return walk._replace(occurrences=larger)


@kernel
def _first_boxes(text: Text, plan: Plan, walk: Walk) -> None:
    end = 0
    for at in range(len(text.ahead)):
        _put(
            walk,
            end,
            at,
            at if text.count_repeats else text.strand_of[at] >> (text.strands - 1),
            0,
            0,
        )
        end += text.clear[at] >= plan.lengths[0]
    walk.bounds[0, 1] = end


@kernel
def _advance(
    text: Text,
    plan: Plan,
    walk: Walk,
    unit_depth: int,
    first_unit: int,
    last_unit: int,
    prefixes: np.ndarray,
    lists: TailLists,
) -> int:
    """Walk the prefixes until it is time to report back. Returns the number of lists."""
    depth, count, work = walk.depth[0], 0, 0
    while (
        count < len(prefixes) and lists.starts[count] < _ENTRIES_PER_CALL and work < _WORK_PER_CALL
    ):
        work += 10 + walk.bounds[depth, 1] - walk.bounds[depth, 0]
        if depth == prefixes.shape[1]:
            for column in range(depth):
                prefixes[count, column] = walk.path[column]
            lists.starts[count + 1] = _list_tails(
                text, plan, walk, depth, lists, lists.starts[count]
            )
            count, depth = count + 1, depth - 1
        elif walk.path[depth] == 3:
            depth -= 1
        elif not _has_room(plan, walk, depth):
            depth = ~depth
            break
        else:
            walk.path[depth] += 1
            prefix, rest = 0, 2 * max(unit_depth - depth - 1, 0)
            for column in range(min(depth + 1, unit_depth)):
                prefix = 4 * prefix + walk.path[column]
            if (
                first_unit >> rest <= prefix <= last_unit >> rest
                and _extend(text, plan, walk, depth) >= lists.quorum
            ):
                depth += 1
                walk.path[depth] = -1
        if depth < 0:
            depth = len(walk.path)
            break
    walk.depth[0] = depth
    return count


@kernel
def _follow(text: Text, plan: Plan, walk: Walk, models: np.ndarray, support: np.ndarray) -> int:
    """Returns how many models were done before the stack needed more room."""
    for index in range(len(models)):
        depth = 0
        while (
            depth < min(walk.depth[0], models.shape[1] - 1)
            and walk.path[depth] == models[index, depth]
        ):
            depth += 1
        while depth < models.shape[1]:
            if not _has_room(plan, walk, depth):
                walk.depth[0] = ~depth
                return index
            walk.path[depth] = models[index, depth]
            support[index] = _extend(text, plan, walk, depth)
            depth += 1
        walk.depth[0] = depth
    return len(models)


@inline
def _ends_a_box(plan: Plan, depth: int) -> bool:
    return bool(depth + 1 < len(plan.box_at) and plan.column_at[depth + 1] == 0)


@inline
def _has_room(plan: Plan, walk: Walk, depth: int) -> bool:
    start, stop = walk.bounds[depth, 0], walk.bounds[depth, 1]
    copies = 1 + plan.gaps.shape[1] * _ends_a_box(plan, depth)
    return bool(stop + (stop - start) * copies < len(walk.occurrences))


@inline
def _put(walk: Walk, slot: int, position: int, group: int, errors: int, spent: int) -> None:
    row = walk.occurrences[np.uint64(slot)]
    row[POSITION], row[GROUP], row[ERRORS], row[SPENT] = position, group, errors, spent


@inline
def _extend(text: Text, plan: Plan, walk: Walk, depth: int) -> int:
    """Make the occurrences of the path's prefix one letter longer. Returns its support."""
    box, ahead, letter = plan.box_at[depth], text.ahead[plan.column_at[depth] :], walk.path[depth]
    start = end = walk.bounds[depth, 1]
    most_in_box = plan.errors[box]
    for row in walk.occurrences[walk.bounds[depth, 0] : start]:
        errors = row[ERRORS] + (ahead[np.uint32(row[POSITION])] >> 2 * (AHEAD - 1) != letter)
        _put(walk, end, row[POSITION], row[GROUP], errors, row[SPENT])
        end += (errors <= most_in_box) & (errors + row[SPENT] <= plan.most_errors)
    if _ends_a_box(plan, depth):
        start, end = end, _link(text, plan, walk, box + 1, start, end)
    walk.bounds[depth + 1, 0], walk.bounds[depth + 1, 1] = start, end
    support, last = 0, -1
    for row in walk.occurrences[start:end]:
        support += row[GROUP] != last
        last = row[GROUP]
    return support


@inline
def _link(text: Text, plan: Plan, walk: Walk, box: int, start: int, stop: int) -> int:
    """Occurrences of one group that lead to one place become one, with their fewest errors."""
    end = stop
    for row in walk.occurrences[start:stop]:
        spent = row[SPENT] + row[ERRORS]
        for gap in plan.gaps[box]:
            at = row[POSITION] + plan.lengths[box - 1] + gap
            if (
                gap < 0
                or at >= len(text.ahead)
                or text.strand_of[at] != text.strand_of[row[POSITION]]
            ):
                break
            slot = walk.slot_of[at]
            if (
                stop <= slot < end
                and walk.occurrences[slot, POSITION] == at
                and walk.occurrences[slot, GROUP] == row[GROUP]
            ):
                walk.occurrences[slot, SPENT] = min(walk.occurrences[slot, SPENT], spent)
            elif text.clear[at] >= plan.lengths[box]:
                _put(walk, end, at, row[GROUP], 0, spent)
                walk.slot_of[at] = end
                end += 1
    return int(end)


@inline
def _list_tails(text: Text, plan: Plan, walk: Walk, depth: int, lists: TailLists, end: int) -> int:
    for row in walk.occurrences[walk.bounds[depth, 0] : walk.bounds[depth, 1]]:
        tail = text.ahead[np.uint64(row[POSITION] + plan.column_at[depth])] >> 2 * (
            AHEAD - lists.letters
        )
        budget = min(plan.errors[-1], plan.most_errors - row[SPENT]) - row[ERRORS]
        lists.entries[end] = row[GROUP] << 16 | min(budget, TAIL_LETTERS) << 12 | tail
        end += 1
    return end

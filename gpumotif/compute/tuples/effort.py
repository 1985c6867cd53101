"""How long the CPU would take over a whole search, from the effort that it counts in samples of it."""

import math

from gpumotif.compute.tuples import Anchors
from gpumotif.compute.tuples.cpu import TupleSearch, begin, candidates
from gpumotif.compute.words import Estimate, MotifProblem, spread_out

# By least squares on 15 searches of DNA, and scaled to the bitmap engine's typical core.
_SECONDS_PER_WORK = 1.05e-9  # for each plane of 32 bits
_SECONDS_PER_PUSH = 195e-9
_SECONDS_TO_BEGIN = 3e-4
_WORK_BETWEEN_LOOKS = 1_000_000  # at whether a sample has cost enough


def effort_of_pairs(problem: MotifProblem, anchors: Anchors) -> float:
    """Of the stacks of two alone, were letters equally common. It needs no compiled code."""
    windows = problem.windows
    rows = len(anchors.rows)
    differs = 1 - 1 / windows.letters
    compatible = sum(
        math.comb(windows.length, it) * differs**it * (1 - differs) ** (windows.length - it)
        for it in range(min(2 * problem.mismatches, windows.length) + 1)
    )
    near = (
        compatible * windows.starts[-1] / max(rows, 1)
    )  # windows in a row, within 2d of an anchor
    per_pair = _SECONDS_PER_PUSH + _SECONDS_PER_WORK * rows * near / 4
    return float(anchors.before[-1] * near * per_pair)


def sampled_effort(
    problem: MotifProblem, anchors: Anchors, sample: float, per_candidate: float
) -> Estimate:
    """From about `sample` seconds' worth of units."""
    per_work = _SECONDS_PER_WORK * problem.windows.planes[:, 0].nbytes / 4
    to_begin = _SECONDS_TO_BEGIN + per_work * int(problem.windows.starts[-1])

    def seconds_of(search: TupleSearch) -> float:
        return int(search.rows.work[0]) * per_work + int(search.pushes[0]) * _SECONDS_PER_PUSH

    spent, whole, done, size, is_cut = 0.0, 0.0, 0, 1, False
    while spent < sample and done < anchors.units:
        first = spread_out(done + 1, anchors.units // size) * size
        search, count = begin(problem, anchors, range(first, first + size)), 0
        for found in candidates(problem, anchors, search, _WORK_BETWEEN_LOOKS):
            count += found.shape[1]
            if is_cut := seconds_of(search) > 2 * sample:
                break
        seconds = seconds_of(search)
        spent, done = spent + seconds + to_begin, done + size
        whole += seconds + count * per_candidate
        # The units of one anchor share its first step, so quick ones are taken together.
        size = min(4 * size, anchors.stripes) if 16 * seconds < sample else size
    return Estimate(whole / max(done, 1) * anchors.units, is_cut)

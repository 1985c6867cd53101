"""How long the CPU would take over a whole search, from the effort that it counts in samples of it."""

from gpumotif.compute.tuples import Anchors
from gpumotif.compute.tuples.cpu import begin, candidates
from gpumotif.compute.words import Estimate, MotifProblem, spread_out

_SECONDS_PER_WORK = 1.4e-9  # for each plane of 32 bits
_SECONDS_TO_BEGIN = 3e-4


def sampled_effort(
    problem: MotifProblem, anchors: Anchors, sample: float, per_candidate: float
) -> Estimate:
    """From about `sample` seconds' worth of units."""
    per_work = _SECONDS_PER_WORK * problem.windows.planes[:, 0].nbytes / 4
    to_begin = _SECONDS_TO_BEGIN + per_work * int(problem.windows.starts[-1])
    spent, whole, done, size, is_cut = 0.0, 0.0, 0, 1, False
    while spent < sample and done < anchors.units:
        first = spread_out(done + 1, anchors.units // size) * size
        search, count = begin(problem, anchors, range(first, first + size)), 0
        for found in candidates(problem, anchors, search):
            count += found.shape[1]
            if is_cut := int(search.rows.work[0]) * per_work > 2 * sample:
                break
        seconds = int(search.rows.work[0]) * per_work
        spent, done = spent + seconds + to_begin, done + size
        whole += seconds + count * per_candidate
        # The units of one anchor share its first step, so quick ones are taken together.
        size = min(4 * size, anchors.stripes) if 16 * seconds < sample else size
    return Estimate(whole / max(done, 1) * anchors.units, is_cut)

"""How long the CPU would take over a whole search, from the effort that it counts in samples of it."""

from gpumotif.compute.tuples import Anchors
from gpumotif.compute.tuples.cpu import begin, candidates
from gpumotif.compute.words import MotifProblem, spread_out

_SECONDS_PER_WORK = 1.4e-9  # for each plane of 32 bits
_SECONDS_TO_BEGIN = 3e-4


def sampled_effort(
    problem: MotifProblem, anchors: Anchors, sample: float, per_candidate: float
) -> float:
    """In seconds, from about `sample` seconds' worth of units; a lower bound if none of them ends."""
    per_work = _SECONDS_PER_WORK * problem.windows.planes[:, 0].nbytes / 4
    spent, whole, done, size = 0.0, 0.0, 0, 1
    while spent < sample and done < anchors.units:
        first = spread_out(done + 1, anchors.units // size) * size
        search, count = begin(problem, anchors, range(first, first + size)), 0
        for found in candidates(problem, anchors, search):
            count += found.shape[1]
            if search.rows.work[0] * per_work > 2 * sample:
                break
        seconds = int(search.rows.work[0]) * per_work
        spent, done = spent + seconds + _SECONDS_TO_BEGIN, done + size
        whole += seconds + count * per_candidate
        # The units of one anchor share its first step, so quick ones are taken together.
        size = min(4 * size, anchors.stripes) if 16 * seconds < sample else size
    return whole / max(done, 1) * anchors.units

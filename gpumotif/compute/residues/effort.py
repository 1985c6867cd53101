"""How long the CPU would take over a whole search, from the effort that it counts in samples of it."""

from gpumotif.compute.residues import unit_count
from gpumotif.compute.residues.cpu import ResidueSearch
from gpumotif.compute.words import MotifProblem, spread_out

_SAMPLES = 8


def sampled_effort(problem: MotifProblem) -> float:
    """In seconds. Prefixes differ little, so a few are enough."""
    units, seconds = unit_count(problem), 0.0
    for first in (spread_out(number, units) for number in range(1, _SAMPLES + 1)):
        search = ResidueSearch(problem, range(first, first + 1))
        list(search)
        seconds += search.seconds
    return seconds / _SAMPLES * units

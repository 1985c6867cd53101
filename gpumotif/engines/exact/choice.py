"""Choosing an engine, by the effort that samples of its units take.

Effort is counted, not timed, so that shards choose alike whatever machines they land on.
"""

from operator import methodcaller

import numpy as np

from gpumotif.compute import residues
from gpumotif.compute.trees import MOST_MUTATIONS
from gpumotif.compute.words import Estimate, MotifProblem
from gpumotif.engines.exact.bitmaps import (
    SHORTEST_IN_HALVES,
    BitmapEngine,
    HalvesEngine,
    ResidueEngine,
)
from gpumotif.engines.exact.cliques import CmmfEngine, CrmfEngine
from gpumotif.engines.exact.cover import CoverEngine
from gpumotif.engines.exact.engine import Engine, TupleEngine
from gpumotif.engines.exact.sigma import SigmaEngine
from gpumotif.model.errors import InputError
from gpumotif.model.threads import each
from gpumotif.model.wording import duration, log, shown

ENGINES: dict[str, type[Engine]] = {
    engine.name: engine
    for engine in (
        BitmapEngine,
        CoverEngine,
        HalvesEngine,
        TupleEngine,
        SigmaEngine,
        CmmfEngine,
        CrmfEngine,
    )
}

_BITMAP_FIRST, _LONGEST_FOR_BITMAP = 19, 32  # letters
_SHORTEST_FOR_COVER = 14  # a shorter motif has too few prefixes for it to save any time
# In seconds of effort.
_FIRST_SAMPLE, _LARGEST_SAMPLE = 0.002, 2.0
_WORTH_A_RIVAL = 0.1
_TO_COMPILE = 1.0
_USUAL_EXCESS = 8  # of a search over its `least_seconds`; by hand, and checked by bench.choice
_SAMPLE_SHARE = 0.002  # of the best engine's effort, which a GPU gets through 100 times as fast
_CLOSE = 3  # times the best effort: such a rival calls for larger samples
_HOPELESS = 20  # likewise: such a rival gets no larger sample
_A_DAY = 86_400


def build_engine(
    name: str, problem: MotifProblem, frequencies: np.ndarray, both_strands: bool
) -> Engine:
    _require_fit(name, problem)
    is_for_protein = name == "bitmap" and problem.windows.letters != 4
    return (ResidueEngine if is_for_protein else ENGINES[name])(problem, frequencies, both_strands)


def choose_engine(
    name: str, problem: MotifProblem, frequencies: np.ndarray, both_strands: bool, begun: list[str]
) -> Engine:
    """`begun` names the engines of the checkpoint or shards that this run finishes."""
    if name != "auto" and name not in ENGINES:
        raise InputError(f"the engine must be auto, {', '.join(ENGINES)}, not {shown(name)}")
    names = [name] if name != "auto" else begun or _contenders(problem)
    engines = [build_engine(it, problem, frequencies, both_strands) for it in names]
    if len(engines) == 1 and (name != "auto" or begun):
        return engines[0]
    best, seconds = _race(engines)
    if seconds > _A_DAY:
        log.warning(f"this search needs about {duration(seconds)} of one core, perhaps more")
    return best


def _require_fit(name: str, problem: MotifProblem) -> None:
    if problem.windows.letters != 4 and name in ("cover", "halves"):
        raise InputError(
            f"the {name} engine is for DNA and RNA only; use --engine tuple for protein"
        )
    if (
        problem.windows.letters != 4
        and name == "bitmap"
        and problem.windows.length > residues.LONGEST
    ):
        raise InputError(
            f"the bitmap engine takes {residues.LONGEST} residues at most; use --engine tuple"
        )
    if name == "sigma" and problem.mismatches > MOST_MUTATIONS:
        raise InputError(
            f"the sigma engine allows {MOST_MUTATIONS} mismatches at most; use --engine tuple"
        )


def _contenders(problem: MotifProblem) -> list[str]:
    """The likeliest first, since a quick search need not compile the others."""
    length = problem.windows.length
    if problem.windows.letters != 4:
        return ["tuple", "bitmap"][: 1 + (length <= residues.LONGEST)]
    if length > _LONGEST_FOR_BITMAP:
        return ["tuple"]
    suits_halves = length >= SHORTEST_IN_HALVES and problem.quorum < len(problem.windows.starts) - 1
    suits_cover = length >= _SHORTEST_FOR_COVER
    bitmaps = ["bitmap", *["cover"] * suits_cover, *["halves"] * suits_halves]
    return [*bitmaps, "tuple"] if length <= _BITMAP_FIRST else ["tuple", *bitmaps]


def later_operations(name: str, length: int, is_nucleic: bool) -> tuple[str, ...]:
    """Those that a search may need after its first engine's."""
    if name != "auto" or not is_nucleic or length > _LONGEST_FOR_BITMAP:
        return ("matrix_hits",)
    return "matrix_hits", "tuple_search" if length <= _BITMAP_FIRST else "bitmap_search", "coverage"


def _is_not_worth_compiling(rival: Engine, best_seconds: float) -> bool:
    """A quick search would take longer to compile a rival than that could save."""
    return best_seconds < _TO_COMPILE and best_seconds < _USUAL_EXCESS * rival.least_seconds


def _race(engines: list[Engine]) -> tuple[Engine, float]:
    """Samples grow until they cost a small share of the best engine's whole search."""
    sample = _FIRST_SAMPLE
    estimates: dict[Engine, Estimate] = {}
    for engine in engines:
        if estimates and _is_not_worth_compiling(engine, min(estimates.values()).seconds):
            continue
        seconds, is_lower_bound = estimates[engine] = engine.estimate(sample)
        if seconds < _WORTH_A_RIVAL and not is_lower_bound:
            return engine, seconds
    rivals = engines
    while True:
        best = min(estimates, key=estimates.__getitem__)
        seconds, is_lower_bound = estimates[best]
        is_alone = sum(it.seconds <= _CLOSE * seconds for it in estimates.values()) == 1
        has_cost_enough = sample * len(rivals) >= _SAMPLE_SHARE * seconds
        is_settled = not is_lower_bound and (is_alone or has_cost_enough)
        if is_settled or sample >= _LARGEST_SAMPLE:
            return best, seconds
        rivals = [it for it in estimates if estimates[it].seconds <= _HOPELESS * seconds]
        sample *= 4
        estimates.update(zip(rivals, each(methodcaller("estimate", sample), rivals), strict=True))

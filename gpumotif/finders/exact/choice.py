"""Choosing an engine, by the effort that samples of its units take.

Effort is counted, not timed, so that shards choose alike whatever machines they land on.
"""

import math

import numpy as np

from gpumotif.compute import residues
from gpumotif.compute.trees import MOST_MUTATIONS
from gpumotif.compute.words import MotifProblem
from gpumotif.finders.exact.bitmaps import (
    SHORTEST_IN_HALVES,
    BitmapEngine,
    HalvesEngine,
    ResidueEngine,
)
from gpumotif.finders.exact.cliques import CmmfEngine, CrmfEngine
from gpumotif.finders.exact.engine import Engine, TupleEngine
from gpumotif.finders.exact.sigma import SigmaEngine
from gpumotif.model.errors import InputError
from gpumotif.model.wording import duration, log, shown

ENGINES: dict[str, type[Engine]] = {
    engine.name: engine
    for engine in (BitmapEngine, HalvesEngine, TupleEngine, SigmaEngine, CmmfEngine, CrmfEngine)
}

BITMAP_FIRST = 19  # letters
# In seconds of effort.
_FIRST_SAMPLE, _LARGEST_SAMPLE = 0.002, 2.0
_WORTH_A_RIVAL = 0.1
_SAMPLE_SHARE = 0.01  # of the best engine's effort
_CLOSE = 3  # times the best effort: such a rival is sampled again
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
    if problem.windows.letters != 4 and name == "halves":
        raise InputError(
            "the halves engine is for DNA and RNA only; use --engine tuple for protein"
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
    bitmaps = ["bitmap", "halves"][: 1 + (length >= SHORTEST_IN_HALVES)]
    return [*bitmaps, "tuple"] if length <= BITMAP_FIRST else ["tuple", *bitmaps]


def _race(engines: list[Engine]) -> tuple[Engine, float]:
    """Samples grow until they cost a small share of the best engine's whole search."""
    seconds, sample = dict.fromkeys(engines, math.inf), _FIRST_SAMPLE
    while True:
        for engine in engines:
            seconds[engine] = engine.expected_seconds(sample)
            if seconds[engine] < _WORTH_A_RIVAL:
                return engine, seconds[engine]
        best = min(engines, key=seconds.__getitem__)
        engines = [it for it in engines if seconds[it] <= _CLOSE * seconds[best]]
        # An engine that has not finished one unit in its sample only has a lower bound.
        is_settled = len(engines) == 1 and seconds[best] < sample * best.units / 2
        if is_settled or sample >= min(_SAMPLE_SHARE * seconds[best], _LARGEST_SAMPLE):
            return best, seconds[best]
        engines, sample = list(seconds), 4 * sample

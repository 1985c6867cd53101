"""Choosing an engine: by rule where the answer is plain, and otherwise by timing samples of both."""

import itertools
import math
import time
from collections.abc import Callable

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.trees import MOST_MUTATIONS
from gpumotif.compute.words import MotifProblem
from gpumotif.finders.exact.cliques import CmmfEngine, CrmfEngine
from gpumotif.finders.exact.engine import BitmapEngine, TupleEngine
from gpumotif.finders.exact.sigma import SigmaEngine
from gpumotif.model.errors import InputError
from gpumotif.model.wording import duration, log, shown
from gpumotif.run.job import Job
from gpumotif.run.runner import Runner

ENGINES: dict[str, Callable[[MotifProblem, np.ndarray], Job]] = {
    engine.name: engine
    for engine in (BitmapEngine, TupleEngine, SigmaEngine, CmmfEngine, CrmfEngine)
}

_ALWAYS_BITMAP = 15  # up to this length the whole tree of prefixes is small
_SAMPLE_SECONDS = 0.02
_WORTH_A_RIVAL = 3.0  # seconds
_SAMPLE_SHARE = 0.01  # of the rival's expected time, to spend on being sure of the other
_MOST_SAMPLE_SECONDS = 2.0
_GOLDEN_RATIO = 0.6180339887
_A_DAY = 86_400


def choose_engine(name: str, problem: MotifProblem, frequencies: np.ndarray, runner: Runner) -> Job:
    windows = problem.windows
    if name != "auto" and name not in ENGINES:
        raise InputError(f"the engine must be auto, {', '.join(ENGINES)}, not {shown(name)}")
    if name == "bitmap" and windows.letters != 4:
        raise InputError(
            "the bitmap engine is for DNA and RNA only; use --engine tuple for protein"
        )
    if name == "sigma" and problem.mismatches > MOST_MUTATIONS:
        raise InputError(
            f"the sigma engine allows {MOST_MUTATIONS} mismatches at most; use --engine tuple"
        )
    if name == "auto":
        name = next(iter(runner.ledger.batches), None) or _by_rule(
            problem, must_decide=runner.shard is not None
        )
    if name != "auto":
        return ENGINES[name](problem, frequencies)

    bitmap, tuples = BitmapEngine(problem, frequencies), TupleEngine(problem, frequencies)
    favourite, rival = (
        (bitmap, tuples) if _by_rule(problem, must_decide=True) == "bitmap" else (tuples, bitmap)
    )
    seconds = expected_seconds(favourite, runner.backend, _SAMPLE_SECONDS, math.inf)
    if seconds > _WORTH_A_RIVAL:
        effort = min(seconds * _SAMPLE_SHARE, _MOST_SAMPLE_SECONDS)
        rival_seconds = expected_seconds(rival, runner.backend, effort, seconds)
        favourite, seconds = (
            (rival, rival_seconds) if rival_seconds < seconds else (favourite, seconds)
        )
    if seconds > _A_DAY:
        log.warning(f"this search needs about {duration(seconds)} of one core or GPU, perhaps more")
    return favourite


def _by_rule(problem: MotifProblem, must_decide: bool) -> str:
    """Shards must all choose alike, whatever machines they land on, so they cannot time anything."""
    length = problem.windows.length
    if problem.windows.letters != 4:
        return "tuple"
    if length <= _ALWAYS_BITMAP:
        return "bitmap"
    if not must_decide:
        return "auto"
    return "bitmap" if length <= 19 and 2 * problem.mismatches >= length - 6 else "tuple"


def expected_seconds(job: Job, backend: Backend, effort: float, to_beat: float) -> float:
    """Time runs of units from all over the job, for about `effort` seconds in all.

    Runs are lengthened until their time grows with them, since a short one is mostly set-up.
    """
    if job.units == 0:
        return 0.0
    next(iter(job.run(backend, range(1))), None)  # compile and upload
    size, spent, done, shorter = min(backend.parallel_units, job.units), 0.0, 0, math.inf
    for place in itertools.count(1):
        first = int(place * _GOLDEN_RATIO % 1 * (job.units - size))
        hopeless = min(
            max(effort, 4 * _SAMPLE_SECONDS, 2 * to_beat * size / job.units), _MOST_SAMPLE_SECONDS
        )
        seconds = _timed(job, backend, range(first, first + size), hopeless)
        if seconds > hopeless:  # cut short, so this is only a lower bound
            return max(seconds / size * job.units, 0 if math.isinf(to_beat) else to_beat)
        if not done and 4 * size <= job.units and seconds < max(_SAMPLE_SECONDS, 2 * shorter):
            size, shorter = 4 * size, min(seconds, shorter)
            continue
        spent, done = spent + seconds, done + size
        if spent >= min(effort, _SAMPLE_SHARE * spent / done * job.units):
            break
    return spent / done * job.units


def _timed(job: Job, backend: Backend, units: range, patience: float) -> float:
    started = time.perf_counter()
    for _ in job.run(backend, units):
        if time.perf_counter() - started > patience:
            break
    return time.perf_counter() - started

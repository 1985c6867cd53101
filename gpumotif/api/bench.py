import functools
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gpumotif.api.exact import exact
from gpumotif.api.generate import generate
from gpumotif.api.plumbing.options import whole_number
from gpumotif.compute.backend import CPU, Backend
from gpumotif.compute.catalogue import Workload, workloads
from gpumotif.finders.exact.choice import ENGINES
from gpumotif.model.errors import GpumotifError
from gpumotif.model.wording import log
from gpumotif.run.devices import choose_gpus

# (l, d) in 20 sequences of 600, and the engines that finish it in seconds on one core.
_INSTANCES = {
    (11, 3): tuple(ENGINES),
    (13, 4): ("bitmap", "tuple", "sigma"),
    (15, 5): ("bitmap",),
    (17, 6): ("bitmap",),
    (26, 9): ("tuple",),
}


def bench(
    *, device: str = "auto", threads: int | None = None, repeats: int = 3, quick: bool = False
) -> list[dict[str, Any]]:
    """Measure each kernel's throughput and each exact engine's time, on the CPU and on every GPU.

    Each figure is the best of `repeats` runs after a warm-up, and includes copying to and from the
    device. A CPU kernel runs on one thread; an engine uses `threads`. Every answer is checked against
    the CPU's. `quick` uses tiny inputs: it shows that all works, not how fast.
    """
    repeats = whole_number("repeats", repeats, 1, 100)
    backends: list[Backend] = [CPU, *choose_gpus(device, log.info)]
    rows = []
    for name, unit, count, run in _tasks(threads, quick):
        log.info(f"timing {name}")
        answers = []
        for backend in backends:
            answers.append(run(backend))
            if not np.array_equal(answers[-1], answers[0]):
                raise GpumotifError(
                    f"{name} gives another answer on {backend.name} than on the CPU; run `gpumotif doctor`"
                )
            seconds = min(_seconds(run, backend) for _ in range(repeats))
            rows.append(
                {
                    "task": name,
                    "device": backend.name,
                    "seconds": seconds,
                    "per_second": count / seconds,
                    "unit": unit,
                }
            )
    return rows


def _seconds(run: Callable[[Backend], np.ndarray], backend: Backend) -> float:
    started = time.perf_counter()
    run(backend)  # it returns an array on the host, so the device has finished
    return time.perf_counter() - started


def _tasks(threads: int | None, quick: bool) -> Iterator[Workload]:
    yield from workloads(size=16 if quick else 4096)
    for (length, mismatches), engines in (
        {(9, 1): tuple(ENGINES)} if quick else _INSTANCES
    ).items():
        (made,) = generate(
            sequence_length=30 if quick else 600, box_length=length, mismatches=mismatches
        )
        for engine in engines:
            settings = {
                "length": length,
                "mismatches": mismatches,
                "engine": engine,
                "threads": threads,
            }
            run = functools.partial(_search, made.sequences, made.motifs[0].pattern, settings)
            yield Workload(f"{engine} ({length},{mismatches})", "searches", 1, run)


def _search(
    sequences: dict[str, str], planted: str, settings: dict[str, Any], backend: Backend
) -> np.ndarray:
    patterns = np.array(
        [motif.pattern for motif in exact(sequences, **settings, top=0, device=backend.name).motifs]
    )
    if planted not in patterns:
        raise GpumotifError(
            f"the {settings['engine']} engine missed the planted motif on {backend.name}; run `gpumotif doctor`"
        )
    return patterns

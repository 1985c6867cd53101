import functools
import timeit
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpumotif.api.doctor import doctor
from gpumotif.api.enrich import enrich
from gpumotif.api.exact import exact
from gpumotif.api.find import find
from gpumotif.api.generate import generate
from gpumotif.api.plumbing.options import Devices, whole_number
from gpumotif.api.result import Result
from gpumotif.api.scan import scan
from gpumotif.api.spaced import spaced
from gpumotif.api.structured import structured
from gpumotif.compute.backend import CPU, Backend
from gpumotif.compute.catalogue import workloads
from gpumotif.engines.exact.choice import ENGINES
from gpumotif.formats.text.input_file import FilePath
from gpumotif.model.errors import GpumotifError
from gpumotif.model.wording import log
from gpumotif.run.cards import starting_at_once
from gpumotif.run.devices import available_cores, choose_gpus
from gpumotif.stored import bench_file

# (l, d) in 20 sequences of 600, and the engines that finish it in seconds on one core.
_INSTANCES = {
    (11, 3): tuple(ENGINES),
    (13, 4): ("bitmap", "tuple", "sigma"),
    (15, 5): ("bitmap",),
    (17, 6): ("bitmap",),
    (26, 9): ("tuple",),
}


def bench(
    *,
    device: str = "auto",
    threads: int | None = None,
    repeats: int = 3,
    quick: bool = False,
    output: FilePath | None = None,
) -> list[dict[str, Any]]:
    """Measure kernels, exact engines and whole commands, on the CPU, on every GPU and on all together.

    Each figure is the best of `repeats` runs after a warm-up, and includes copying to and from the
    device. A CPU kernel runs on one thread, and an engine on `threads`. A command runs on the CPU with
    1, 2, 4 and so on up to `threads`. Its `speed_up` is over one thread, and its `serial_share` is the
    part of that thread's time that more threads did not shorten, by Amdahl's law. The rows of the device
    `auto` are of the CPU and the GPUs together, once those have started. Every answer is checked against
    the CPU's. `quick` uses tiny inputs: it shows that all works, not how fast. `output` names a JSON
    file for the figures and a description of the machine, to send to the project.
    """
    repeats = whole_number("repeats", repeats, 1, 100)
    backends: list[Backend] = [CPU, *choose_gpus(device, log.info)]
    if output is not None:
        bench_file.require_writable(Path(output))
    rows = []
    cores = Devices.of({"threads": threads}).threads or available_cores()
    for workload, devices in _tasks(backends, device, cores, quick):
        log.info(f"timing {workload.name}")
        rows += _rows(workload, devices, repeats)
    if output is not None:
        facts = {name: fact for name, fact in doctor().facts.items() if name != "cache"}
        report = {
            "machine": facts,
            "threads": threads,
            "repeats": repeats,
            "quick": quick,
            "rows": rows,
        }
        bench_file.write(Path(output), report)
    return rows


class _Setting(NamedTuple):
    """What a whole search is given in place of a backend."""

    name: str  # of its device
    threads: int


class _Task(NamedTuple):
    name: str
    unit: str
    amount: int
    run: Callable[[Any], np.ndarray]  # it returns an array on the host, so the device has finished


def _rows(task: _Task, devices: Sequence[Backend | _Setting], repeats: int) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = []
    answers = []
    for device in devices:
        answers.append(task.run(device))
        if not np.array_equal(answers[-1], answers[0]):
            raise GpumotifError(
                f"{task.name} gives another answer on {device.name} than on the CPU; run `gpumotif doctor`"
            )
        seconds = min(timeit.repeat(functools.partial(task.run, device), number=1, repeat=repeats))
        threads = device.threads if isinstance(device, _Setting) else 1
        speed_up = serial_share = None
        if rows and rows[0]["threads"] == 1:
            speed_up = rows[0]["seconds"] / seconds
            if device.name == CPU.name:
                # Amdahl's law: 1 / speed-up = s + (1 - s) / threads
                serial_share = min(max((threads / speed_up - 1) / (threads - 1), 0.0), 1.0)
        rows.append(
            {
                "task": task.name,
                "device": device.name,
                "seconds": seconds,
                "per_second": task.amount / seconds,
                "unit": task.unit,
                "threads": threads,
                "speed_up": speed_up,
                "serial_share": serial_share,
            }
        )
    return rows


def _tasks(
    backends: list[Backend], device: str, threads: int, quick: bool
) -> Iterator[tuple[_Task, Sequence[Backend | _Setting]]]:
    for kernel in workloads(size=16 if quick else 4096):
        yield _Task(*kernel), backends
    has_all_gpus = len(backends) > 1 and ":" not in device
    names = [it.name for it in backends] + ["auto"] * has_all_gpus
    on_all_threads = [_Setting(name, threads) for name in names]
    on_fewer = [_Setting(CPU.name, 2**power) for power in range((threads - 1).bit_length())]
    yield from ((it, on_all_threads) for it in _engines(quick))
    yield from ((it, on_fewer + on_all_threads) for it in _commands(quick))


def _engines(quick: bool) -> Iterator[_Task]:
    for (length, mismatches), engines in (
        {(9, 1): tuple(ENGINES)} if quick else _INSTANCES
    ).items():
        (made,) = generate(
            sequence_length=30 if quick else 600, box_length=length, mismatches=mismatches
        )
        for engine in engines:
            settings = {"length": length, "mismatches": mismatches, "engine": engine}
            run = functools.partial(_search, made.sequences, made.motifs[0].pattern, settings)
            yield _Task(f"{engine} ({length},{mismatches})", "searches", 1, run)


def _commands(quick: bool) -> Iterator[_Task]:
    rng = np.random.default_rng(0)
    matrices = list(rng.dirichlet([0.4] * 4, (4 if quick else 500, 12)))
    template = "3:0[1,3]4:0" if quick else "6:1[15,19]6:1"
    # With the number and length of the sequences.
    commands: list[tuple[Callable[..., Result], int, int, dict[str, Any]]] = [
        (find, 20, 800, {"motifs": 1 if quick else None}),
        (find, 5_000, 200, {}),
        (enrich, 20_000, 200, {"motif": matrices}),
        (scan, 20, 1_000_000, {"motif": matrices[:200]}),
        (structured, 2_000, 200, {"template": template, "quorum": 0.5 if quick else 0.08}),
        (spaced, 10, 1_000, {"length": 10} if quick else {}),
    ]
    for command, count, length, options in commands[:1] + commands[1 + quick :]:
        count, length = (5, 16) if quick else (count, length)
        (made,) = generate(
            count=count, sequence_length=length, box_length=12, mismatches=int(not quick)
        )
        run = functools.partial(_whole, command, made.sequences, options)
        yield _Task(f"{command.__name__} {count} x {length}", "letters", count * length, run)


def _whole(
    command: Callable[..., Result],
    sequences: dict[str, str],
    options: dict[str, Any],
    device: _Setting,
) -> np.ndarray:
    with starting_at_once():
        result = command(sequences, **options, device=device.name, threads=device.threads)
    if device.name not in (result.device, "auto"):
        raise GpumotifError(f"{device.name} failed in {command.__name__}; run `gpumotif doctor`")
    return np.array(
        [repr(result.motifs.columns[name].tolist()) for name in ("pattern", "support", "score")]
    )


def _search(
    sequences: dict[str, str], planted: str, settings: dict[str, Any], device: _Setting
) -> np.ndarray:
    with starting_at_once():
        result = exact(sequences, **settings, top=0, device=device.name, threads=device.threads)
    patterns = np.array([motif.pattern for motif in result.motifs])
    if planted not in patterns:
        raise GpumotifError(
            f"the {settings['engine']} engine missed the planted motif on {device.name}; run `gpumotif doctor`"
        )
    return patterns

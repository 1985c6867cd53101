"""The CPU and several GPUs on one piece of work. Stand-in cards compute as the CPU does, when they are let."""

import itertools
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

import gpumotif
from gpumotif.compute.backend import CPU, Operation
from gpumotif.model.errors import DeviceError
from gpumotif.run import cards, devices, fastest, pace, shared_gpu
from gpumotif.run.background import wait_for_background
from tests import samples

TEXTS = samples.planted(0, "TTGACAGCTCGT", 1, 30, 200)
COMMANDS = {
    "find": {"motifs": 2},
    "enrich": {"motif": ["TTGACA", "GGCC", "ACGTT", "CAGCTC", "TTTAA"]},
    "scan": {"motif": ["TTGACA", "GC[1,3]CTA", "AGCTC", "ACGTT"]},
    "exact": {"length": 12, "mismatches": 2, "quorum": 20},
    "structured": {"template": "4:0[0,2]6:1", "quorum": 10, "shuffles": 2},
    "spaced": {"length": 12, "quorum": 20},
}


class StandIn:
    parallel_units = 3_200

    def __init__(self, index, before):
        self.name = f"cuda:{index}"
        self._before = before

    def perform(self, operation, *inputs):
        self._before(self.name)
        return CPU.perform(operation, *inputs)


@pytest.fixture
def install(monkeypatch):
    """Takes the number of cards, and what each does first in every call. `auto` tries them on all the work."""
    monkeypatch.setattr(cards, "_SECONDS_WORTH_A_GPU", 0)
    monkeypatch.setattr(fastest, "_SHORTEST_TRIAL", 0)
    monkeypatch.setattr(shared_gpu.SharedGpu, "_check", lambda *_: None)

    def install(count, before=lambda _: None):
        monkeypatch.setattr(devices, "count_gpus", lambda: count)
        monkeypatch.setattr(devices, "open_gpu", lambda index: StandIn(index, before))

    yield install
    wait_for_background()


@pytest.fixture
def gate(install):
    """What waits for it is stuck until the test is over."""
    gate = threading.Event()
    yield gate
    gate.set()


def search(command, device, **options):
    return getattr(gpumotif, command)(TEXTS, **COMMANDS[command], device=device, **options)


@pytest.mark.parametrize("device", ["auto", "cuda"])
@pytest.mark.parametrize("command", COMMANDS)
def test_sharing_changes_no_answer(command, device, install, tmp_path):
    install(3)
    shared, plain = search(command, device, threads=2, output=tmp_path), search(command, "cpu")
    assert samples.essence(shared) == samples.essence(plain) != []
    assert sum(shared.device_shares.values()) == pytest.approx(1, abs=1e-3)
    assert ("cpu" in shared.device_shares) <= (device == "auto")
    assert gpumotif.load(tmp_path).device_shares == shared.device_shares


@pytest.mark.parametrize("command", ["exact", "structured", "spaced"])
def test_every_search_uses_every_card(command, install, monkeypatch):
    """A card goes on only once all have come."""
    come, all_have_come = set(), threading.Event()

    def meet(name):
        come.add(name)
        if len(come) == 4:
            all_have_come.set()
        all_have_come.wait(0.2)

    install(4, meet)
    monkeypatch.setitem(COMMANDS, "exact", {"length": 15, "mismatches": 2, "quorum": 20})
    search(command, "cuda", threads=1)
    assert come == {"cuda:0", "cuda:1", "cuda:2", "cuda:3"}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_run_does_not_wait_for_a_stuck_card(command, install, gate):
    install(2, lambda _: gate.wait())
    result = search(command, "auto", threads=2)
    assert samples.essence(result) == samples.essence(search(command, "cpu"))
    assert (result.device, result.device_shares) == ("cpu", {"cpu": 1})


def test_a_run_does_not_wait_for_cuda_to_start(gate, monkeypatch):
    def count_gpus():
        gate.wait()
        raise DeviceError("too late")

    monkeypatch.setattr(devices, "count_gpus", count_gpus)
    result = search("exact", "auto")
    notes = list(result.notes)
    gate.set()
    wait_for_background()
    assert (result.device, result.notes) == ("cpu", notes)


@pytest.mark.parametrize(
    ("device", "error"),
    [
        *itertools.product(["auto", "cuda"], [DeviceError("it fell off the bus"), MemoryError()]),
        ("auto", OSError(28, "No space left for the kernel cache")),
    ],
)
@pytest.mark.parametrize("command", ["find", "structured"])
def test_cards_that_fail_one_after_another(command, error, device, install):
    calls = []

    def fail(name):
        calls.append(name)
        if calls.count(name) > 2 * int(name[-1]):
            raise error

    install(3, fail)
    assert samples.essence(search(command, device)) == samples.essence(search(command, "cpu"))


def test_one_card_that_never_starts_keeps_out_no_other(install, gate, monkeypatch):
    install(2)
    monkeypatch.setattr(
        devices, "open_gpu", lambda index: (index or gate.wait()) and StandIn(index, bool)
    )
    pool = cards.Cards(are_beside_cpu=True)
    pool.start_if_worthwhile()
    while not pool.working:
        time.sleep(0.01)
    pool.close()
    assert [card.name for card in pool.working] == ["cuda:1"]


def test_a_script_that_ends_while_cuda_starts():
    script = """
import time, gpumotif
from gpumotif.run import cards
from gpumotif.run import devices
cards._SECONDS_WORTH_A_GPU = 0
devices._has_cupy = devices._has_driver = lambda: True
devices.count_gpus = lambda: time.sleep(2) or 4
print(gpumotif.exact(["ACGT", "ACGA"], length=3, mismatches=0).device)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (run.stdout, run.stderr) == ("cpu\n", "")


class Clock:
    """It moves only while a device works."""

    now = 0.0

    def perf_counter(self):
        return self.now


@pytest.fixture
def calls_with(monkeypatch):
    """Takes each device's (latency, seconds for a unit of work), and gives who answers calls of some sizes."""
    clock = Clock()
    for module in (fastest, pace):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(fastest, "in_background", lambda task, *inputs: task(*inputs))

    def calls_with(costs, sizes, are_beside_cpu=True):
        def device(name):
            def perform(_operation, array):
                clock.now += costs[name][0] + costs[name][1] * array.size
                return name

            return SimpleNamespace(name=name, perform=perform, threads=1)

        monkeypatch.setattr(fastest, "CpuBackend", lambda _: device("cpu"))
        pool = cards.Cards(device(name) for name in costs if name != "cpu")
        pool.are_beside_cpu = are_beside_cpu
        backend = fastest.FastestDevice(pool, 1, pace.WorkDone())
        return [backend.perform(Operation(len), np.empty(size)) for size in sizes]

    return calls_with


def test_large_calls_go_to_the_fastest_card_and_small_ones_stay(calls_with):
    costs = {"cpu": (0, 1), "cuda:0": (64, 2), "cuda:1": (64, 1 / 16)}
    answers = calls_with(costs, [4096, 4096, 4096, 1, 4096])
    assert answers == ["cpu", "cpu", "cuda:1", "cpu", "cuda:1"]


def test_a_slower_card_answers_no_call(calls_with):
    assert set(calls_with({"cpu": (0, 1), "cuda:0": (0, 2)}, [1024] * 20)) == {"cpu"}


def test_a_cpu_that_began_slowly_wins_its_calls_back(calls_with):
    costs = {"cpu": (0, 8), "cuda:0": (0, 2)}

    def sizes():
        yield from [1024] * 2
        costs["cpu"] = 0, 1
        yield from [1024] * 100

    answers = calls_with(costs, sizes())
    assert (answers[2], set(answers[-20:])) == ("cuda:0", {"cpu"})


def test_gpus_alone_settle_on_the_faster(calls_with):
    answers = calls_with({"cuda:0": (0, 2), "cuda:1": (0, 1)}, [1024] * 8, are_beside_cpu=False)
    assert set(answers[4:]) == {"cuda:1"}

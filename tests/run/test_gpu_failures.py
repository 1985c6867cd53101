"""A GPU that dies at its n-th call changes no answer."""

import functools
import itertools

import numpy as np
import pytest

import gpumotif
from gpumotif.compute.gpu.device import Gpu
from gpumotif.discovery import effort
from gpumotif.run import dask_workers
from tests import samples

TEXTS = samples.planted(0, "TTGACAGCTC", 0, 6, 24)
COMMANDS = {
    "find": {"motifs": 1},
    "enrich": {"motif": ["TTGACA", "GGCC"]},
    "exact": {"length": 8, "mismatches": 1},
    "structured": {"template": "3:0[1,2]4:0", "quorum": 6, "shuffles": 2},
    "spaced": {"length": 10, "coverage": 0.8, "quorum": 6},
    "scan": {"motif": ["TTGACA", "GC[1,3]C", "AG"]},
    "extract": {"motifs": 1, "length": (8, 10), "conserved": (3, 3), "mismatches": 0},
}


@pytest.fixture
def dies_at(monkeypatch, gpu):
    """Sets the call, and returns a counter of the calls."""
    import cupy

    launch, download = Gpu.launch, Gpu.download
    monkeypatch.setattr("gpumotif.run.devices.open_gpu", lambda _index: gpu)

    def set_call(number):
        calls = itertools.count()

        def failing(method):
            def call(*arguments):
                if next(calls) >= number:
                    raise cupy.cuda.runtime.CUDARuntimeError(702)
                return method(*arguments)

            return call

        monkeypatch.setattr(Gpu, "launch", failing(launch))
        monkeypatch.setattr(Gpu, "download", failing(download))
        return calls

    return set_call


@pytest.fixture(autouse=True)
def _less_work(monkeypatch):
    monkeypatch.setattr(effort, "NUCLEOTIDE_SEEDS", effort.SeedBudget(0, fewest=2, most=2))
    monkeypatch.setattr("gpumotif.finders.enrich.comparison._MOST_SHUFFLES", 1)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_large_card_that_lives(command, large_gpu):
    search = getattr(gpumotif, command)
    ours, plain = (
        search(TEXTS, **COMMANDS[command], device=it, threads=3) for it in ("cuda", "cpu")
    )
    assert samples.essence(ours) == samples.essence(plain) != []
    assert (ours.device, ours.notes, large_gpu.crews) == ("cuda:0", plain.notes, {})


@pytest.mark.parametrize("command", COMMANDS)
def test_a_search(command, dies_at):
    def search(device):
        return getattr(gpumotif, command)(TEXTS, **COMMANDS[command], device=device, threads=2)

    plain, calls = search("cpu"), dies_at(np.inf)
    assert samples.essence(search("cuda")) == samples.essence(plain) != []
    # Threads may share the work out in fewer calls another time.
    for number in np.unique(np.linspace(0, 0.7 * next(calls), 12).astype(int)):
        calls, failed = dies_at(number), search("cuda")
        assert samples.essence(failed) == samples.essence(plain)
        assert (failed.device, len(failed.notes)) == ("cpu", len(plain.notes) + 1)
        assert next(calls) == number + 1, "a dead GPU was tried again"


@pytest.mark.parametrize("number", [0, 3])
def test_clustering(number, dies_at):
    patterns = ["ACGTAC", "ACGAAC", "TTG[1,3]CA", "TTGGCA", "GGCC"]
    calls = dies_at(number)
    assert str(gpumotif.cluster(patterns, device="cuda")) == str(
        gpumotif.cluster(patterns, device="cpu")
    )
    assert next(calls) == number + 1


@pytest.mark.parametrize("command", ["exact", "structured", "spaced"])
def test_a_dask_worker(command, dies_at):
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "inproc", "dashboard_address": None, "n_workers": 1}
    search = functools.partial(getattr(gpumotif, command), TEXTS, **COMMANDS[command])
    plain = search(device="cpu")
    with distributed.Client(**options, threads_per_worker=2) as client:
        for number in range(3):
            dask_workers._gpus.cache_clear()
            dies_at(number)
            failed = search(device="cuda:0", scheduler=client)
            dask_workers._gpus.cache_clear()
            assert samples.essence(failed) == samples.essence(plain)
            (note,) = set(failed.notes) - set(plain.notes)
            assert (failed.device, "a worker's GPU failed" in note) == ("cluster", True)


def test_a_display_leaves_too_large_an_input_to_the_cpu(large_gpu, monkeypatch):
    monkeypatch.setattr(large_gpu, "_has_watchdog", True)
    monkeypatch.setattr("gpumotif.compute.gpu.device._MOST_STEPS_UNDER_A_WATCHDOG", -1)
    ours, plain = (gpumotif.exact(TEXTS, **COMMANDS["exact"], device=it) for it in ("cuda", "cpu"))
    assert (ours.device, samples.essence(ours)) == ("cpu", samples.essence(plain))
    assert sum("watchdog" in note for note in ours.notes) == 1

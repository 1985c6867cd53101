import os
import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import gpumotif
from gpumotif.compute.hamming import hamming_matrix
from gpumotif.finders import scan
from gpumotif.run import cards, devices, runner, shared_gpu
from gpumotif.run.background import wait_for_background
from gpumotif.run.workers import LocalWorker
from tests import samples

SEARCH = {"sequences": ["ACGT", "ACGA"], "length": 3, "mismatches": 0}


@pytest.fixture
def wrong_gpu(monkeypatch):
    right = hamming_matrix.body("cuda")
    monkeypatch.setattr(
        "gpumotif.compute.hamming.cuda.hamming_matrix", lambda *args: right(*args) + 1
    )
    monkeypatch.setattr(devices, "_opened", {})


@pytest.fixture
def at_once(monkeypatch, tmp_path):
    """`auto` starts the GPU at once and remembers no earlier check. The CPU searches only if the GPU fails."""
    monkeypatch.setattr(cards, "_SECONDS_WORTH_A_GPU", 0)
    monkeypatch.setattr(shared_gpu, "_mark", lambda _gpu, operation: tmp_path / operation)
    noted, has_noted, run = cards.Cards._note_in_time, threading.Event(), LocalWorker.run

    def note(*arguments):
        noted(*arguments)
        has_noted.set()

    def run_late(worker, job, units, is_cancelled):
        while worker.name == "cpu" and not (has_noted.wait(0.01) or is_cancelled()):
            pass
        return run(worker, job, units, is_cancelled)

    monkeypatch.setattr(cards.Cards, "_note_in_time", note)
    monkeypatch.setattr(LocalWorker, "run", run_late)
    yield
    wait_for_background()


def test_auto_starts_no_gpu_for_a_short_run(monkeypatch):
    monkeypatch.setattr(cards, "_SECONDS_WORTH_A_GPU", 1e9)
    monkeypatch.setattr(cards, "in_background", lambda *_: pytest.fail("it was started"))
    result = gpumotif.exact(**SEARCH)
    assert (result.device, result.device_shares) == ("cpu", {"cpu": 1})


def test_the_forecast_of_a_map_counts_the_items_that_other_threads_hold(monkeypatch):
    """The first of 16 items that run at once says that all are nearly done, not that 15 are left."""
    forecasts = []
    monkeypatch.setattr(runner, "_SECONDS_TO_FORECAST", -1)
    monkeypatch.setattr(cards.Cards, "start_if_worthwhile", lambda _, left: forecasts.append(left))
    runner.Runner(threads=16).map(lambda *_: None, range(16))
    assert set(forecasts) == {0}


@pytest.mark.usefixtures("at_once")
@pytest.mark.card
def test_auto_checks_a_kernel_before_its_first_use_and_remembers(monkeypatch, tmp_path):
    right = gpumotif.exact(**SEARCH, top=0)
    assert {path.name for path in tmp_path.iterdir()} == {"bitmap_search"}
    monkeypatch.setattr("gpumotif.compute.catalogue.agrees_with_cpu", lambda *_: False)
    assert gpumotif.exact(**SEARCH, top=0).device.startswith("cuda:0")
    (tmp_path / "bitmap_search").unlink()
    result = gpumotif.exact(**SEARCH, top=0)
    assert (result.device, samples.essence(result)) == ("cpu", samples.essence(right))
    assert "bitmap_search gave a wrong answer" in result.notes[-1]


def test_cupy_keeps_its_code_in_memory_where_it_cannot_write(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr("os.environ", {"CUPY_CACHE_DIR": str(tmp_path / "file" / "cache")})
    devices.count_gpus()
    assert os.environ["CUPY_CACHE_IN_MEMORY"] == "1"


@pytest.mark.usefixtures("at_once")
@pytest.mark.card
def test_auto_uses_a_gpu_that_works():
    assert gpumotif.exact(**SEARCH).device.startswith("cuda:0")
    assert gpumotif.doctor().is_healthy


@pytest.mark.usefixtures("wrong_gpu", "at_once")
@pytest.mark.card
def test_auto_leaves_a_wrong_gpu_and_says_why():
    result = gpumotif.exact(**SEARCH)
    assert (result.device, result.motifs[0].pattern) == ("cpu", "ACG")
    assert "using the CPU: cuda:0 gave a wrong answer" in result.notes[-1]
    with pytest.raises(gpumotif.DeviceError, match="wrong answer"):
        gpumotif.exact(**SEARCH, device="cuda")


@pytest.mark.card
def test_doctor_names_a_wrong_kernel(monkeypatch):
    monkeypatch.setattr("gpumotif.compute.bitmap.cuda.bitmap_search", lambda *_: 1 / 0)
    diagnosis = gpumotif.doctor()
    assert not diagnosis.is_healthy
    assert diagnosis.facts["cuda:0 bitmap_search"].startswith("FAILED")


def test_a_gpu_that_is_not_there():
    with pytest.raises(gpumotif.DeviceError, match="numbered 0 to"):
        gpumotif.exact(**SEARCH, device="cuda:99")


@pytest.mark.usefixtures("gpu")
@pytest.mark.parametrize(
    ("kernel", "length"), [("scan.cuda.matrix_hits", 9), ("tuples.cuda.tuple_search", 24)]
)
def test_a_gpu_that_fails_is_checked_again_by_the_next_run(kernel, length, monkeypatch):
    import cupy

    def times_out(*_):
        raise cupy.cuda.runtime.CUDARuntimeError(702)

    texts, before = samples.planted(0, "GATTACAG" * 3, 1, 4, 30), devices.open_gpu(0)
    monkeypatch.setattr(f"gpumotif.compute.{kernel}", times_out)
    failed, plain = (
        gpumotif.exact(texts, length=length, mismatches=1, device=device)
        for device in ("cuda", "cpu")
    )
    assert samples.essence(failed) == samples.essence(plain) != []
    assert (failed.device, sum("failed (cudaError" in note for note in failed.notes)) == ("cpu", 1)
    assert devices.open_gpu(0) is not before


def test_a_run_leaves_blas_one_thread_and_then_gives_the_others_back(monkeypatch):
    # Compiling a kernel would load SciPy's copy too.
    loaded = {pool["filepath"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["filepath"] in loaded}

    seen, p_values = [], scan.p_values_of
    monkeypatch.setattr(
        scan, "p_values_of", lambda *given: seen.append(blas_threads()) or p_values(*given)
    )
    with threadpool_limits(2, user_api="blas"):
        before = blas_threads()
        gpumotif.scan(["ACGT"], motif="ACG", threads=1, device="cpu")
        assert (seen, blas_threads()) == ([{1}], before)


def test_calls_that_overlap_leave_numpys_threads_as_they_were():
    def threads():
        return {it["num_threads"] for it in threadpool_info() if it["user_api"] == "blas"}

    with threadpool_limits(2, user_api="blas"):
        first = second = devices.ONE_BLAS_THREAD
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}

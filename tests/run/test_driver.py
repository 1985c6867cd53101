"""A card starts without stalling other threads, and messages name the extra that it needs."""

import ctypes
import threading
import time
import types

import pytest

import gpumotif
from gpumotif.run import devices, driver
from tests.conftest import DRIVER
from tests.emulator import build

SEARCH = {"sequences": ["ACGT", "ACGA"], "length": 3, "mismatches": 0, "device": "cuda"}


def install_driver(monkeypatch, version, capabilities):
    def answering(function):
        return lambda answer, *arguments: setattr(answer._obj, "value", function(*arguments))

    fake = types.SimpleNamespace(
        cuInit=lambda _: 0,
        cuDriverGetVersion=answering(lambda: version),
        cuDeviceGetCount=answering(lambda: len(capabilities)),
        cuDeviceGet=answering(lambda index: index),
        cuDeviceGetAttribute=answering(lambda attribute, card: capabilities[card][attribute - 75]),
    )
    monkeypatch.setattr(driver, "load_driver", lambda: fake)


@pytest.mark.parametrize(
    ("version", "capabilities", "advice"),
    [
        (13_000, [(8, 0), (6, 1)], "the cuda12 extra, since CUDA 13 cannot compile for .* 6.1"),
        (12_040, [(7, 0)], "the cuda12 extra, since CUDA 13 cannot compile for .* 7.0"),
        (12_040, [(7, 5)], "the cuda12 extra, since its driver"),
        (11_080, [(8, 6)], "a newer NVIDIA driver"),
        (11_040, [(6, 0)], "a newer NVIDIA driver"),
        (13_010, [(7, 5)], "either"),
    ],
)
def test_without_cupy(version, capabilities, advice, monkeypatch):
    install_driver(monkeypatch, version, capabilities)
    monkeypatch.setattr(devices, "_has_cupy", lambda: False)
    with pytest.raises(gpumotif.DeviceError, match=f"this machine needs {advice}") as error:
        gpumotif.exact(**SEARCH)
    assert gpumotif.doctor().facts["extra"] in str(error.value)


def test_a_driver_with_no_card_needs_no_extra(monkeypatch):
    install_driver(monkeypatch, 13_000, [])
    assert driver.suitable_extra() is None


@pytest.mark.emulator
@pytest.mark.skipif(not DRIVER, reason="a real card cannot be made older")
@pytest.mark.usefixtures("gpu")
def test_an_old_card_under_cuda_13(monkeypatch):
    monkeypatch.setattr(DRIVER, "capability", (6, 0))
    monkeypatch.setattr("cupy.cuda.nvrtc.getVersion", lambda: (13, 0))
    monkeypatch.setattr(devices, "_opened", {})
    with pytest.raises(gpumotif.DeviceError, match="install the cuda12 extra"):
        gpumotif.exact(**SEARCH)
    diagnosis = gpumotif.doctor()
    assert (diagnosis.device, diagnosis.is_healthy) == ("cpu", False)
    assert "install the cuda12 extra" in diagnosis.facts["cuda:0"]


# Each slow step waits, for up to ten seconds, until a Python thread has run.
SLOW_DRIVER = """
#include <unistd.h>
extern "C" {
volatile int ticks, starts, contexts;
static int saw_a_tick() {
  const int before = ticks;
  for (int waited = 0; waited < 10000 && ticks == before; ++waited) usleep(1000);
  return ticks != before;
}
int cuInit(unsigned) { starts = starts + saw_a_tick(); return 0; }
int cuDeviceGet(int* device, int index) { *device = index; return 0; }
int cuDevicePrimaryCtxRetain(void**, int) { contexts = contexts + saw_a_tick(); return 0; }
}
"""


@pytest.mark.card
def test_other_threads_run_during_the_slow_steps_which_precede_cupys(monkeypatch):
    import cupy

    library = ctypes.CDLL(
        str(build.compiled(SLOW_DRIVER, ["-shared", "-fPIC", "-x", "c++"], ".so"))
    )
    ticks, starts, contexts = (
        ctypes.c_int.in_dll(library, name) for name in ("ticks", "starts", "contexts")
    )
    seen = {}
    is_over = threading.Event()

    def tick():
        while not is_over.is_set():
            ticks.value += 1
            time.sleep(0.001)

    def note_first_call(name):
        real = getattr(cupy.cuda.runtime, name)

        def call(*arguments):
            seen.setdefault(name, (starts.value > 0, contexts.value > 0))
            return real(*arguments)

        monkeypatch.setattr(cupy.cuda.runtime, name, call)

    note_first_call("getDeviceCount")
    note_first_call("getDeviceProperties")
    monkeypatch.setattr(driver, "load_driver", lambda: library)
    monkeypatch.setattr(devices, "_opened", {})
    threading.Thread(target=tick).start()
    try:
        devices.choose_gpus("cuda:0", pytest.fail)
    finally:
        is_over.set()
    assert seen == {"getDeviceCount": (True, False), "getDeviceProperties": (True, True)}

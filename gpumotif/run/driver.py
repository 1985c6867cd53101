"""NVIDIA's driver, called without CuPy: starting a GPU, and choosing the CUDA extra that suits it.

Starting the driver and making a context can take seconds. CuPy would hold the GIL for both, and so
stall the CPU's threads. ctypes releases it, and CuPy then finds both steps done.
"""

import ctypes
import os
from typing import NamedTuple

# CUDA 13 dropped Maxwell, Pascal (the P100 and the GTX 10 series) and Volta (the V100).
OLDEST_FOR_CUDA_13 = 7, 5
_MAJOR, _MINOR = 75, 76  # CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR and _MINOR


class Machine(NamedTuple):
    cuda: int  # the latest major version that the driver runs
    oldest_card: tuple[int, int]  # its compute capability


def load_driver() -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return None


def start_driver() -> ctypes.CDLL | None:
    """Initialise the driver. None if there is none, or it has no GPU; CuPy then gives the reason."""
    driver = load_driver()
    return None if driver is None or driver.cuInit(0) else driver


def start_context(index: int) -> None:
    """Make a GPU's primary context, which is the one that CuPy uses. CuPy reports any failure."""
    device = ctypes.c_int()
    context = ctypes.c_void_p()
    driver = start_driver()
    if driver and not driver.cuDeviceGet(ctypes.byref(device), index):
        driver.cuDevicePrimaryCtxRetain(ctypes.byref(context), device)


def suitable_extra() -> str | None:
    """With the reason, as the end of a sentence. None if the driver shows no card."""
    machine = _machine()
    if machine is None:
        return None
    if machine.cuda < 12:
        return "a newer NVIDIA driver, and then the cuda12 extra"
    if machine.oldest_card < OLDEST_FOR_CUDA_13:
        capability = ".".join(map(str, machine.oldest_card))
        return f"the cuda12 extra, since CUDA 13 cannot compile for compute capability {capability}"
    if machine.cuda == 12:
        return "the cuda12 extra, since its driver is too old for CUDA 13"
    return "either the cuda12 or the cuda13 extra"


def _machine() -> Machine | None:
    driver = start_driver()
    if driver is None:
        return None

    def ask(function: str, *arguments: int) -> int:
        answer = ctypes.c_int()
        getattr(driver, function)(ctypes.byref(answer), *arguments)
        return answer.value

    cards = [ask("cuDeviceGet", index) for index in range(ask("cuDeviceGetCount"))]
    capabilities = [
        (ask("cuDeviceGetAttribute", _MAJOR, card), ask("cuDeviceGetAttribute", _MINOR, card))
        for card in cards
    ]
    return Machine(ask("cuDriverGetVersion") // 1000, min(capabilities)) if cards else None

"""NVIDIA's driver, called without CuPy: starting a GPU, and choosing the CUDA extra that suits it.

Starting the driver and making a context can take seconds. CuPy would hold the GIL for both, and so
stall the CPU's threads. ctypes releases it, and CuPy then finds both steps done.
"""

import ctypes
import os

# CUDA 13 dropped Maxwell, Pascal (the P100 and the GTX 10 series) and Volta (the V100).
OLDEST_FOR_CUDA_13 = 7, 5
_MAJOR, _MINOR = 75, 76  # CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR and _MINOR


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
    driver = start_driver()
    if driver is None:
        return None

    def ask(function: str, *arguments: int) -> int:
        answer = ctypes.c_int()
        getattr(driver, function)(ctypes.byref(answer), *arguments)
        return answer.value

    cards = [ask("cuDeviceGet", index) for index in range(ask("cuDeviceGetCount"))]
    if not cards:
        return None
    oldest_capability = min(
        (ask("cuDeviceGetAttribute", _MAJOR, card), ask("cuDeviceGetAttribute", _MINOR, card))
        for card in cards
    )
    latest_cuda = ask("cuDriverGetVersion") // 1000
    if latest_cuda < 12:
        return "a newer NVIDIA driver, and then the cuda12 extra"
    if oldest_capability < OLDEST_FOR_CUDA_13:
        capability = ".".join(map(str, oldest_capability))
        return f"the cuda12 extra, since CUDA 13 cannot compile for compute capability {capability}"
    if latest_cuda == 12:
        return "the cuda12 extra, since its driver is too old for CUDA 13"
    return "either the cuda12 or the cuda13 extra"

"""CUDA without a GPU: the real kernels, launchers and CuPy, over a stand-in for the driver."""

import ctypes
import functools


def has_real_gpu():
    try:
        cuda = ctypes.CDLL("libcuda.so.1")
    except OSError:
        return False
    count = ctypes.c_int()
    return (
        cuda.cuInit(0) == 0 and cuda.cuDeviceGetCount(ctypes.byref(count)) == 0 and count.value > 0
    )


@functools.cache
def install():
    from tests.emulator.driver import Driver

    return Driver().install()

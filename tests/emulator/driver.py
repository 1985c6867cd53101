"""A stand-in for the CUDA driver, beneath the real CuPy.

CuPy's Cython modules reach CUDA through two wrapper modules, and take those modules' C functions
from `__pyx_capi__` as they are imported. Replacing the entries in time leaves all the rest real:
NVRTC, `RawModule`, argument packing and arrays. This is private API, hence for tests only.
"""

import ctypes
import functools
import importlib.machinery
import itertools
import re
import sys
import threading

from tests.emulator.build import build

_OUTCOMES = {
    1: "lanes met at different warp calls",
    2: "some threads skipped a barrier",
    3: "a partial warp mask",
}
_C_TYPES = {"intptr_t": ctypes.c_ssize_t, "size_t": ctypes.c_size_t, "unsigned int": ctypes.c_uint}
_LARGEST_READ_BACK = 1 << 20  # bytes that a launcher might act on when no kernel has run
_CAPABILITY = {75: 7, 76: 5}  # cudaDevAttrComputeCapabilityMajor and Minor

_libc = ctypes.CDLL(None)
_libc.malloc.restype, _libc.malloc.argtypes = ctypes.c_ssize_t, [ctypes.c_size_t]
_libc.free.argtypes = [ctypes.c_ssize_t]
_new_capsule = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
)(("PyCapsule_New", ctypes.pythonapi))


class Driver:
    """The emulated machine. Tests may change what it has, before they open a card."""

    def __init__(self):
        self.devices = 1
        self.multiprocessors = 1
        self.capability = 7, 5  # that it reports. NVRTC always compiles for sm_75.
        self.free_bytes = 1 << 30
        self.runs_kernels = True
        self.launches = self.copies = 0
        self.waits = 0  # copies that would have had to wait for a kernel
        self.checker = None  # a `RaceChecker`
        self._is_busy = False
        self._current = threading.local()
        self._one_launch_at_a_time = threading.Lock()
        self._seeds = itertools.count(1)

    def install(self):
        assert "cupy" not in sys.modules, "the emulator must come before CuPy"
        load = importlib.machinery.ExtensionFileLoader.exec_module

        def load_and_replace(loader, module):
            load(loader, module)
            if module.__name__ == "cupy_backends.cuda.api.runtime":
                self._replace(module, self._runtime(module))
            elif module.__name__ == "cupy_backends.cuda.api.driver":
                self._replace(module, self._driver())

        importlib.machinery.ExtensionFileLoader.exec_module = load_and_replace
        try:
            import cupy
        finally:
            importlib.machinery.ExtensionFileLoader.exec_module = load
        cupy.cuda.set_allocator(None)  # the pool would hide overruns from ASan
        cupy.RawModule = self._watching(cupy.RawModule)
        return self

    def _watching(self, raw_module):
        """The driver sees only machine code for a GPU, so the source is caught on its way in."""

        def create(*, code, options):
            module = raw_module(code=code, options=options)
            module.compile()
            return _Module(module, code, self)

        return create

    def _runtime(self, runtime):
        def copy(destination, source, size, *_):
            self.copies, self.waits = self.copies + 1, self.waits + self._is_busy
            self._is_busy = False
            ctypes.memmove(destination, source, size)
            if self.checker:
                self.checker.copied(destination, source, size)

        def fill(destination, value, size, *_):
            if self.runs_kernels or size < _LARGEST_READ_BACK:
                ctypes.memset(destination, value, size)
            if self.checker:
                self.checker.filled(destination, size)

        def allocate(size, *_):
            address = _libc.malloc(size)
            if self.runs_kernels:
                ctypes.memset(address, 0xA5, min(size, 1 << 20))  # fresh device memory is not zero
            return address

        def allocate_on_card(size, *_):
            address = allocate(size)
            if self.checker:
                self.checker.allocated(address, size)
            return address

        def free(address):
            if self.checker:
                self.checker.freed(address)
            _libc.free(address)

        def properties(_index):
            major, minor = self.capability
            card = {"name": b"emulated GPU", "major": major, "minor": minor}
            return card | {"multiProcessorCount": self.multiprocessors, "totalGlobalMem": 1 << 30}

        idle = (
            "_ensure_context",
            "streamSynchronize",
            "deviceSynchronize",
            "eventRecord",
            "eventSynchronize",
            "eventDestroy",
        )
        return {
            **dict.fromkeys(idle, lambda *_: None),
            **dict.fromkeys(
                ("streamIsCapturing", "eventQuery", "pointerGetMemoryType"), lambda *_: 0
            ),
            "malloc": allocate_on_card,
            "hostAlloc": allocate,
            **dict.fromkeys(("free", "freeHost"), free),
            **dict.fromkeys(("memcpy", "memcpyAsync"), copy),
            **dict.fromkeys(("memset", "memsetAsync"), fill),
            "eventCreateWithFlags": lambda _: 1,
            "driverGetVersion": lambda: 0,
            "getDeviceCount": lambda: self.devices,
            "getDevice": lambda: getattr(self._current, "device", 0),
            "setDevice": lambda index: setattr(self._current, "device", index),
            "getDeviceProperties": properties,
            "deviceGetAttribute": lambda attribute, _: _CAPABILITY.get(attribute, 0),
            "memGetInfo": lambda: (self.free_bytes, 1 << 30),
            "pointerGetAttributes": lambda address: runtime.PointerAttributes(0, 0, address, 0),
        }

    def _driver(self):
        def launch(_kernel, blocks, _y, _z, threads, _ty, _tz, _shared, _stream, arguments, _extra):
            name, library = self._current.kernel
            with self._one_launch_at_a_time:
                self.launches, self._is_busy = self.launches + 1, True
                self._current.error = None
                if not self.runs_kernels:
                    return
                seed = ctypes.c_uint64(next(self._seeds))
                emulated = getattr(library, f"launch_{name}")
                outcome = emulated(blocks, threads, ctypes.c_void_p(arguments), seed)
                if self.checker:
                    self.checker.launched(name, library)
            self._current.error = _OUTCOMES.get(outcome)

        return {
            "moduleLoadData": lambda _cubin: 1,
            "moduleGetFunction": lambda _module, _name: 1,
            "launchKernel": launch,
            "occupancyMaxActiveBlocksPerMultiprocessor": lambda _, threads, _shared: 768 // threads,
            "ctxGetCurrent": lambda: int(hasattr(self._current, "device")),
            "moduleUnload": lambda _: None,
        }

    def _replace(self, module, functions):
        for name, function in functions.items():
            setattr(module, name, function)
            if name not in module.__pyx_capi__:
                continue
            signature = re.search(r'"(.*)"', repr(module.__pyx_capi__[name]))[1]
            result, listed = re.fullmatch(r"(.*?) ?\((.*)\)", signature).groups()
            parameters = [] if listed == "void" else listed.split(", ")
            wanted = sum("__pyx" not in parameter for parameter in parameters)
            prototype = ctypes.PYFUNCTYPE(*map(_c_type, [result, *parameters]))
            callback = prototype(
                lambda *args, function=function, wanted=wanted: function(*args[:wanted])
            )
            label = signature.encode()
            # The capsule keeps neither alive, and CuPy may free memory until Python has all but ended.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object((callback, label)))
            module.__pyx_capi__[name] = _new_capsule(
                ctypes.cast(callback, ctypes.c_void_p), label, None
            )


def _c_type(name):
    return (
        ctypes.py_object
        if name.endswith("*") and "opt_args" not in name
        else _C_TYPES.get(name, ctypes.c_int)
    )


class _Module:
    """Tells the driver what is launched, and raises the emulator's complaints, which cannot pass through C."""

    def __init__(self, module, code, driver):
        self._module = module
        self._driver = driver
        self._library = functools.cache(functools.partial(build, code))

    def get_function(self, name):
        kernel = self._module.get_function(name)
        current = self._driver._current

        def launch(*args):
            current.kernel = name, self._library(self._driver.checker is not None)
            kernel(*args)
            if current.error:
                raise RuntimeError(f"{name}: {current.error}")

        launch.kernel = kernel.kernel
        return launch

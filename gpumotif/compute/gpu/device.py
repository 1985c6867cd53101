"""One GPU: its memory, and launches that are checked against the kernel's signature."""

import contextlib
import operator
import weakref
from collections.abc import Callable, Iterator
from typing import Any

import cupy
import numpy as np
from numpy.typing import DTypeLike

from gpumotif.compute.backend import Operation
from gpumotif.compute.gpu.program import OPTIONS, Parameter, Program
from gpumotif.model.errors import DeviceError

DeviceArray = Any

# Pairs of words that one launch may compare: a fraction of a second on a small card, where
# Windows would end a launch after two.
PAIRS_PER_LAUNCH = 2**35
_KERNEL_EXEC_TIMEOUT = cupy.cuda.runtime.cudaDevAttrKernelExecTimeout
_WARPS_PER_MULTIPROCESSOR = 32
_MOST_STEPS_UNDER_A_WATCHDOG = 2**20  # of one warp, each a few dependent loads
_MOST_KEPT_CAPACITY = 2**22  # rows


class Gpu:
    def __init__(self, index: int) -> None:
        self._device = cupy.cuda.Device(index)
        properties = cupy.cuda.runtime.getDeviceProperties(index)
        self.name = f"cuda:{index}"
        self.model: str = properties["name"].decode()
        self.capability: tuple[int, int] = properties["major"], properties["minor"]
        self.cuda: int = cupy.cuda.nvrtc.getVersion()[0]  # the major version that compiles for it
        self._multiprocessors: int = properties["multiProcessorCount"]
        self.parallel_units = self._multiprocessors * _WARPS_PER_MULTIPROCESSOR
        self.identity = self.model, self.capability, cupy.__version__, cupy.cuda.nvrtc.getVersion()
        self._has_watchdog = bool(cupy.cuda.runtime.deviceGetAttribute(_KERNEL_EXEC_TIMEOUT, index))
        # For `work_queue`: the searches under way, and how often each kind has needed more room.
        self.crews: dict[tuple[object, ...], Any] = {}
        self.growths: dict[tuple[object, ...], int] = {}
        self._capacities: dict[int, int] = {}
        self._modules: dict[Program, Any] = {}
        self._kernels: dict[tuple[Program, str], tuple[Any, list[Parameter]]] = {}
        self._resident: dict[int, DeviceArray] = {}

    def perform(self, operation: Operation[..., Any], *inputs: Any) -> Any:
        return operation.body("cuda")(self, *inputs)

    @contextlib.contextmanager
    def _selected(self) -> Iterator[None]:
        """CuPy's own block would go back to GPU 0 on a new thread, and so take memory there."""
        has_context = cupy.cuda.driver.ctxGetCurrent()
        before = cupy.cuda.runtime.getDevice() if has_context else self._device.id
        self._device.use()
        try:
            yield
        finally:
            if before != self._device.id:
                cupy.cuda.runtime.setDevice(before)

    def free_bytes(self) -> int:
        """What a launcher may use: half of what is free, which leaves room for other programs."""
        with self._selected():
            pool = cupy.get_default_memory_pool()
            unused = cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
            if pool.get_limit():
                unused = min(unused, pool.get_limit() - pool.used_bytes())
        return int(unused) // 2

    def empty(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
        with self._selected():
            return cupy.empty(shape, dtype)

    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
        with self._selected():
            return cupy.zeros(shape, dtype)

    def upload(self, array: np.ndarray) -> DeviceArray:
        copy = self.empty(array.shape, array.dtype)
        with self._selected():
            copy.set(np.ascontiguousarray(array))
        return copy

    def download(self, array: DeviceArray) -> np.ndarray:
        if not array.size:
            return np.empty(array.shape, array.dtype)
        with self._selected():
            self._wait()
            return np.asarray(array.get())

    def _wait(self) -> None:
        """Asleep. CUDA's own waits spin, which would take a core from the CPU's share of the work."""
        done = cupy.cuda.Event(block=True, disable_timing=True)
        done.record()
        done.synchronize()

    def resident(self, array: np.ndarray) -> DeviceArray:
        """A copy of an array that never changes, uploaded once and kept as long as the array is."""
        if id(array) not in self._resident:
            self._resident[id(array)] = self.upload(array)
            weakref.finalize(array, self._resident.pop, id(array), None)
        return self._resident[id(array)]

    def launch(self, program: Program, kernel: str, threads: int, *arguments: Any) -> None:
        """Start at least `threads` threads. CuPy itself checks neither argument types nor counts."""
        function, parameters = self._kernel(program, kernel)
        checked = tuple(_checked(*pair) for pair in zip(parameters, arguments, strict=True))
        if threads:  # CuPy would launch one block for none
            with self._selected():
                function((-(-threads // program.threads),), (program.threads,), checked)
                if self._has_watchdog:  # Windows would time queued launches together
                    self._wait()

    def require_time_for(self, steps: int) -> None:
        """For work that one warp cannot break off. The error sends it to the CPU."""
        if self._has_watchdog and steps > _MOST_STEPS_UNDER_A_WATCHDOG:
            raise DeviceError(
                "it drives a display, whose watchdog would stop a search of so large an input"
            )

    def resident_warps(self, program: Program, kernel: str) -> int:
        """How many the whole card can hold at once."""
        function, _ = self._kernel(program, kernel)
        with self._selected():
            blocks = cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor(
                function.kernel.ptr, program.threads, 0
            )
        return int(blocks * self._multiprocessors * program.threads // 32)

    def _kernel(self, program: Program, name: str) -> tuple[Any, list[Parameter]]:
        if not (known := self._kernels.get((program, name))):
            with self._selected():
                if program not in self._modules:
                    self._modules[program] = cupy.RawModule(code=program.source(), options=OPTIONS)
                function = self._modules[program].get_function(name)
            known = self._kernels[program, name] = function, program.parameters(name)
        return known

    def collect(
        self, columns: int, launch: Callable[..., None], capacity: int = 4096, most: int = 2**62
    ) -> np.ndarray:
        """The rows that `launch(found, capacity, count)` writes; run again if they did not fit.

        Of more than `most`, only one more comes back.
        """
        return self.download(self.collect_on_card(columns, launch, capacity, most))

    def collect_on_card(
        self, columns: int, launch: Callable[..., None], capacity: int, most: int
    ) -> DeviceArray:
        capacity = max(capacity, self._capacities.get(columns, 0))
        while True:
            found, counter = self.empty((capacity, columns), np.uint64), self.zeros(1, np.uint64)
            launch(found, capacity, counter)
            count = int(self.download(counter)[0])
            count = min(count, most + 1)
            if count <= capacity:
                return found[:count]
            capacity = count
            self._capacities[columns] = min(2 * count, _MOST_KEPT_CAPACITY)


def _checked(parameter: Parameter, value: Any) -> Any:
    if not parameter.is_array and parameter.dtype.kind == "f":
        return np.float64(value)
    if not parameter.is_array:
        return parameter.dtype.type(operator.index(value))  # raises on a float, or out of range
    if (
        not isinstance(value, cupy.ndarray)
        or value.dtype != parameter.dtype
        or not value.flags.c_contiguous
    ):
        raise TypeError(f"{parameter.name} must be a contiguous device array of {parameter.dtype}")
    return value

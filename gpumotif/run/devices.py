"""Which GPUs to use. None is trusted until it has given the CPU's answers on a tiny case."""

import importlib.util
import os
import re
import sys
import tempfile
import threading
from contextlib import ExitStack

from threadpoolctl import threadpool_limits

from gpumotif.compute.backend import Backend
from gpumotif.compute.hamming.cases import quick_check
from gpumotif.model.errors import DeviceError, InputError
from gpumotif.model.threads import allowing, each
from gpumotif.model.wording import Note, first_line, shown
from gpumotif.run.background import in_background
from gpumotif.run.driver import (
    OLDEST_FOR_CUDA_13,
    load_driver,
    start_context,
    start_driver,
    suitable_extra,
)
from gpumotif.run.shared_gpu import SharedGpu

_GPU_NAME = re.compile(r"cuda(?::(\d{1,4}))?")
_opened: dict[int, Backend] = {}


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _BlasLimit:
    """The limit is the whole process's, so of calls that overlap, the last to end lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._calls = 0
        self._limit = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._calls:
                self._limit.enter_context(threadpool_limits(1, user_api="blas"))
            self._calls += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls -= 1
            if not self._calls:
                self._limit.close()


# A run's own threads are all that it may use, and NumPy's would only compete with them.
ONE_BLAS_THREAD = _BlasLimit()


def may_have_gpu() -> bool:
    """Without starting CUDA."""
    return _has_cupy() and _has_driver()


def start_ahead(device: str) -> None:
    """Start a GPU that was asked for in the background, while the input is read and CuPy imported."""
    if (match := _GPU_NAME.fullmatch(str(device))) and _has_cupy():
        in_background(start_context, int(match[1] or 0))


def shared_gpus(device: str, note: Note) -> list[Backend]:
    """For a run. Only `auto` checks each kernel, since only it has promised the CPU instead."""
    return [SharedGpu(gpu, must_check=device == "auto") for gpu in choose_gpus(device, note)]


def choose_gpus(device: str, note: Note) -> list[Backend]:
    """An empty list means the CPU."""
    match = _GPU_NAME.fullmatch("cuda" if device in ("auto", "cpu") else str(device))
    if not match:
        raise InputError(f"the device must be auto, cpu, cuda or cuda:N, not {shown(device)}")
    if device == "cpu":
        return []
    problems = []
    try:
        indices = range(count_gpus())
        if match[1] and int(match[1]) not in indices:
            raise DeviceError(f"the GPUs here are numbered 0 to {indices[-1]}")
    except DeviceError as error:
        indices = range(0)
        problems = [str(error)]
    wanted = [int(match[1])] if match[1] and indices else indices
    with allowing(len(wanted)):  # each takes seconds to start
        opened = each(_gpu_or_problem, wanted)
    gpus = [it for it in opened if not isinstance(it, str)]
    problems += [it for it in opened if isinstance(it, str)]
    if not gpus and device != "auto":
        extra = None if _has_cupy() else suitable_extra()
        problem = f"CuPy is not installed, and this machine needs {extra}" if extra else problems[0]
        raise DeviceError(
            f"cannot use {device}: {problem}; run `gpumotif doctor`, or pass --device cpu"
        )
    if problems:
        note(f"{'leaving out a GPU' if gpus else 'using the CPU'}: {'; '.join(problems)}")
    return gpus


def _gpu_or_problem(index: int) -> Backend | str:
    try:
        return open_gpu(index)
    except DeviceError as error:
        return str(error)


def count_gpus() -> int:
    """Raises, with the reason, where there are none."""
    if not _has_cupy():
        raise DeviceError("CuPy is not installed (for a GPU, install the cuda12 or cuda13 extra)")
    if not _has_driver():
        raise DeviceError("no NVIDIA driver was found")
    _keep_cupys_cache_writable()
    try:
        import cupy

        start_driver()
        count = int(cupy.cuda.runtime.getDeviceCount())
    except Exception as error:  # a broken CUDA set-up fails in many ways
        advice = f", and this machine needs {extra}" if (extra := suitable_extra()) else ""
        raise DeviceError(f"CuPy cannot start ({first_line(error)}){advice}") from error
    if count == 0:
        raise DeviceError("no GPU is visible")
    return count


def _keep_cupys_cache_writable() -> None:
    """CuPy fails to compile if it cannot store the result, as under a read-only home."""
    folder = os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache")
    try:
        os.makedirs(folder, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        os.environ.setdefault("CUPY_CACHE_IN_MEMORY", "1")


def _has_cupy() -> bool:
    return importlib.util.find_spec("cupy") is not None


def _has_driver() -> bool:
    """Asked first, because importing CuPy takes longer than a quick search."""
    return "cupy" in sys.modules or load_driver() is not None


def open_gpu(index: int) -> Backend:
    if index not in _opened:
        _opened[index] = _checked_gpu(index)
    return _opened[index]


def forget_gpus() -> None:
    """A failure can leave a GPU unusable, so each is checked again before the next run."""
    _opened.clear()


def _checked_gpu(index: int) -> Backend:
    start_context(index)
    try:
        from gpumotif.compute.gpu.device import Gpu

        gpu = Gpu(index)
        is_too_old = gpu.cuda >= 13 and gpu.capability < OLDEST_FOR_CUDA_13
        is_right = is_too_old or quick_check(gpu)
    except Exception as error:
        raise DeviceError(f"cuda:{index} failed its check ({first_line(error)})") from error
    if is_too_old:
        raise DeviceError(
            f"CUDA 13 cannot compile for cuda:{index}, a {gpu.model}; "
            "uninstall cupy-cuda13x, and install the cuda12 extra"
        )
    if not is_right:
        raise DeviceError(f"cuda:{index} gave a wrong answer in its check")
    return gpu

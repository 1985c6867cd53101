import importlib.metadata
import platform
from dataclasses import dataclass
from typing import Any

from gpumotif.compute import catalogue
from gpumotif.compute.backend import Backend
from gpumotif.compute.native import cache, target
from gpumotif.model.errors import DeviceError
from gpumotif.model.wording import counted, first_line
from gpumotif.run.devices import available_cores, count_gpus, open_gpu
from gpumotif.run.driver import suitable_extra
from gpumotif.version import __version__

_PACKAGES = ("numpy", "numba", "llvmlite", "cupy", "cupy-cuda12x", "cupy-cuda13x", "distributed")


@dataclass(frozen=True)
class Diagnosis:
    """What `doctor` found, and the device that searches will use."""

    facts: dict[str, str]
    device: str  # what `device="auto"` would use
    is_healthy: bool  # False if a GPU is there but fails

    def __str__(self) -> str:
        width = max(map(len, self.facts))
        return "\n".join(f"{name:<{width}}  {fact}" for name, fact in self.facts.items())

    __repr__ = __str__


def doctor() -> Diagnosis:
    """Say what hardware is here and whether a GPU is used, and check each kernel against the CPU."""
    vectors = next(
        (name for name in ("avx512f", "avx2", "neon") if target.has_feature(name)), "generic"
    )
    facts = {
        "gpumotif": f"{__version__} on Python {platform.python_version()}, {platform.system()}",
        "packages": ", ".join(f"{name} {version}" for name, version in _installed().items()),
        "cpu": f"{target.processor()[0]}, {counted(available_cores(), 'core')}, {vectors} vectors",
        "cache": str(cache.directory()),
    }
    if sum(name.startswith("cupy") for name in _installed()) > 1:
        facts["warning"] = (
            "two CuPy packages are installed, and break each other; "
            "uninstall both, then install one"
        )
    if extra := suitable_extra():
        facts["extra"] = f"this machine needs {extra}"
    try:
        count = count_gpus()
    except DeviceError as error:
        count, facts["gpu"] = 0, f"not used: {error}"
    usable, is_healthy = [], True
    for index in range(count):
        try:
            gpu: Any = open_gpu(index)
        except DeviceError as error:
            facts[f"cuda:{index}"], is_healthy = f"not used: {error}", False
            continue
        usable.append(gpu.name)
        facts[gpu.name] = "{}, compute capability {}.{}".format(gpu.model, *gpu.capability)
        for kernel in catalogue.checks():
            fault = _fault(gpu, kernel)
            facts[f"{gpu.name} {kernel}"] = fault or "agrees with the CPU"
            is_healthy &= not fault
    facts["device"] = ", ".join(usable) or "cpu"
    return Diagnosis(facts, facts["device"], is_healthy)


def _installed() -> dict[str, str]:
    found = {}
    for name in _PACKAGES:
        for distribution in importlib.metadata.distributions(name=name):
            found[name] = distribution.version
    return found


def _fault(gpu: Backend, kernel: str) -> str:
    try:
        return (
            ""
            if catalogue.agrees_with_cpu(gpu, kernel)
            else "DIFFERS from the CPU; pass --device cpu"
        )
    except Exception as error:
        return f"FAILED ({first_line(error)}); pass --device cpu"

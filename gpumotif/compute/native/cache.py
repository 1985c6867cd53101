"""Machine code on disk, filed under a digest of everything it was compiled from."""

import contextlib
import functools
import hashlib
import inspect
import os
import platform
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs

from gpumotif.compute.native import target
from gpumotif.compute.native.arguments import Layout

_DIGEST_BYTES = hashlib.sha256().digest_size


def directory() -> Path:
    return Path(os.environ.get("GPUMOTIF_CACHE_DIR") or platformdirs.user_cache_dir("gpumotif"))


def path_for(function: Callable[..., Any], layouts: tuple[Layout, ...]) -> Path:
    import llvmlite

    origin = (sys.platform, platform.machine(), llvmlite.__version__, target.processor(), layouts)
    digest = hashlib.sha256(repr(origin).encode() + _compiler_digest())
    for module in sorted(_modules_used_by(function.__module__, set())):
        digest.update(_module_digest(module))
    return directory() / f"{function.__name__.strip('_')}-{digest.hexdigest()[:32]}.bin"


def read(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, machine_code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return machine_code if hashlib.sha256(machine_code).digest() == checksum else None


def write(path: Path, machine_code: bytes) -> None:
    with contextlib.suppress(OSError):  # without a cache, runs are only slower to start
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(hashlib.sha256(machine_code).digest() + machine_code)
        draft.replace(path)


def _modules_used_by(name: str, seen: set[str]) -> set[str]:
    """The module, and every module of this package whose functions or records it can reach."""
    seen.add(name)
    for value in list(vars(sys.modules[name]).values()):
        home = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", "")
        # A package gains its submodules as anyone imports them, which must not change the digest.
        is_own_submodule = inspect.ismodule(value) and home.startswith(f"{name}.")
        if str(home).startswith("gpumotif.") and home not in seen and not is_own_submodule:
            _modules_used_by(home, seen)
    return seen


@functools.cache
def _module_digest(name: str) -> bytes:
    module = sys.modules[name]
    constants = {key: value for key, value in vars(module).items() if type(value) in (int, float)}
    source = Path(inspect.getfile(module)).read_bytes()
    return hashlib.sha256(source + repr(constants).encode()).digest()


@functools.cache
def _compiler_digest() -> bytes:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()

"""Compiles a CUDA source for the CPU, against cuda_on_cpu.h."""

import ctypes
import hashlib
import os
import platform
import re
import subprocess
import threading
from pathlib import Path

HEADER = Path(__file__).with_name("cuda_on_cpu.h")
BUILT = Path(__file__).parents[2] / "build" / "emulator"
SANITIZE = "GPUMOTIF_SANITIZE"  # set, with libasan preloaded, to build under ASan and UBSan


def compiler():
    return os.environ.get("CXX", "g++")


def build(source, checks_races=False):
    """With `checks_races` it needs the library of races.cpp, which a `RaceChecker` loads."""
    flags = [
        "-std=c++17",
        "-fPIC",
        "-fno-gnu-unique",
        "-fno-strict-aliasing",
        "-Wall",
        "-Werror",
    ]
    flags += [
        "-Wno-unknown-pragmas",
        "-Wno-unused-function",
        "-Wno-parentheses",
        "-ffp-contract=off",
    ]
    if platform.machine() == "x86_64":
        flags += ["-mpopcnt", "-fcf-protection=none"]
    if checks_races:
        flags += ["-O1", "-g1", "-fsanitize=thread", "--param=tsan-instrument-func-entry-exit=0"]
    elif os.environ.get(SANITIZE):
        flags += ["-O1", "-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    else:
        flags += ["-O2"]
    exports = "".join(
        f"EXPORT_KERNEL({name})\n" for name in re.findall(r"^KERNEL (\w+)", source, re.MULTILINE)
    )
    # The standard library's headers take longer to read than most programs, so all share one reading.
    includes = re.findall(r"^#include <(?!sanitizer).*\n", HEADER.read_text(), re.MULTILINE)
    shared = compiled("".join(includes), [*flags, "-c", "-x", "c++-header"], ".gch")
    flags += ["-shared", "-include", str(shared.with_suffix("")), "-x", "c++"]
    return ctypes.CDLL(str(compiled(HEADER.read_text() + source + exports, flags, ".so")))


def compiled(text, flags, suffix):
    """Its source stays beside it, under the same name without the suffix."""
    source = BUILT / hashlib.sha256((text + repr(flags)).encode()).hexdigest()[:24]
    built = source.with_suffix(suffix)
    if not built.exists():
        BUILT.mkdir(parents=True, exist_ok=True)
        draft = source.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
        draft.write_text(text)
        draft.replace(source)
        if suffix == ".so" and "-fsanitize=thread" in flags:  # linked apart, to keep libtsan out
            unlinked = f"{draft}.o"
            subprocess.run([compiler(), "-c", *flags, source, "-o", unlinked], check=True)
            subprocess.run([compiler(), "-shared", unlinked, "-o", draft], check=True)
            os.remove(unlinked)
        else:
            subprocess.run([compiler(), *flags, source, "-o", draft], check=True)
        draft.replace(built)
    return built

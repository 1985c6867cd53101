"""Compiles a CUDA source for the CPU, against cuda_on_cpu.h."""

import ctypes
import hashlib
import os
import platform
import re
import subprocess
from pathlib import Path

HEADER = Path(__file__).with_name("cuda_on_cpu.h")
BUILT = Path(__file__).parents[2] / "build" / "emulator"
SANITIZE = "GPUMOTIF_SANITIZE"  # set, with libasan preloaded, to build under ASan and UBSan


def compiler():
    return os.environ.get("CXX", "g++")


def build(source):
    flags = [
        "-std=c++17",
        "-shared",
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
    if os.environ.get(SANITIZE):
        flags += ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    else:
        flags += ["-O2"]
    exports = "".join(
        f"EXPORT_KERNEL({name})\n" for name in re.findall(r"^KERNEL (\w+)", source, re.MULTILINE)
    )
    text = HEADER.read_text() + source + exports
    library = BUILT / f"{hashlib.sha256((text + repr(flags)).encode()).hexdigest()[:24]}.so"
    if not library.exists():
        BUILT.mkdir(parents=True, exist_ok=True)
        draft = library.with_suffix(f".{os.getpid()}")
        subprocess.run(
            [compiler(), *flags, "-x", "c++", "-", "-o", draft], input=text, text=True, check=True
        )
        draft.replace(library)
    return ctypes.CDLL(str(library))

"""What the compiler says of each CUDA kernel on DNA of up to 32 letters. No GPU is needed, or timed.

    pip install nvidia-cuda-nvdisasm
    python -m bench.kernels [--loops]
    python -m bench.kernels --bitmap
    python -m bench.kernels --before CHECKOUT

A kernel's inner loop is its shortest loop with the instructions that its `cases.py` names; --loops lists them all.
--bitmap undoes each of two refinements of that kernel, and runs it in the emulator on (19,7).
--before sets the figures of `kernel_work.py` beside those of another commit.
"""

import collections
import ctypes
import importlib
import json
import subprocess
import sys
from unittest import mock

import numpy as np

from bench.sass import compiled, disassembled, loops, resources
from bench.timing import print_row
from gpumotif.compute import catalogue, samples
from gpumotif.compute.gpu.program import Program
from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import MotifProblem
from tests import emulator
from tests.emulator.build import build

emulator.install()  # before anything imports CuPy

from gpumotif.compute.bitmap import EVERY_PREFIX, Head, bitmap_search  # noqa: E402
from gpumotif.compute.gpu.device import Gpu  # noqa: E402

# The T4 of Colab and the A100: warps and bytes of shared memory on a multiprocessor.
CARDS = {75: (32, 65_536), 80: (64, 167_936)}
REGISTERS = 65_536
KERNELS = [
    (importlib.import_module(f"gpumotif.compute.{name}.cuda").EXTREMES[0], kernel, marks)
    for name, cases in catalogue.cases().items()
    for kernel, marks in cases.INNER_LOOPS.items()
]
UNDONE = {
    "as it is": ("", ""),
    "warps paint every ball": ("LANES_RADIUS = 1", "LANES_RADIUS = 0"),
    "the warp's number is not shuffled": ("from_lane(warp_in_block(), 0)", "warp_in_block()"),
}


def occupancy(program, kernel, architecture):
    registers, shared = resources(compiled(program, architecture)[1], kernel)
    most_warps, memory = CARDS[architecture]
    warps = program.threads // 32
    # Each quarter of the register file is shared out in eights for a thread.
    by_registers = REGISTERS // 4 // (32 * -(-registers // 8) * 8) * 4
    reserved = 1024 if architecture >= 80 else 1
    return (
        min(min(most_warps, by_registers) // warps, memory // (shared + reserved))
        * warps
        / most_warps
    )


def bitmap_refinements():
    problem = MotifProblem(pack_windows(samples.sequences(20, 600), 19, False), 7, 20)
    program, source = next(it[0] for it in KERNELS if it[1] == "bitmap_search"), Program.source
    print_row("Kernel", "Registers", "Divergence checks", "Warp-wide calls for a prefix")
    for name, change in UNDONE.items():
        assert change[0] in source(program)
        with mock.patch.object(
            Program, "source", lambda it, change=change: source(it).replace(*change)
        ):
            cubin, log = compiled(program, 75)
            calls, gpu = ctypes.c_uint64.in_dll(build(program.source()), "warp_calls"), Gpu(0)
            for unit in np.random.default_rng(0).integers(4**10, size=50).tolist():
                list(bitmap_search(gpu, problem, Head(), EVERY_PREFIX, range(unit, unit + 1)))
        checks = disassembled(cubin, "bitmap_search").count("BRA.DIV")
        print_row(name, resources(log, "bitmap_search")[0], checks, f"{calls.value / 200:,.0f}")


def beside(checkout):
    def figures(folder):
        command = [sys.executable, "-m", "bench.kernel_work", folder]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)

    before, now = figures(checkout), figures(".")
    print_row("Figure", "Before", "Now")
    for name in now:
        print_row(
            name,
            *(f"{it[name]:,.0f}" if it[name] > 99 else f"{it[name]:.3g}" for it in (before, now)),
        )


def main():
    if "--before" in sys.argv:
        return beside(sys.argv[-1])
    if "--bitmap" in sys.argv:
        return bitmap_refinements()
    print_row(
        "Kernel",
        "Registers",
        "Shared, bytes",
        "Occupancy: T4",
        "A100",
        "Inner loop",
        "Global",
        "Shared",
        "POPC",
    )
    for program, kernel, marks in KERNELS:
        cubin, log = compiled(program, 80)
        every = [collections.Counter(loop) for loop in sorted(loops(cubin, kernel), key=len)]
        inner = next(loop for loop in every if set(marks.split()) <= loop.keys())
        print_row(
            f"`{kernel}`", *resources(log, kernel), *(f"{occupancy(program, kernel, card):.0%}" for card in CARDS),
            inner.total(), inner["LDG"] + inner["STG"], inner["LDS"] + inner["STS"] + inner["ATOMS"], inner["POPC"],
        )  # fmt: skip
        for loop in every if "--loops" in sys.argv else ():
            print("   ", loop.total(), dict(loop.most_common()))


if __name__ == "__main__":
    main()

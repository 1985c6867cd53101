"""What the compiler says of each CUDA kernel on DNA of up to 32 letters. No GPU is needed, or timed.

    pip install nvidia-cuda-nvdisasm
    python -m bench.kernels [--loops]

A kernel's inner loop is its shortest loop with the instructions that its `cases.py` names; --loops lists them all.
"""

import collections
import importlib.metadata
import io
import re
import subprocess
import sys
import tempfile

from cupy.cuda.compiler import _NVRTCProgram

from bench.timing import print_row
from gpumotif.compute import catalogue
from gpumotif.compute.gpu.program import OPTIONS

# The T4 of Colab and the A100: warps and bytes of shared memory on a multiprocessor.
CARDS = {75: (32, 65_536), 80: (64, 167_936)}
REGISTERS = 65_536
KERNELS = [
    (importlib.import_module(f"gpumotif.compute.{name}.cuda").EXTREMES[0], kernel, marks)
    for name, cases in catalogue.cases().items()
    for kernel, marks in cases.INNER_LOOPS.items()
]


def compiled(program, architecture):
    log = io.StringIO()
    options = (*OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v")
    cubin, _ = _NVRTCProgram(program.source(), program.file, method="cubin").compile(options, log)
    return cubin + b"\0", log.getvalue()  # CuPy strips the last byte


def resources(log, kernel):
    """Registers for a thread, and bytes of shared memory for a block."""
    used = re.search(rf"entry function '{kernel}'.*?Used (\d+) registers([^\n]*)", log, re.DOTALL)
    shared = re.search(r"(\d+) bytes smem", used[2])
    return int(used[1]), int(shared[1]) if shared else 0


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


def loops(cubin, kernel):
    """The opcodes between each backward branch and its target."""
    tool = next(
        file for file in importlib.metadata.files("nvidia-cuda-nvdisasm") if file.name == "nvdisasm"
    )
    with tempfile.NamedTemporaryFile() as file:
        file.write(cubin)
        file.flush()
        listing = subprocess.run(
            [tool.locate(), "-c", file.name], capture_output=True, text=True, check=True
        )
    text = re.search(rf"\.text\.{kernel}:(.*?)(?://-----|\Z)", listing.stdout, re.DOTALL)[1]
    opcodes, labels = [], {}
    for line in text.splitlines():
        if label := re.match(r"(\.L_\w+):", line):
            labels[label[1]] = len(opcodes)
        elif instruction := re.search(r"\*/\s+(?:@\S+ )?([A-Z0-9]+)(?:.*`\((\.L_\w+))?", line):
            opcodes.append(instruction[1])
            if instruction[1] == "BRA" and instruction[2] in labels:
                yield opcodes[labels[instruction[2]] :]


def main():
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

"""What NVRTC and nvdisasm say of a CUDA program. The emulator must be installed first, if there is no GPU."""

import importlib.metadata
import io
import re
import subprocess
import tempfile

from gpumotif.compute.gpu.program import OPTIONS


def compiled(program, architecture):
    from cupy.cuda.compiler import _NVRTCProgram

    log = io.StringIO()
    options = (*OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v")
    cubin, _ = _NVRTCProgram(program.source(), program.file, method="cubin").compile(options, log)
    return cubin + b"\0", log.getvalue()  # CuPy strips the last byte


def resources(log, kernel):
    """Registers for a thread, and bytes of shared memory for a block."""
    used = re.search(rf"entry function '{kernel}'.*?Used (\d+) registers([^\n]*)", log, re.DOTALL)
    shared = re.search(r"(\d+) bytes smem", used[2])
    return int(used[1]), int(shared[1]) if shared else 0


def disassembled(cubin, kernel):
    tool = next(
        file for file in importlib.metadata.files("nvidia-cuda-nvdisasm") if file.name == "nvdisasm"
    )
    with tempfile.NamedTemporaryFile() as file:
        file.write(cubin)
        file.flush()
        listing = subprocess.run(
            [tool.locate(), "-c", file.name], capture_output=True, text=True, check=True
        )
    return re.search(rf"\.text\.{kernel}:(.*?)(?://-----|\Z)", listing.stdout, re.DOTALL)[1]


def loops(cubin, kernel):
    """The opcodes between each backward branch and its target."""
    opcodes, labels = [], {}
    for line in disassembled(cubin, kernel).splitlines():
        if label := re.match(r"(\.L_\w+):", line):
            labels[label[1]] = len(opcodes)
        elif instruction := re.search(r"\*/\s+(?:@\S+ )?([A-Z0-9]+)(?:.*`\((\.L_\w+))?", line):
            opcodes.append(instruction[1])
            if instruction[1] == "BRA" and instruction[2] in labels:
                yield opcodes[labels[instruction[2]] :]

"""The processor that kernels are compiled for, and the loading of machine code into this process."""

import functools
import os
from typing import Any

ENTRY_SYMBOL = "gpumotif_entry"
_engines: list[Any] = []  # an engine owns the memory of the code it loaded


@functools.cache
def processor() -> tuple[str, str]:
    """The processor's name and features, which Numba's environment variables can override."""
    from llvmlite import binding as llvm

    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        # LLVM calls a processor that is newer than itself generic too, but knows its features.
        features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    return name or llvm.get_host_cpu_name(), features


def has_feature(feature: str) -> bool:
    return f"+{feature}" in processor()[1].split(",")


def machine() -> Any:
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = processor()
    architecture = llvm.Target.from_triple(llvm.get_process_triple())
    return architecture.create_target_machine(cpu=name, features=features, opt=3, jit=True)


def load(machine_code: bytes) -> int:
    """Map an object file into memory and return the address of its entry."""
    from llvmlite import binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address(ENTRY_SYMBOL))

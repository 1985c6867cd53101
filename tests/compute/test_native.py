import os
import subprocess
import sys
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

from gpumotif.compute.native import Fixed, ahead, cache, kernel, simd, target
from gpumotif.compute.native.arguments import flatten


def arithmetic(values, selected, out):
    left, right = simd.load(values, 0), simd.load(values, 17)
    simd.store(out[0], 0, simd.popcount(left ^ right))
    simd.store(out[1], 0, simd.where(left < right, ~left | right, (left & right) >> 3))
    simd.store(out[2], 0, simd.splat(values, simd.total(left & 255) + simd.lowest_bit(selected)))
    simd.store_selected(out[3], 0, left, selected & simd.first_bits(simd.lanes(values)))
    out[3, simd.popcount(selected & simd.first_bits(simd.lanes(values))) :] = 0
    return simd.bits(left >= right)


def bytewise(values, out):
    simd.store(
        out,
        0,
        simd.add_saturating(simd.lookup(values, simd.load(values, 3) & 15), simd.load(values, 9)),
    )


def compiled_and_defined(function, *arguments, shape, dtype):
    outputs = np.zeros((2, *shape), dtype)
    results = kernel(function)(*arguments, outputs[0]), function(*arguments, outputs[1]) or 0
    return zip(results, outputs.tolist(), strict=True)


@pytest.mark.parametrize("dtype", [np.uint32, np.uint64])
def test_vector_instructions_match_their_definitions(dtype):
    rng = np.random.default_rng(0)
    for selected in [0xFFFF, 0x8000, *rng.integers(1, 0xFFFF, 10).tolist()]:
        values = rng.integers(0, np.iinfo(dtype).max, 40, dtype)
        compiled, defined = compiled_and_defined(
            arithmetic, values, selected, shape=(4, 32), dtype=dtype
        )
        assert compiled == defined


def test_byte_instructions_match_their_definitions():
    values = np.random.default_rng(0).integers(0, 256, 80, np.uint8)
    compiled, defined = compiled_and_defined(bytewise, values, shape=(64,), dtype=np.uint8)
    assert compiled == defined


def widening(values, table, out):
    for half in range(2):
        simd.store(out[half], 0, simd.widened(simd.load(values, 1), half))
    simd.store(out[2], 0, simd.wide_lookup(table, simd.load(table, 3) & 31))


@pytest.mark.parametrize("dtype", [np.uint16, np.int16])
def test_widening_and_wide_lookups_match_their_definitions(dtype):
    rng = np.random.default_rng(0)
    values = rng.integers(0, 2**16, 40).astype(dtype)
    table = rng.integers(-(2**31), 2**31, 32, np.int32)
    compiled, defined = compiled_and_defined(widening, values, table, shape=(3, 16), dtype=np.int32)
    assert compiled == defined


def doubles(values, numbers, out):
    left, right = simd.load(values, 0), simd.gather(values, simd.load(numbers, 0))
    simd.store(out[0], 0, simd.where(left < right, left * right + left, left / right - 0.1))
    simd.store(out[1], 0, simd.viewed(simd.viewed(left, numbers) + (1 << 52), values))
    return simd.bits(left > 0.0)


def test_vectors_of_doubles_round_as_single_ones_do():
    rng = np.random.default_rng(0)
    arguments = rng.normal(size=20), rng.integers(20, size=8)
    compiled, defined = compiled_and_defined(doubles, *arguments, shape=(2, 8), dtype=float)
    assert compiled == defined


class Indexed(NamedTuple):
    columns: int
    cube: np.ndarray
    factor: float
    flags: np.ndarray


def indexing(record, at, out):
    plane = record.cube[at]
    out[0] = record.cube[at, np.uint8(1), -1] * record.factor
    out[1] = plane[-2][record.columns] + len(plane) + plane.size
    out[2] = plane[1, 1:][0] + record.flags[at]
    out[at] = plane[0, 0]


@pytest.mark.parametrize("at", [3, -1])
def test_kernels_index_arrays_and_records_as_python_does(at):
    cube = np.arange(60, dtype=np.int16).reshape(5, 3, 4)
    record = Indexed(Fixed(2), cube, 1.5, np.arange(5) % 2 == 0)
    compiled, defined = compiled_and_defined(indexing, record, at, shape=(5,), dtype=np.float32)
    assert compiled == defined


def swapped(values, flips, out):
    simd.store(out, 0, simd.load_swapped(values, 16, flips))


def test_a_swapped_load_matches_its_definition():
    values = np.arange(32, dtype=np.uint32)
    for flips in range(16):
        compiled, defined = compiled_and_defined(
            swapped, values, flips, shape=(16,), dtype=np.uint32
        )
        assert compiled == defined


def scaled(values, factor, count):
    return int(values[count - 1, 1] * factor)


def test_a_damaged_or_unwritable_cache_only_costs_time(tmp_path, monkeypatch):
    arguments = np.arange(6.0).reshape(3, 2), 2.5, Fixed(3)
    monkeypatch.setenv("GPUMOTIF_CACHE_DIR", str(tmp_path))
    assert kernel(scaled)(*arguments) == 12
    (stored,) = tmp_path.iterdir()
    stored.write_bytes(stored.read_bytes()[:100])
    assert kernel(scaled)(*arguments) == 12
    assert cache.read(stored)
    monkeypatch.setenv("GPUMOTIF_CACHE_DIR", str(stored / "below a file"))
    assert kernel(scaled)(*arguments) == 12


def test_a_strided_array_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        flatten([np.arange(8)[::2]], [])


def test_a_processor_that_llvm_cannot_name_keeps_its_features(monkeypatch):
    from llvmlite import binding

    for name in ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(binding, "get_host_cpu_name", lambda: "generic")
    assert target.processor.__wrapped__() == ("generic", binding.get_host_cpu_features().flatten())


def test_architectures_do_not_share_code(monkeypatch):
    ours = cache.path_for(scaled, ())
    monkeypatch.setattr("platform.machine", lambda: "another")
    assert cache.path_for(scaled, ()) != ours


def test_kernels_are_compiled_though_numbas_jit_is_off(tmp_path):
    script = "import gpumotif; print(len(gpumotif.scan(['GACGT'], motif='AC', device='cpu').motifs[0].sites))"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "GPUMOTIF_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment) == b"2\n"


def test_plain_numba_takes_over_if_the_loader_fails():
    script = """
import gpumotif
from gpumotif.compute.native import target
if BREAKS:
    target.load = None
texts = ["TTGATTACATGC", "GATTCCAGGAGA", "CCCGATAACA"]
for engine in ("bitmap", "tuple"):
    result = gpumotif.exact(texts, length=7, mismatches=1, engine=engine, device="cpu")
    print([(it.pattern, it.score, list(it.sites)) for it in result.motifs])
"""
    environment = {name: it for name, it in os.environ.items() if name != "GPUMOTIF_DEBUG"}
    usual, plain = (
        subprocess.run(
            [sys.executable, "-c", script.replace("BREAKS", it)],
            env=environment, capture_output=True, text=True, check=True,
        )
        for it in ("False", "True")
    )  # fmt: skip
    assert "GATTACA" in plain.stdout == usual.stdout
    assert (usual.stderr, plain.stderr.count("every run will compile")) == ("", 1)


def test_a_users_own_numba_code_works_afterwards(tmp_path):
    script = """
import gpumotif, numba, numpy
gpumotif.scan(["GACGT"], motif="AC", device="cpu")
assert numba.njit(lambda n: max([numpy.ones(n)][0].sum(), min(int(n), 2)))(5) == 5
"""
    environment = os.environ | {"GPUMOTIF_CACHE_DIR": str(tmp_path)}
    assert subprocess.call([sys.executable, "-c", script], env=environment) == 0


def largest(values):
    return max(int(values[-1]), min(values[0], 9))


def test_the_cache_key_does_not_depend_on_what_else_was_imported():
    script = """
from gpumotif.compute.native import cache
from gpumotif.compute.scan import cpu
before = cache.path_for(cpu._scan, ())
from gpumotif.compute.scan import cases
assert cache.path_for(cpu._scan, ()) == before
"""
    assert subprocess.call([sys.executable, "-c", script]) == 0


def test_a_second_process_compiles_what_will_be_needed(tmp_path, monkeypatch):
    monkeypatch.setenv("GPUMOTIF_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(ahead, "_begun", set())
    monkeypatch.setattr("threading.Thread", lambda target, **_: SimpleNamespace(start=target))
    with ahead.expecting("matrix_hits"):
        kernel(largest)(np.arange(5))
    (compiled,) = tmp_path.glob("scan-*")
    script = "import gpumotif; gpumotif.scan(['GACGT'], motif='AC', device='cpu')"
    subprocess.check_call([sys.executable, "-c", script])
    assert list(tmp_path.glob("scan-*")) == [compiled]

"""Every kernel under the emulator's race checker, and faults that it must catch."""

import re

import numpy as np
import pytest

import gpumotif
from gpumotif.compute import catalogue
from gpumotif.compute.backend import CPU
from gpumotif.compute.box_links import cuda as box_links
from gpumotif.compute.depth_first import rooms
from gpumotif.compute.gpu import program, work_queue
from gpumotif.compute.gpu.program import Program
from tests import samples
from tests.conftest import DRIVER
from tests.emulator.races import RaceChecker

pytestmark = pytest.mark.skipif(not DRIVER, reason="on a real GPU, use compute-sanitizer")


@pytest.fixture
def checker(monkeypatch):
    checker = RaceChecker()
    monkeypatch.setattr(DRIVER, "checker", checker)
    yield checker
    checker.close()


@pytest.fixture
def card(checker, monkeypatch):
    """A new one, so that the checker knows all its memory. Commands get it too."""
    from gpumotif.compute.gpu.device import Gpu

    monkeypatch.setattr(DRIVER, "multiprocessors", 2)
    card = Gpu(0)
    monkeypatch.setattr("gpumotif.run.devices.open_gpu", lambda _index: card)
    return card


def search_in_short_launches(monkeypatch):
    """So that warps pause, split their units and run out of room."""
    monkeypatch.setattr(work_queue, "_MOST_STEPS", 100)
    monkeypatch.setattr(work_queue, "_FOUND_PER_LAUNCH", 20)
    monkeypatch.setattr(rooms, "_FIRST_ARENA", 8)
    monkeypatch.setattr(box_links, "_FIRST_ARENA", 30)
    texts = samples.planted(3, "GATTACAGC", 2, 5, 14)
    for engine in ("tuple", "sigma"):
        gpumotif.exact(texts, length=9, mismatches=3, engine=engine, device="cuda", top=0)
    gpumotif.structured(texts, template="2:0[0,3]1:0{1,4}3:1", quorum=4, device="cuda", top=0)
    with monkeypatch.context() as patch:  # more warps than models, so they share the sequences
        patch.setattr("gpumotif.compute.gpu.device.Gpu.resident_warps", lambda *_: 64)
        gpumotif.structured(texts, template="3:1", quorum=4, device="cuda", top=0)
    many = samples.planted(0, "GATTACA", 0, 40, 9)  # blocks share the sequences of a prefix
    gpumotif.exact(many, length=7, mismatches=0, engine="bitmap", device="cuda", top=0)
    # Its enumerated seeds come from the kernel of `structured`, and would take many minutes in such launches.
    monkeypatch.setattr("gpumotif.finders.spaced.search.enumerated_seeds", lambda *_: [])
    gpumotif.spaced(texts, length=10, coverage=0.8, quorum=3, device="cuda")


@pytest.mark.timeout(900)
def test_no_kernel_races_or_reads_what_was_never_written(card, checker, monkeypatch):
    for check in catalogue.checks().values():
        np.testing.assert_array_equal(check(card, 2), check(CPU, 2))
    search_in_short_launches(monkeypatch)
    assert sorted(set(checker.faults)) == []
    sources = "".join(path.read_text() for path in program.KERNELS.iterdir())
    assert checker.kernels == set(re.findall(r"^KERNEL (\w+)", sources, re.MULTILINE))


@pytest.mark.parametrize(
    ("operation", "right", "wrong", "fault"),
    [
        ("hamming_matrix", "__syncthreads();", "", "a race between|never written"),
        (
            "best_sites",
            "atomicAdd(tallies + motif * (NO_SITE + 1) + penalty, 1u);",
            "++tallies[motif * (NO_SITE + 1) + penalty];",
            r"a race between \w+, at `\+\+tallies",
        ),
        (
            "best_sites",
            "penalties[cell] = penalty;",
            "penalties[cell] = penalty | (offsets[cell] == 1);",
            r"never written, at `penalties\[cell\]",
        ),
    ],
    ids=["a removed barrier", "a plain write for an atomic", "an unset read"],
)
def test_a_fault_in_a_real_kernel(operation, right, wrong, fault, card, checker, monkeypatch):
    source = Program.source
    monkeypatch.setattr(Program, "source", lambda it: source(it).replace(right, wrong))
    catalogue.checks()[operation](card, 2)
    assert re.search(fault, checker.faults[0])


WRITE = "if (me == 0) { board[0] = 1; }"


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("if (me == 0) out[0] = 1;", "a race between blocks"),
        ("if (me == 0 && block) out[0] = 1; else own = out[0] * !block;", "a race between"),
        ("if (block) own = out[0]; else atomicAdd(out, 1u);", "a race between blocks"),
        (f"{WRITE} __syncthreads(); own = board[0]; {WRITE}", "a race between"),
        (f"{WRITE} __syncwarp(); if (me == 32) board[0] = 2;", "a race between warps"),
        (f"{WRITE} ballot(true); if (me == 1) own = board[0];", "a race between lanes"),
        (f"if (!block) {{ {WRITE} }} __syncthreads(); own = board[0];", "never written"),
        ("*(Wide*)(out + 129) = wide(wide(wide(me).words[1]).words[2]);", "a race between"),
        ("own = __ldg(out + 1 + thread_in_grid());", "an __ldg"),
        (f"{WRITE} __syncthreads(); own = board[0];", None),
        (f"{WRITE} __syncwarp(); if (me == 1) own = board[0];", None),
        ("own = atomicAdd(out, 1u);", None),
        ("own = out[0];", None),
    ],
)  # fmt: skip
def test_what_orders_two_accesses(body, fault, card, checker, monkeypatch, tmp_path):
    kernel = f"""struct Wide {{ u32 words[8]; }};
    HELPER Wide wide(u32 word) {{ return {{{{word, word + 1, word + 2}}}}; }}
KERNEL trial(u32* out) {{
      __shared__ u32 board[1];
      const int me = threadIdx.x, block = blockIdx.x;
      u32 own = 0;
      {body}
      out[1 + thread_in_grid()] = own + 1;
      __syncthreads();
      if (me == 0 && block > 9) out[0] = board[0];  // so that no compiler drops the board
    }}"""
    path = tmp_path / "trial.cu"
    path.write_text(f'#include "common.cuh"\n{kernel}\n')
    card.launch(Program.of(str(path), THREADS=64), "trial", 128, card.zeros(137, np.uint32))
    assert [fault in line for line in checker.faults] == ([True] if fault else [])


def test_a_copy_of_what_no_kernel_wrote(card, checker):
    card.download(card.zeros(4, np.uint32))
    assert not checker.faults
    card.download(card.empty(4, np.uint32))
    assert checker.faults == ["a copy to the host: a read of memory that was never written"]

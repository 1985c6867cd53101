"""The work of five kernels in one checkout, as JSON, for `bench.kernels --before`. Nothing is timed on a GPU.

    python -m bench.kernel_work CHECKOUT

Instructions are counted in the SASS for sm_80. Accesses to global and shared memory are counted by the emulator's
race checker, in code that g++ compiled. A warp issues as many of them as its busiest lane makes.
"""

import collections
import contextlib
import importlib
import json
import re
import sys
import time
from unittest import mock

import numpy as np

from tests import emulator
from tests.emulator.races import RaceChecker

DRIVER = emulator.install()
with mock.patch("sys.path", [sys.argv[1], *sys.path]):
    importlib.import_module("gpumotif")

from bench import sass  # noqa: E402
from gpumotif.compute import box_links, mixture, samples, scan, submotifs  # noqa: E402
from gpumotif.compute.gpu import work_queue  # noqa: E402
from gpumotif.compute.gpu.device import Gpu  # noqa: E402
from gpumotif.model.template import Template  # noqa: E402

A100_MULTIPROCESSORS = 108


def module(operation, file):
    return importlib.import_module(f"{operation.__name__}.{file}")


def traffic_of(run):
    """Of all the kernels that it launches."""
    with (
        contextlib.closing(RaceChecker()) as checker,
        mock.patch.object(DRIVER, "checker", checker),
    ):
        run(Gpu(0))
    return sum(checker.traffic.values(), collections.Counter())


def matrix_hits():
    """Matrices of 12 columns, at thresholds that one position in 10,000 reaches."""
    cubin, _ = sass.compiled(module(scan, "cuda").EXTREMES[0], 80)
    marks = set(module(scan, "cases").INNER_LOOPS["matrix_hits"].split())
    inner = min((loop for loop in sass.loops(cubin, "matrix_hits") if marks <= set(loop)), key=len)
    cells = 32 if "PRMT" in marks else 1  # a pass of the sieve takes 4 columns and 8 positions
    yield "`matrix_hits`: instructions for a column and position", len(inner) / cells

    rng = np.random.default_rng(0)
    scores = np.rint(100 * np.log2(4 * rng.dirichlet([0.4] * 4, (16, 12)) + 0.01)).astype(int)
    words = rng.integers(4, size=(200_000, 12))
    thresholds = [np.quantile(it[np.arange(12), words].sum(axis=1), 0.9999) for it in scores]
    matrices = scan.Matrices.of(list(scores), np.array(thresholds, int), [0] * 16)
    codes = rng.integers(4, size=2**15, dtype=np.uint8)
    traffic = traffic_of(lambda gpu: scan.matrix_hits(gpu, codes, matrices, range(16), 2**20))
    yield "`matrix_hits`: accesses issued for 1,000 positions", traffic["issued"] / 16 / 32.768


def e_step():
    """A model of 12 columns to a box, on both strands of sequences of 200."""
    for boxes in (1, 2):
        padded, models = module(mixture, "cases").inputs(400, 200, models=1)
        models.boxes[:] = boxes
        models.widths[:] = 12
        traffic = traffic_of(lambda gpu, it=(padded, models): mixture.expect(gpu, *it))
        name = f"E-step, {boxes} box{'es' * (boxes > 1)}"
        yield f"{name}: bytes of global memory for a position", traffic["global_bytes"] / 80_000
        yield f"{name}: accesses issued for 1,000 positions", traffic["issued"] / 80
    cubin, _ = sass.compiled(module(mixture, "cuda").PROGRAM, 80)
    spins = sass.disassembled(cubin, "weigh_groups").count("ATOMS.CAST")
    yield "`weigh_groups`: shared atomics that spin", spins


def follow_links():
    """In its first launch on 1,000 sequences of 200. The emulated card holds 24 warps to a multiprocessor."""
    text = box_links.Text.of(samples.sequences(1_000, 200), False, False)
    for template in ("6:1", "4:1[5,10]4:1"):
        shapes = box_links.Shapes(Template.parse(template).shapes(), 2)
        with (
            mock.patch.multiple(
                DRIVER, multiprocessors=A100_MULTIPROCESSORS, free_bytes=1 << 33, runs_kernels=False
            ),
            mock.patch.object(work_queue.Crew, "take_rows", return_value=np.empty((0, 3))),
        ):
            gpu = Gpu(0)
            search = box_links.frequent_models(gpu, text, shapes, 50, range(4**shapes.unit_depth))
            next(search)
            (crew,) = gpu.crews.values()
            busy = min(len(crew._waiting), len(crew.held))
            search.close()
        yield f"`follow_links`: warps with work on `{template}`", busy


def best_shapes():
    """Windows of 20 with half of them covered, in 5 sequences of 2,000."""
    cases = module(submotifs, "cases")
    mining = cases._mining(2_000, 32, submotifs.Submotifs(20, 5, 1, 10))
    traffic = traffic_of(lambda gpu: cases._every(gpu, mining))
    yield "`best_shapes`: accesses issued for a candidate", traffic["issued"] / 32
    yield "`best_shapes`: lanes busy in an access", traffic["made"] / traffic["issued"]


def maximize():
    program = importlib.import_module("gpumotif.compute.refinement.cuda").EXTREMES[0]
    # A comment that no cache has seen.
    with mock.patch.object(
        type(program), "source", return_value=f"{program.source()}// {time.time()}\n"
    ):
        started = time.process_time()
        cubin, _ = sass.compiled(program, 80)
    yield "`maximize`: seconds in NVRTC", time.process_time() - started
    listing = sass.disassembled(cubin, "maximize")
    yield "`maximize`: instructions in all", len(re.findall(r"/\*[0-9a-f]{4,}\*/", listing))


if __name__ == "__main__":
    measures = matrix_hits, e_step, follow_links, best_shapes, maximize
    print(json.dumps({name: figure for measure in measures for name, figure in measure()}))

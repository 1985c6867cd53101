"""Exact-search instances by name.

l<L>_d<D>_q<Q> has the motif in Q sequences; add _protein for amino acids, and _<COUNT>x<LENGTH> for
another size than 20x600. It comes from tests/data if it is there, and is otherwise planted from a
fixed seed.
"""

import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import gpumotif
from bench.timing import GPUMOTIF

DATA = Path(__file__).parents[1] / "tests" / "data"
CPU = ["--device", "cpu", "--quiet"]


def instance(name, scratch):
    """The FASTA file, l, d and q."""
    length, mismatches, quorum = (int(part[1:]) for part in name.split("_")[:3])
    fasta = DATA / "exact" / f"{name}.fa"
    if not fasta.exists():
        size = re.search(r"_(\d+)x(\d+)", name)
        count, letters = map(int, size.groups()) if size else (20, 600)
        gpumotif.generate(
            count=count,
            sequence_length=letters,
            box_length=length,
            mismatches=mismatches,
            probability=quorum / count,
            alphabet="protein" if "protein" in name else "dna",
            output=Path(scratch, name),
        )
        fasta = Path(scratch, name, "sequences.fa")
    return fasta, length, mismatches, quorum


def exact_command(fasta, length, mismatches, quorum):
    return [*GPUMOTIF, "exact", fasta, "-l", length, "-d", mismatches, "-q", quorum, *CPU]


def compile_engines():
    """So that no timed run has to. A child's peak memory counts its parent's, hence the process."""
    with ProcessPoolExecutor(1) as pool:
        pool.submit(_run_each_engine).result()


def _run_each_engine():
    from gpumotif.engines.exact.choice import ENGINES  # here, to keep the parent small

    for length, alphabet in ((12, "dna"), (40, "dna"), (6, "protein")):
        (made,) = gpumotif.generate(
            sequence_length=60, box_length=length, mismatches=1, alphabet=alphabet
        )
        for engine in ENGINES:
            if engine in ("cover", "halves") and alphabet == "protein":
                continue
            gpumotif.exact(made.sequences, length=length, mismatches=1, engine=engine, device="cpu")

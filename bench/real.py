"""The first motif on real sets with known answers, which the project may not redistribute.

    python -m bench.real [--finder COMMAND | --mixed | -l MIN-MAX] FOLDER ...

A folder has NAME.fa or NAME.fa.gz for each set, and one of two tables with a header row:

    sites.tsv  dataset, seq_id, start, end (0-based, half-open); gives nCC, pooled over the sets
    known.tsv  dataset, consensus (IUPAC; | between forms), options (empty, or --strand forward)

The finder is `find` unless another is named. With --mixed, the first
100 sequences of every set are searched together for 25 motifs. -l bounds the width, against sites.tsv.
"""

import argparse
import csv
import functools
import time
from pathlib import Path

import numpy as np

import gpumotif
from bench.accuracy import ONE_CORE, in_parallel
from bench.calibration import texts_of
from bench.timing import print_row
from gpumotif.model.pattern import Pattern
from gpumotif.stats.accuracy import accuracy

LEAST_CORRELATION = 0.8


def rows_of(table):
    with table.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def first_sites(finder, length, fasta):
    """Those of the first motif; and the size of the set."""
    options = {"motifs": 1, "length": length} if finder == "find" else {}
    result = getattr(gpumotif, finder)(fasta, **options, **ONE_CORE)
    name = fasta.name.partition(".fa")[0]
    sites = [
        (f"{name} {site.sequence_id}", site.start, site.end)
        for motif in result.motifs[:1]
        for site in motif.sites
    ]
    return sites, sum(result.records.lengths)


def true_sites(folder):
    return [
        (f"{row['dataset']} {row['seq_id']}", int(row["start"]), int(row["end"]))
        for row in rows_of(folder / "sites.tsv")
    ]


def by_sites(folder, finder, length):
    search = functools.partial(first_sites, finder, length)
    found, sizes = zip(*in_parallel(search, sorted(folder.glob("*.fa*"))), strict=True)
    scores = accuracy([site for one in found for site in one], true_sites(folder), sum(sizes))
    print_row(folder.name, *(f"{name} {scores[name]:.3f}" for name in ("nCC", "nSn", "nPPV")))


def correlation(matrix, consensus):
    """The mean over the consensus's columns that are not N, at its best place on either strand."""
    wanted = [
        (at, Pattern.parse(code).matrices()[0][0])
        for at, code in enumerate(consensus)
        if code != "N"
    ]
    best = 0
    for columns in (matrix, matrix[::-1, ::-1]):
        for shift in range(-len(consensus), len(columns)):
            pairs = [
                (columns[at + shift], known)
                for at, known in wanted
                if 0 <= at + shift < len(columns)
            ]
            best = max(best, sum(np.corrcoef(*pair)[0, 1] for pair in pairs if np.ptp(pair[0])))
    return best / len(wanted)


def is_known(motif, row):
    forms = row["consensus"].split("|")
    return any(correlation(motif.matrix, form) >= LEAST_CORRELATION for form in forms)


def file_of(folder, row):
    (fasta,) = folder.glob(f"{row['dataset']}.fa*")
    return fasta


def outcome(folder, finder, row):
    """Whether the known motif is first; whether it is significant and among three; and CPU seconds."""
    strand = "forward" if "forward" in (row["options"] or "") else "both"
    started = time.process_time()
    motifs = getattr(gpumotif, finder)(file_of(folder, row), strand=strand, **ONE_CORE).motifs[:3]
    seconds = time.process_time() - started
    is_called = any(is_known(motif, row) and motif.e_value < 0.05 for motif in motifs)
    return bool(motifs) and is_known(motifs[0], row), is_called, seconds


def by_consensus(folder, finder):
    rows = rows_of(folder / "known.tsv")
    first, called, seconds = np.sum(
        in_parallel(functools.partial(outcome, folder, finder), rows), axis=0
    )
    counts = f"{len(rows)} sets", f"first in {first:.0f}", f"called in {called:.0f}"
    print_row(folder.name, *counts, f"{seconds:.0f} CPU seconds")


def mixed(folder):
    rows = rows_of(folder / "known.tsv")
    texts = [text for row in rows for text in texts_of(file_of(folder, row))[:100]]
    motifs = gpumotif.find(texts, motifs=25, device="cpu").motifs
    found = sum(any(is_known(motif, row) for motif in motifs) for row in rows)
    print_row(folder.name, f"{found} of {len(rows)} found in the mixture")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--finder", default="find", choices=["find", "extract", "spaced", "vote"])
    parser.add_argument("--mixed", action="store_true")
    parser.add_argument("-l", "--length")
    arguments = parser.parse_args()
    for folder in arguments.folders:
        if arguments.mixed:
            mixed(folder)
        elif (folder / "sites.tsv").exists():
            by_sites(folder, arguments.finder, arguments.length)
        else:
            by_consensus(folder, arguments.finder)


if __name__ == "__main__":
    main()

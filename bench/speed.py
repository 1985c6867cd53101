"""Exact and structured search beside qPMS9 and SMILE: CPU seconds of whole processes, one thread, run in turn.

    python -m bench.speed --qpms9 PATH [--engine NAME] [--patience SECONDS] [l15_d5_q20 ...]
    python -m bench.speed --smile PATH [FASTA:TEMPLATE:PERCENT ...]

bench/cases.py explains the names of exact cases.
"""

import argparse
import re
import tempfile
from pathlib import Path

from bench.cases import CPU, DATA, compile_engines, exact_command, instance
from bench.timing import GPUMOTIF, best_of, print_row, run

EXACT_CASES = ["l15_d5_q20", "l15_d4_q10", "l17_d6_q20", "l19_d7_q20"]
STRUCTURED_CASES = [f"{DATA}/structured/box2_n1000_m100.fa:6:1[15,19]6:1:5"]


def patterns(tsv):
    return {tuple(line.split("\t")[2:4]) for line in tsv.splitlines()[1:]}


def exact_case(name, arguments, scratch):
    fasta, length, mismatches, quorum = instance(name, scratch)
    command = [*exact_command(fasta, length, mismatches, quorum), "--engine", arguments.engine]
    one = best_of([*command, "--threads", 1])
    two = best_of([*command, "--threads", 2]) if arguments.two_threads else one
    peer = run(
        [arguments.qpms9, fasta, "-l", length, "-d", mismatches, "-q", 5 * quorum],
        arguments.patience,
    )
    ours = {pattern for pattern, _ in patterns(one.output)}
    if peer.finished:
        seconds, label, theirs = peer.cpu_seconds, "", set(peer.output.split())
    else:
        seconds, label = (
            float(re.findall(r"projected (\d+)s", peer.log)[-1]),
            " (its own projection)",
        )
        listed = fasta.with_suffix(".motifs")
        theirs = set(listed.read_text().split()) if listed.exists() else None
    if one.output != two.output or theirs not in (None, ours):
        raise SystemExit(f"{name}: the answers differ")
    print_row(
        name, f"{seconds:.1f}{label}", f"{one.cpu_seconds:.2f}", f"{seconds / one.cpu_seconds:.0f}x",
        f"{one.seconds / two.seconds:.2f}x" * arguments.two_threads,
        f"{two.megabytes:.0f}", "not compared" if theirs is None else "equal",
    )  # fmt: skip


def structured_case(case, smile, scratch):
    """SMILE's launcher finds its programs relative to its own folder."""
    fasta, template, percent = re.fullmatch(r"(.*?):(.*):(\d+)", case).groups()
    size, errors, least, most, other_size, other_errors = map(int, re.findall(r"\d+", template))
    (scratch / "alphabet").write_text("Type:Nucleotides\nA\nC\nG\nT\n")
    (scratch / "parameters").write_text(
        f"FASTA file {Path(fasta).resolve()}\nOutput file {scratch}/models\nAlphabet file "
        f"{scratch}/alphabet\nQuorum {percent}\n"
        f"Total min length {size + other_size}\nTotal max length {size + other_size}\nTotal "
        f"substitutions {errors + other_errors}\nBoxes 2\n"
        f"\nBOX 1 ====\nMin length {size}\nMax length {size}\nSubstitutions {errors}\nMin spacer "
        f"length {least}\nMax spacer length {most}\n"
        f"\nBOX 2 ====\nMin length {other_size}\nMax length {other_size}\nSubstitutions "
        f"{other_errors}\n"
    )
    ours = best_of(
        [
            *GPUMOTIF,
            "structured",
            fasta,
            "--template",
            template,
            "-q",
            f"{percent}%",
            "--threads",
            1,
            *CPU,
        ]
    )
    peer = run(["perl", smile.name, scratch / "parameters"], folder=smile.parent)
    models = re.findall(
        r"^([ACGT]+)_([ACGT]+) \S+ (\d+)",
        (scratch / "models").read_text(errors="replace"),
        re.MULTILINE,
    )
    if patterns(ours.output) != {
        (f"{left}[{least},{most}]{right}", support) for left, right, support in models
    }:
        raise SystemExit(f"{case}: the answers differ")
    print_row(
        Path(fasta).stem,
        f"{peer.cpu_seconds:.1f}",
        f"{ours.cpu_seconds:.2f}",
        f"{peer.cpu_seconds / ours.cpu_seconds:.0f}x",
        "",
        f"{ours.megabytes:.0f}",
        "equal",
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    peer = parser.add_mutually_exclusive_group(required=True)
    peer.add_argument("--qpms9", type=Path, help="the qpms9 binary")
    peer.add_argument("--smile", type=Path, help="SMILE's launcher, Lanceur/smile")
    parser.add_argument(
        "--patience", type=float, help="seconds after which qPMS9's projection is taken"
    )
    parser.add_argument("--engine", default="auto")
    parser.add_argument("--two-threads", action="store_true", help="also time those")
    parser.add_argument("cases", nargs="*")
    arguments = parser.parse_args()
    compile_engines()
    print_row("Case", "Peer, s", "gpumotif, s", "Ratio", "Two threads", "MB", "Answers")
    for case in arguments.cases or (EXACT_CASES if arguments.qpms9 else STRUCTURED_CASES):
        with tempfile.TemporaryDirectory() as scratch:
            if arguments.qpms9:
                exact_case(case, arguments, Path(scratch))
            else:
                structured_case(case, arguments.smile.resolve(), Path(scratch))


if __name__ == "__main__":
    main()

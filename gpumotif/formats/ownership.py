"""Which files may be replaced: those that gpumotif wrote, and that the run does not read.

A file counts as gpumotif's if it begins as gpumotif's file of that name does, in a folder that has
the mark of such output. Folders of earlier releases must keep passing.
"""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from gpumotif.formats.input_file import FilePath, name_of
from gpumotif.model.errors import InputError

BENCH_FILE = "bench"  # it has a name of the user's choice

_TABLE = rb"rank\tid\tpattern\tsupport\t"
# A crash can cut a checkpoint short anywhere, and leave zeros after it.
_CHECKPOINT = rb"gpumotif checkpoint\n|(g[a-z ]{0,18})?\0*\Z"
# By name, or else by suffix.
_BEGINNINGS = {
    "result.json": rb'\{\s*"format_version":\s*\d+,\s*"version"',
    "motifs.tsv": _TABLE,
    "known.tsv": _TABLE,
    "motifs.meme": rb"MEME version 4\n\nALPHABET= \w+\n\n(strands: .+\n\n)?Back.+\nA \d\.\d{6} ",
    "regions.tsv": rb"name\t(chromosome\tstart\tend\tstrand\t)?length[\t\n]",
    "motifs.homer": rb">[A-Z]+\t\S+\t-?\d+\.\d\d\t-?\d+\.\d\d\n|\Z",
    "motifs.jaspar": rb">\S+\t\S+\nA  \[ +\d+\.\d\d |\Z",
    "matches.tsv": rb"query\ttarget\ttarget_name\toffset\t",
    "tomtom.tsv": rb"Query_ID\tTarget_ID\t",
    "sites.tsv": rb"motif_id\tmotif_alt_id\tsequence_name\t",
    "report.html": rb"(?s)<!doctype html>.*<title>gpumotif ",
    "datasets.tsv": rb"name\tplanted\tsites\t",
    "clusters.tsv": rb"rank\tpattern\tsize\tquality\t",
    "alignment.txt": rb"\S+ +[+-] ",
    "tree.nwk": rb"\(|\S+;\n\Z",
    "checkpoint.bin": _CHECKPOINT,
    "checkpoint.old": _CHECKPOINT,
    "shard_input.npz": rb"(?s)PK.{28}about\.npy|\Z",
    BENCH_FILE: rb'\{\s*"machine"',
    ".bed": rb"[^\t]+\t(\d+\t\d+)\t[^\t]+\t\d{1,4}\t[+-]\t\1\t0\t\d+\t|\Z",
    ".fa": rb">seq1\n",
}
_HEAD_BYTES = 8_192


def is_ours(path: Path, kind: str = "") -> bool:
    """`kind` is needed only where the file's name does not tell it."""
    beginning = _BEGINNINGS.get(kind or path.name) or _BEGINNINGS[path.suffix]
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return bool(re.match(beginning, file.read(_HEAD_BYTES)))
    except OSError:
        return False


def identity(path: FilePath) -> tuple[int, int] | None:
    """The same for every link to a file, and every spelling of its path."""
    try:
        status = os.fstat(0) if os.fspath(path) == "-" else os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def refuse_to_replace_inputs(targets: Iterable[Path], inputs: Iterable[FilePath]) -> None:
    existing = {identity(target): target for target in targets if target.exists()}
    for path in inputs if existing else ():
        if target := existing.get(identity(path)):
            is_same_name = os.path.normpath(path) == os.path.normpath(target)
            alias = "" if is_same_name else f" ({name_of(target)})"
            raise InputError(
                f"the output would replace the input {name_of(path)}{alias}; "
                "choose another folder with -o"
            )


def refuse_to_replace_strangers(targets: Iterable[Path], mark: Path | None) -> None:
    """Without a `mark`, each file must speak for itself."""
    is_marked = mark is None or is_ours(mark)
    for target in targets:
        if os.path.lexists(target) and not (is_marked and is_ours(target)):
            raise InputError(
                f"the output would replace {name_of(target)}, which is no part of an earlier "
                "result there; move it, or choose another folder with -o"
            )

"""The files of an output folder that has no manifest, as older releases left it."""

import re
from pathlib import Path

_HEAD_BYTES = 256
_SEARCH_FILES = (
    "motifs.tsv", "motifs.meme", "motifs.homer", "motifs.jaspar", "known.tsv", "regions.tsv",
    "sites.bed", "sites.tsv", "report.html", "shard_input.npz",
)  # fmt: skip
# By the file that marks each kind of folder: how it begins, and the files that may be beside it.
_LAYOUTS: dict[str, tuple[bytes, tuple[str, ...]]] = {
    "result.json": (rb'\{\s*"format_version":\s*\d+,\s*"version"', _SEARCH_FILES),
    "clusters.tsv": (rb"rank\tpattern\tsize\tquality\t", ("alignment.txt", "tree.nwk", "report.html")),
    "matches.tsv": (rb"query\ttarget\ttarget_name\toffset\t", ("tomtom.tsv", "report.html")),
    "datasets.tsv": (rb"name\tplanted\tsites\t", ()),
}  # fmt: skip


def unlisted_output(folder: Path) -> list[str]:
    """Return the names that an earlier run may have written there."""
    names = []
    for mark, (beginning, others) in _LAYOUTS.items():
        if _begins(folder / mark, beginning):
            names += [mark, *others]
    if "datasets.tsv" in names:
        names += _generated_files(folder / "datasets.tsv")
    if _begins(folder / "checkpoint.bin", rb"gpumotif checkpoint\n"):
        names.append("shard_input.npz")
    return names


def _begins(path: Path, beginning: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(re.match(beginning, file.read(_HEAD_BYTES)))


def _generated_files(table: Path) -> list[str]:
    sets = re.findall(rb"^(set\d+)\t", table.read_bytes(), re.MULTILINE)
    numbered = [f"{name.decode()}{suffix}" for name in sets for suffix in (".fa", ".bed")]
    return numbered or ["sequences.fa", "sites.bed"]

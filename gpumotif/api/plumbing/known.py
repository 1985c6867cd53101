"""Known motifs from whatever a user has: a file, a result, a motif or a matrix."""

import dataclasses
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gpumotif.api.plumbing.options import one_of
from gpumotif.formats.folder import RESULT
from gpumotif.formats.motif_files import has_matrices, read_motifs
from gpumotif.formats.patterns import read_patterns
from gpumotif.formats.result_json import read_result
from gpumotif.model.alphabet import DNA, Alphabet
from gpumotif.model.errors import InputError
from gpumotif.model.findings import Findings
from gpumotif.model.limits import MAX_MATRIX_WIDTH
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.motif import Motif
from gpumotif.model.pattern import Pattern
from gpumotif.model.wording import counted, log, shown
from gpumotif.run.checkpoint import FILE_NAME

# A pattern, a path, a Result, a Motif, an array [column, letter], or a list or dict of these.
MotifSource = Any


class ProteinMotifError(InputError):
    """Where DNA was expected."""


def _wrong_alphabet(expected: Alphabet, message: str) -> InputError:
    return ProteinMotifError(message) if expected.is_nucleic else InputError(message)


def gather_motifs(source: MotifSource, alphabet: Alphabet = DNA) -> dict[str, KnownMotif | Pattern]:
    """By id, each of which is unique."""
    gathered: dict[str, KnownMotif | Pattern] = {}
    for name, motif in _each(source, alphabet):
        name = re.sub(r"[\s=]", "_", name) or f"m{len(gathered) + 1}"
        if isinstance(motif, KnownMotif) and motif.boxes[0].shape[1] != alphabet.size:
            raise _wrong_alphabet(
                alphabet,
                f"the motif {shown(name)} has {motif.boxes[0].shape[1]} letters, and "
                f"{alphabet.size} are needed here",
            )
        while name in gathered:
            name += f"_{len(gathered) + 1}"
        gathered[name] = motif
    if not gathered:
        raise InputError("no motif was given; name a pattern or a motif file")
    return gathered


def gather_matrices(source: MotifSource, alphabet: Alphabet = DNA) -> list[KnownMotif]:
    """Patterns become matrices."""
    return [
        KnownMotif(
            name, str(motif), tuple(motif.matrices(alphabet)), motif.gaps, is_rna="U" in str(motif)
        )
        if isinstance(motif, Pattern)
        else dataclasses.replace(motif, id=name)
        for name, motif in gather_motifs(source, alphabet).items()
    ]


def on_both_strands(strand: str | None, motifs: Iterable[KnownMotif]) -> bool:
    """By default they are, unless a motif is RNA."""
    default = "forward" if any(motif.is_rna for motif in motifs) else "both"
    return one_of("the strand", strand or default, "both", "forward") == "both"


def is_result(path: Any) -> bool:
    return os.path.isdir(path) or os.fspath(path).endswith(".json")


def _is_collection(path: Path) -> bool:
    """A folder of motif files."""
    return path.is_dir() and not any((path / mark).exists() for mark in (RESULT, FILE_NAME))


def _each(source: MotifSource, alphabet: Alphabet) -> Iterable[tuple[str, KnownMotif | Pattern]]:
    if (
        isinstance(source, str)
        and not os.path.exists(source)
        and not re.search(r"[/\\]|\.\w+$|^-$", source)
    ):
        return [("", _typed(source, alphabet))]
    if isinstance(source, str | os.PathLike):
        if is_result(source) and not _is_collection(Path(source)):
            return _each(read_result(Path(source)), alphabet)
        if os.path.isfile(source) and not has_matrices(source):
            return read_patterns(source)
        return [(motif.id, motif) for motif in read_motifs(source)]
    if isinstance(source, Findings):
        return _each(_described(source), alphabet)
    if isinstance(source, Motif):
        return [(source.id, _of_motif(source, alphabet))]
    if isinstance(source, np.ndarray):
        return [("", _of_array(source))]
    if isinstance(source, Mapping):
        return [
            (str(name), motif)
            for name, item in source.items()
            for _, motif in _each(item, alphabet)
        ]
    if isinstance(source, Iterable) and not isinstance(source, bytes):
        return [pair for item in source for pair in _each(item, alphabet)]
    raise InputError(
        "a motif must be a pattern, a path, a result or a NumPy matrix, not "
        f"{type(source).__name__}"
    )


def _typed(text: str, alphabet: Alphabet) -> Pattern:
    """A mistyped name of a file ends up here too."""
    try:
        pattern = Pattern.parse(text, alphabet)
    except InputError as error:
        if "[" in text or "{" in text or text.isupper():
            raise
        raise InputError(f"there is no file {shown(text)}, and it is a {error}") from None
    if text.isalpha() and text.islower() and not set(text) <= set("acgtun"):
        log.info(f"there is no file {shown(text)}, so it is taken as the pattern {pattern}")
    return pattern


def _described(findings: Findings) -> list[Motif]:
    """The motifs that have a matrix."""
    motifs = findings.motifs
    if not motifs.profiles:
        mend = "name its motifs.tsv" if motifs else "give another"
        raise InputError(f"that result of {findings.command} has no motif with a matrix; {mend}")
    if len(motifs.profiles) < len(motifs):
        log.info(
            f"taking the best {counted(len(motifs.described()), 'motif')} of {len(motifs):,}; motifs.tsv has all"
        )
    return [motif for motif, _ in motifs.described()]


def _of_motif(motif: Motif, alphabet: Alphabet) -> KnownMotif | Pattern:
    if len(motif.letters) != alphabet.size:
        kinds = ("protein", "DNA or RNA")[:: 1 if alphabet.is_nucleic else -1]
        raise _wrong_alphabet(
            alphabet, f"the motif {shown(motif.id)} is {kinds[0]}, and {kinds[1]} is needed here"
        )
    pattern = Pattern.parse(motif.pattern, alphabet)
    if motif.matrix is None:
        return pattern
    boxes = tuple(motif.matrix[start:end] for start, end in motif.boxes)
    return KnownMotif(
        motif.id,
        motif.details.get("name", ""),
        boxes,
        pattern.gaps,
        max(len(motif.sites), 1),
        is_rna="U" in motif.letters,
    )


def _of_array(matrix: np.ndarray) -> KnownMotif:
    is_shaped = (
        matrix.ndim == 2 and 0 < len(matrix) <= MAX_MATRIX_WIDTH and matrix.dtype.kind in "fiu"
    )
    if (
        not is_shaped
        or not (np.isfinite(matrix) & (matrix >= 0)).all()
        or not matrix.sum(axis=1).all()
    ):
        raise InputError(
            f"a matrix needs up to {MAX_MATRIX_WIDTH} rows of counts or probabilities, one for "
            "each position"
        )
    totals = matrix.sum(axis=1, keepdims=True)
    return KnownMotif(
        "",
        "",
        (matrix / totals,),
        site_count=totals.max() if totals.max() > 1.5 else KnownMotif.site_count,
    )

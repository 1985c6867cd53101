"""Known motifs from whatever a user has: a file, a result, a pattern, a motif or a matrix."""

import dataclasses
import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpumotif.formats.motifs import has_matrices, motif_lines, parse_motifs, read_motifs
from gpumotif.formats.motifs.drafts import Lines
from gpumotif.formats.motifs.patterns import parse_patterns
from gpumotif.formats.text.input_file import FilePath, opened
from gpumotif.inputs.files import is_collection, names_a_file
from gpumotif.inputs.matrices import as_known_motif, is_matrix
from gpumotif.model.alphabet import DNA, PROTEIN, Alphabet
from gpumotif.model.errors import InputError
from gpumotif.model.expressions import Expression, parse_pattern
from gpumotif.model.findings import Findings
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.motif import Motif
from gpumotif.model.notation import Gap
from gpumotif.model.pattern import Pattern
from gpumotif.model.sites import Sites
from gpumotif.model.stored_sites import StoredSites
from gpumotif.model.wording import Note, counted, log, shown
from gpumotif.stored.result_json import is_result, read_result

# A pattern, a path, a Result, a Motif, a matrix [column, letter], or a list or dict of these.
MotifSource = Any
AnyMotif = KnownMotif | Pattern | Expression


class _PatternFile(NamedTuple):
    path: FilePath
    lines: Lines


class _Found(NamedTuple):
    motif: Motif
    background: tuple[float, ...] | None = None  # of the result that it is from


class GivenMotifs:
    """Reads its files once. Patterns are parsed later, when the alphabet is known."""

    def __init__(self, source: MotifSource, note: Note = log.info) -> None:
        self._note = note
        self._objects = hashlib.sha256()
        self._has_objects = False
        self._items = list(self._each(source))

    @property
    def checksum_of_objects(self) -> str | None:
        """Of the matrices that came from no file, if there are any."""
        return f"sha256:{self._objects.hexdigest()}" if self._has_objects else None

    @property
    def has_protein(self) -> bool:
        return any(_letter_count(item) == PROTEIN.size for _, item in self._items)

    def by_id(self, alphabet: Alphabet) -> dict[str, AnyMotif]:
        """Each id is unique."""
        gathered: dict[str, AnyMotif] = {}
        for name, motif in self._parsed(alphabet):
            name = re.sub(r"[\s=]", "_", name) or f"m{len(gathered) + 1}"
            if isinstance(motif, KnownMotif) and _letter_count(motif) != alphabet.size:
                raise InputError(
                    f"the motif {shown(name)} has {_letter_count(motif)} letters, and "
                    f"{alphabet.size} are needed here"
                )
            while name in gathered:
                name += f"_{len(gathered) + 1}"
            gathered[name] = motif
        if not gathered:
            raise InputError("no motif was given; name a pattern or a motif file")
        return gathered

    def matrices(self, alphabet: Alphabet = DNA) -> list[KnownMotif]:
        """Patterns become matrices."""
        return [self._as_matrix(*pair, alphabet) for pair in self.by_id(alphabet).items()]

    def _as_matrix(self, name: str, motif: AnyMotif, alphabet: Alphabet) -> KnownMotif:
        if isinstance(motif, KnownMotif):
            return dataclasses.replace(motif, id=name)
        if isinstance(motif, Expression):
            if len(motif.forms) > 1:
                raise InputError(
                    f"the pattern {shown(motif)} has {len(motif.forms):,} forms, and only scan "
                    "takes several; give one"
                )
            self._note(f"only scan ties a pattern to an end, so {shown(motif)} may lie anywhere")
            motif = motif.forms[0].pattern
        boxes = tuple(motif.matrices(alphabet))
        return KnownMotif(name, str(motif), boxes, motif.gaps, is_rna="U" in str(motif))

    def _parsed(self, alphabet: Alphabet) -> Iterator[tuple[str, AnyMotif]]:
        for name, item in self._items:
            if isinstance(item, _PatternFile):
                patterns = parse_patterns(*item, alphabet, self._note)
                yield from ((name or own, pattern) for own, pattern in patterns)
            elif isinstance(item, str):
                yield name, _typed(item, alphabet, self._note)
            else:
                yield name, _of_motif(*item, alphabet) if isinstance(item, _Found) else item

    def _each(
        self, source: MotifSource
    ) -> Iterator[tuple[str, KnownMotif | _Found | _PatternFile | str]]:
        if isinstance(source, str) and not names_a_file(source):
            yield "", source
        elif isinstance(source, str | os.PathLike):
            yield from self._of_file(source)
        elif isinstance(source, Findings):
            for name, found in self._described(source):
                self._count_in(found.motif.pattern.encode(), found.motif.matrix)
                yield name, found
        elif isinstance(source, Motif):
            self._count_in(source.pattern.encode(), source.matrix)
            yield source.id, _Found(source)
        elif is_matrix(source):
            known = as_known_motif(source)
            self._count_in(known.id.encode(), known.boxes[0])
            yield known.id, known
        elif isinstance(source, Mapping):
            for name, item in source.items():
                yield from ((str(name), one) for _, one in self._each(item))
        elif isinstance(source, Iterable) and not isinstance(source, bytes):
            for item in source:
                yield from self._each(item)
        else:
            raise InputError(
                f"a motif must be a pattern, a path, a result or a matrix, not {type(source).__name__}"
            )

    def _count_in(self, label: bytes, matrix: Any) -> None:
        self._objects.update(label + (b"" if matrix is None else matrix.tobytes()))
        self._has_objects = True

    def _of_file(self, path: FilePath) -> list[tuple[str, KnownMotif | _Found | _PatternFile]]:
        with opened(path) as file:
            if is_collection(Path(file)):
                motifs = read_motifs(file, self._note)
            elif is_result(file):
                return list(self._described(read_result(file)))
            elif has_matrices(file, lines := motif_lines(file)):
                motifs = parse_motifs(file, lines, self._note)
            else:
                return [("", _PatternFile(file, lines))]
        return [(motif.id, motif) for motif in motifs]

    def _described(self, findings: Findings) -> list[tuple[str, _Found]]:
        """The motifs that have a matrix."""
        motifs = findings.motifs
        if not motifs.profiles:
            mend = "name its motifs.tsv" if motifs else "give another"
            raise InputError(
                f"that result of {findings.command} has no motif with a matrix; {mend}"
            )
        described = [motif for motif, _ in motifs.described()]
        if len(motifs.profiles) < len(motifs):
            self._note(
                f"taking the best {counted(len(described), 'motif')} of {len(motifs):,}; "
                "motifs.tsv has all"
            )
        return [(it.id, _Found(it, tuple(findings.background))) for it in described]


def _letter_count(item: object) -> int | None:
    if isinstance(item, KnownMotif):
        return item.boxes[0].shape[1]
    return len(item.motif.letters) if isinstance(item, _Found) else None


def _typed(text: str, alphabet: Alphabet, note: Note) -> Pattern | Expression:
    """A mistyped name of a file ends up here too."""
    could_be_a_name = re.fullmatch(r"[\w -]+", text) and not text.isupper()
    try:
        pattern = parse_pattern(text, alphabet, note)
    except InputError as error:
        if not could_be_a_name:
            raise
        raise InputError(f"there is no file {shown(text)}, and it is a {error}") from None
    if could_be_a_name and text.islower() and not set(text) <= set("acgtun"):
        note(f"there is no file {shown(text)}, so it is taken as the pattern {pattern}")
    return pattern


def _of_motif(motif: Motif, background: tuple[float, ...] | None, alphabet: Alphabet) -> AnyMotif:
    if len(motif.letters) != alphabet.size:
        kinds = ("protein", "DNA or RNA")[:: 1 if alphabet.is_nucleic else -1]
        raise InputError(
            f"the motif {shown(motif.id)} is {kinds[0]}, and {kinds[1]} is needed here"
        )
    try:  # gpumotif wrote it, so any braces are a gap
        pattern: Pattern | Expression = Pattern.parse(motif.pattern, alphabet)
    except InputError:
        pattern = parse_pattern(motif.pattern, alphabet, lambda _: None)
    if motif.matrix is None or isinstance(pattern, Expression):
        return pattern
    return KnownMotif(
        motif.id,
        motif.details.get("name", ""),
        tuple(motif.matrix[start:end] for start, end in motif.boxes),
        pattern.gaps,
        max(len(motif.sites), 1),
        is_rna="U" in motif.letters,
        background=background,
        gap_counts=_gap_counts(motif, pattern.gaps),
        matcher=motif._matcher,
    )


def _gap_counts(motif: Motif, gaps: Sequence[Gap]) -> tuple[np.ndarray, ...]:
    """[gap][length] the motif's sites that have it."""
    if not gaps or not isinstance(motif.sites, Sites | StoredSites):
        return ()
    by_chunk = [chunk.places.gap_counts(gaps) for chunk in motif.sites.chunks()]
    return tuple(np.sum(it, axis=0) for it in zip(*by_chunk, strict=True))

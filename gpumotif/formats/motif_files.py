"""Motif files of other tools: MEME (minimal, full, DREME, STREME), JASPAR, TRANSFAC and HOMER."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from gpumotif.formats.text import FilePath, Limit, error_at, name_of, read_lines
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_KNOWN_MOTIFS, MAX_MATRIX_WIDTH, MAX_MOTIF_FILE_BYTES
from gpumotif.model.matrix import KnownMotif, ListedSite
from gpumotif.model.wording import shown

Lines = list[tuple[int, str]]

_MEME_SITE = re.compile(
    r"(\S+)\s+(?:([+-])\s+)?(\d{1,12})\s+\d\S*e\S+\s+(\S+)(?:\s+(\S+))?(?:\s+\S+)?"
)
_NUMBER_FIRST = re.compile(r"[-+]?\.?\d")


@dataclass
class _Draft:
    line: int
    id: str
    name: str = ""
    rows: list[list[float]] = field(default_factory=list)
    letters: str = ""  # of the rows' entries, if the file says
    by_letter: bool = False  # whether a row is a letter's, not a column's
    declared: dict[str, float] = field(default_factory=dict)
    sites: list[ListedSite] | None = None


class _BadLineError(Exception):
    pass


def read_motifs(path: FilePath) -> list[KnownMotif]:
    name, lines = name_of(path), list(read_lines(path, Limit(MAX_MOTIF_FILE_BYTES)))
    motifs: dict[str, KnownMotif] = {}
    try:
        for draft in _parser_for(lines)(lines):
            if len(motifs) == MAX_KNOWN_MOTIFS:
                raise InputError(
                    f"{name} holds more than the limit of {MAX_KNOWN_MOTIFS:,} motifs; split it"
                )
            motif = _finished(draft)
            label = (
                "".join(c if c.isprintable() and c not in " =" else "_" for c in motif.id)
                or "motif"
            )
            while label in motifs:
                label += f"_{len(motifs) + 1}"
            motifs[label] = replace(motif, id=label)
    except _BadLineError as error:
        raise error_at(name, *error.args) from None
    if not motifs:
        raise InputError(
            f"{name} holds no motif; give a MEME, STREME, JASPAR, TRANSFAC or HOMER file"
        )
    return list(motifs.values())


def _parser_for(lines: Lines) -> Callable[[Lines], Iterator[_Draft]]:
    if any(re.match(r"MOTIF\s|MEME version", line) for _, line in lines):
        return _meme
    return _transfac if any(re.match(r"P[0O]\s", line) for _, line in lines) else _jaspar_or_homer


def _numbers(number: int, words: list[str]) -> list[float]:
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = [-1]
    if not all(0 <= value < 1e15 for value in values):
        raise _BadLineError(
            number, f"expected counts or probabilities, not {shown(' '.join(words))}"
        )
    return values


def _meme(lines: Lines) -> Iterator[_Draft]:
    draft, section, letters = None, "", ""
    for number, line in lines:
        words = line.split()
        if alphabet := re.fullmatch(r"ALPHABET\s*=\s*(\w+)", line):
            letters = alphabet[1]
        elif words[0] == "MOTIF":
            yield from [draft] if draft else []
            names = [*re.sub(r"\swidth\s*=.*", "", line).split()[1:], "", ""]
            draft, section = _Draft(number, names[0], names[1], letters=letters), ""
        elif draft is None or line.startswith("#"):
            continue
        elif line.startswith("letter-probability"):
            section = "matrix"
            draft.declared = {
                key: _numbers(number, [value])[0]
                for key, value in re.findall(r"\b(w|nsites)\s*=\s*(\S+)", line)
            }
        elif "sites sorted by position p-value" in line:
            section, draft.sites = "sites", []
        elif section == "matrix" and _NUMBER_FIRST.match(line):
            draft.rows.append(_numbers(number, words))
        elif (
            section == "sites" and draft.sites is not None and (site := _MEME_SITE.fullmatch(line))
        ):
            text = site[5] or site[4]  # a flank stands on each side, or "." where there is none
            start = int(site[3]) - 1
            draft.sites.append(ListedSite(site[1], start, start + len(text), site[2] == "-", text))
        elif section == "matrix" or (draft.sites and line.startswith("--")):
            section = ""
    yield from [draft] if draft else []


def _transfac(lines: Lines) -> Iterator[_Draft]:
    tags: dict[str, str] = {}
    draft = None
    for number, line in [*lines, (0, "//")]:
        key, *words = line.split()
        if key in ("AC", "ID", "NA"):
            tags[key] = " ".join(words)
        elif key in ("P0", "PO"):
            if draft:
                raise _BadLineError(number, "a second matrix starts before // has ended the first")
            draft = _Draft(number, "", letters="".join(words))
        elif key.isdecimal() and draft:
            if int(key[:9]) != len(draft.rows) + int(
                draft.declared.setdefault("first", int(key[:9]))
            ):
                raise _BadLineError(number, "the rows of this matrix are not numbered in order")
            draft.rows.append(_numbers(number, words[: len(draft.letters)]))
        elif key == "//":
            if draft:
                names = [*(tags[tag] for tag in ("AC", "NA", "ID") if tag in tags), "", ""]
                yield replace(
                    draft,
                    id=tags.get("AC") or tags.get("ID", ""),
                    name=names[1] if "AC" in tags else tags.get("NA", ""),
                )
            tags, draft = {}, None


def _jaspar_or_homer(lines: Lines) -> Iterator[_Draft]:
    draft = None
    for number, line in lines:
        row = re.fullmatch(r"(?:([ACGTUacgtu])\b[\s:|]*)?\[?\s*([-+.\d].*?)\s*\]?", line)
        if line.startswith(">"):
            yield from [draft] if draft else []
            fields = line[1:].split("\t")
            if len(fields) >= 3 and _NUMBER_FIRST.match(
                fields[2].strip()
            ):  # HOMER: consensus, name, threshold
                draft = _Draft(number, fields[1].strip(), fields[0])
            else:
                names = [*line[1:].split(maxsplit=1), "", ""]
                draft = _Draft(number, names[0], names[1], by_letter=True)
        elif row:
            draft = draft or _Draft(number, "", by_letter=True)
            draft.letters += (row[1] or "").upper()
            draft.rows.append(_numbers(number, row[2].split()))
        elif draft and not line.startswith("#"):
            raise _BadLineError(
                number, f"expected a row of a JASPAR or HOMER matrix, not {shown(line)}"
            )
    yield from [draft] if draft else []


def _finished(draft: _Draft) -> KnownMotif:
    def refuse(problem: str) -> _BadLineError:
        return _BadLineError(draft.line, f"the motif {shown(draft.id)} {problem}")

    if len({len(row) for row in draft.rows}) != 1:
        raise refuse(
            "has rows of unequal length; the file may be truncated"
            if draft.rows
            else "has no matrix"
        )
    matrix = np.array(draft.rows)
    # Bare rows are a letter's each, unless they can only be columns of probabilities.
    are_columns = np.allclose(matrix.sum(axis=1), 1, atol=0.02) and not np.allclose(
        matrix.sum(axis=0), 1, atol=0.02
    )
    if draft.by_letter and (draft.letters or not are_columns):
        matrix = matrix.T
    letters = draft.letters.upper().replace("U", "T") if len(draft.letters) == 4 else draft.letters
    if (
        matrix.shape[1] not in (4, 20)
        or (letters and "".join(sorted(letters)) not in ("ACGT", "ACDEFGHIKLMNPQRSTVWY"))
        or len(letters) not in (0, matrix.shape[1])
    ):
        raise refuse("needs an entry for each of A, C, G and T, or for each amino acid")
    if len(matrix) != draft.declared.get("w", len(matrix)):
        raise refuse(
            f"has {len(matrix)} rows but declares w= {draft.declared['w']:g}; "
            "the file may be truncated"
        )
    if len(matrix) > MAX_MATRIX_WIDTH:
        raise refuse(f"is wider than the limit of {MAX_MATRIX_WIDTH} columns")
    totals = matrix.sum(axis=1, keepdims=True)
    if not totals.all() or (totals.max() < 1.5 and totals.min() < 0.9):
        raise refuse("has a column that is empty, or whose probabilities do not add up to 1")
    site_count = draft.declared.get("nsites") or (
        float(totals.max()) if totals.max() > 1.5 else KnownMotif.site_count
    )
    matrix = (matrix / totals)[:, np.argsort(list(letters))] if letters else matrix / totals
    sites = None if draft.sites is None else tuple(draft.sites)
    return KnownMotif(
        draft.id,
        " ".join(draft.name.split()),
        (matrix,),
        site_count=site_count,
        sites=sites,
        is_rna="U" in draft.letters.upper(),
    )

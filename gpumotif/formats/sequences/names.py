"""Gives every record an id of its own that is one printable word."""

import re

import numpy as np

from gpumotif.formats.sequences.records import first_word
from gpumotif.formats.sequences.short_reads import Spans
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_ID_LENGTH
from gpumotif.model.wording import Note, counted, shown

_PLAIN = bytes([*b"\t\n", *range(ord(" "), ord("~") + 1)])


class Names:
    def __init__(self, source: str) -> None:
        self._source = source
        # An id, or the headers of many records. Joined, those are small until all have been counted.
        self._given: list[str | bytes] = []

    def add(self, given: str) -> None:
        self._require_short(given)
        self._given.append(given)

    def add_headers(self, headers: Spans) -> None:
        for at in np.flatnonzero(headers.stops - headers.starts > MAX_ID_LENGTH).tolist():
            self._require_short(first_word(headers.one(at)))
        self._given.append(headers.joined()[:-1].tobytes())

    def _require_short(self, given: str) -> None:
        if len(given) > MAX_ID_LENGTH:
            raise InputError(
                f"{self._source}: the id {shown(given)} is past the limit of {MAX_ID_LENGTH:,} "
                "characters; shorten it"
            )

    def finished(self, note: Note) -> list[str]:
        ids: list[str] = []
        for given in self._given:
            ids += [given] if isinstance(given, str) else _first_words(given)
        self._given.clear()
        mended = _make_printable(ids)
        missing = ids.count("")
        repeated = _make_unique(ids)
        if missing:
            note(f"named {counted(missing, 'record')} without an id by position (seq1, seq2, ...)")
        if repeated:
            note(f"made {counted(repeated, 'repeated id')} unique with a suffix (_2, _3, ...)")
        if mended:
            note(f"replaced spaces or control characters with _ in {counted(mended, 'id')}")
        return ids


def _first_words(headers: bytes) -> list[str]:
    if headers.translate(None, _PLAIN) or re.search(rb"\n[ \t]", b"\n" + headers):
        return list(map(first_word, headers.split(b"\n")))
    return re.sub(r"[ \t].*", "", headers.decode()).split("\n")


def _make_printable(ids: list[str]) -> int:
    """Returns how many were not."""
    every = "".join(ids)
    if " " not in every and every.isprintable():
        return 0
    flawed = [at for at, given in enumerate(ids) if " " in given or not given.isprintable()]
    for at in flawed:
        ids[at] = "".join(c if c.isprintable() and c != " " else "_" for c in ids[at])
    return len(flawed)


def _make_unique(ids: list[str]) -> int:
    """Returns how many were repeats."""
    if all(ids) and len(set(ids)) == len(ids):
        return 0
    last_suffix: dict[str, int] = {}
    repeated = 0
    for at, given in enumerate(ids):
        repeated += given in last_suffix
        name = stem = given or f"seq{at + 1}"
        while name in last_suffix:
            last_suffix[stem] += 1
            name = f"{stem}_{last_suffix[stem]}"
        last_suffix[name] = 1
        ids[at] = name
    return repeated

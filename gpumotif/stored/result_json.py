"""result.json, which holds a whole result. docs/formats.md describes it.

Every later release must open what this one writes. A key may be added if `upgrade.py` gives older documents
a value for it. For any other change, raise FORMAT_VERSION and turn the older layout into the new one there.
"""

import dataclasses
import json
import math
import operator
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gpumotif.formats.results.columns import Cells, Chunk, by_value, concatenated
from gpumotif.formats.text.input_file import FilePath, InputFile, name_of, opened
from gpumotif.formats.text.lines import first_text
from gpumotif.model.alphabet import ALPHABETS
from gpumotif.model.errors import InputError
from gpumotif.model.findings import Findings
from gpumotif.model.motif import Motifs, Profile, plain_values
from gpumotif.model.origins import stored_origin
from gpumotif.model.regions import Regions
from gpumotif.model.sites import Places, Records, Sites
from gpumotif.model.wording import log
from gpumotif.stored.folder import CHECKPOINT
from gpumotif.stored.scoring_json import matcher_of_fields, scoring_fields
from gpumotif.stored.upgrade import RESULT, upgraded

FORMAT_VERSION = 1

_PLAIN_FIELDS = {
    "version": str,
    "command": str,
    "command_line": str,
    "options": dict,
    "alphabet": str,
    "strand": str,
    "background": list,
    "checksum": str,
    "device": str,
    "timings": dict,
    "notes": list,
    "summary": dict,
}
_COLUMN_TYPES = {"ascii": "S", "text": "U", "integer": "i", "real": "f"}
_REQUIRED_COLUMNS = {"pattern": "S", "support": "i", "score": "f", "log10_e_value": "f"}
_SITE_COLUMNS = {
    "record": "record", "boxes": "places.boxes", "reverse": "places.reverse",
    "score": "scores", "p_value": "p_values", "text": "texts",
}  # fmt: skip
_VALUES_AT_A_TIME = 65_536
_ROWS_WORTH_A_KERNEL = 500


def result_json(findings: Findings) -> Iterator[Chunk]:
    kinds = {kind: name for name, kind in _COLUMN_TYPES.items()}
    columns = findings.motifs.columns.items()
    document = {
        "format_version": FORMAT_VERSION,
        **{name: getattr(findings, name) for name in _PLAIN_FIELDS},
        "inputs": findings.inputs,
        "device_shares": findings.device_shares,
        "records": vars(findings.records),
        "regions": regions_fields(findings.regions),
        "motifs": {
            name: {"type": kinds[column.dtype.kind], "values": column} for name, column in columns
        },
        "profiles": tuple(_profile_fields(profile) for profile in findings.motifs.profiles),
    }
    yield from encode(document)
    yield "\n"


def regions_fields(regions: Regions | None) -> dict[str, Any] | None:
    return None if regions is None else vars(regions) | {"records": vars(regions.records)}


def _profile_fields(profile: Profile) -> dict[str, Any]:
    def column(name: str) -> Iterator[np.ndarray]:
        return map(operator.attrgetter(name), profile.sites.chunks())

    sites = {key: column(name) for key, name in _SITE_COLUMNS.items()}
    scoring = profile.matcher and scoring_fields(profile.matcher)
    return {"matrix": profile.matrix, "boxes": profile.boxes, "sites": sites, "scoring": scoring}


def encode(value: Any) -> Iterator[Chunk]:
    """Strict JSON, with null for what is not a number, and long arrays a part at a time."""
    if isinstance(value, dict):
        yield "{"
        for index, (key, item) in enumerate(value.items()):
            yield f"{',' if index else ''}\n{json.dumps(key)}: "
            yield from encode(item)
        yield "}"
    elif isinstance(value, tuple):
        yield "["
        for index, item in enumerate(value):
            yield "," if index else ""
            yield from encode(item)
        yield "]"
    elif isinstance(value, np.ndarray):
        starts = range(0, len(value), _VALUES_AT_A_TIME)
        yield from encode(value[first : first + _VALUES_AT_A_TIME] for first in starts)
    elif isinstance(value, Iterator):  # the parts of one array
        yield "["
        for index, part in enumerate(filter(len, value)):
            yield "," if index else ""
            yield _items(part)
        yield "]"
    else:
        yield _number(value) if isinstance(value, float) else json.dumps(value)


def _number(value: float) -> str:
    return float.__repr__(value) if math.isfinite(value) else "null"


def _items(array: np.ndarray) -> Chunk:
    """Return what stands between its brackets."""
    if len(array) >= _ROWS_WORTH_A_KERNEL and not _needs_escapes(array):
        return concatenated([*_cells(array), ","])[:-1]
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        array = np.where(np.isfinite(array), array, np.array(None))
    return json.dumps(plain_values(array), separators=(",", ":"))[1:-1]


def _needs_escapes(array: np.ndarray) -> bool:
    if array.dtype.kind != "S":
        return array.dtype.kind == "U"
    symbols = np.ascontiguousarray(array).view(np.uint8)
    is_unprintable = (symbols - ord(" ") > ord("~") - ord(" ")) & (symbols != 0)
    return bool((is_unprintable | (symbols == ord('"')) | (symbols == ord("\\"))).any())


def _cells(array: np.ndarray) -> list[Cells]:
    if array.ndim > 1:
        inner = [it for column in array.swapaxes(0, 1) for it in (",", *_cells(column))]
        return ["[", *inner[1:], "]"]
    if array.dtype.kind == "S":
        return ['"', array, '"']
    if array.dtype.kind in "iu":
        return [array]
    return [by_value(array, _number if array.dtype.kind == "f" else json.dumps)]


def is_result(path: FilePath) -> bool:
    """A folder or a JSON file by its name; a pipe by what it holds."""
    if os.path.isdir(path) or os.fspath(path).endswith(".json"):
        return True
    return first_text(path).lstrip(b"{ \n").startswith(b'"format_version"')


def read_result(source: FilePath) -> Findings:
    with opened(source) as file:
        return _read(file.member(Path(file, "result.json")) if os.path.isdir(file) else file)


def _read(file: InputFile) -> Findings:
    path = Path(file)
    if not path.exists() and path.with_name(CHECKPOINT).exists():
        raise InputError(
            f"the run in {name_of(path.parent)} is unfinished; repeat it with --resume"
        )
    if path.suffix in (".tsv", ".bed", ".meme", ".html"):
        raise InputError(f"{name_of(path)} is only a part of a result; name its folder")
    name = name_of(path)
    if not path.exists() and not file.is_standard_input:
        raise InputError(f"there is no {name}; name the output folder of a search")
    try:
        document = json.loads(file.stream().read())
        if document["format_version"] > FORMAT_VERSION:
            raise InputError(f"{name} was written by a later gpumotif; upgrade to open it")
        findings = _findings(upgraded(RESULT, document))
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"cannot read {name}: {error.strerror}; name the output folder of a search"
        ) from None
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise InputError(
            f"{name} is damaged, or is not a gpumotif result ({error!r:.80}); run the search again"
        ) from None
    if "shard" in findings.summary:
        log.warning(f"{name} is only one shard of a run; `gpumotif merge` makes the whole")
    if findings.summary.get("unfinished"):
        log.warning(f"{name} is of a search that was interrupted, and may lack motifs")
    return findings


def _findings(document: dict[str, Any]) -> Findings:
    for name, kind in _PLAIN_FIELDS.items():
        _require(isinstance(document[name], kind), name)
    letters = ALPHABETS[document["alphabet"]].letters
    background = np.array(document["background"], float)
    are_frequencies = bool(((background >= 0) & (background <= 1)).all())
    _require(background.shape == (len(letters),) and are_frequencies, "background")
    records = _records(document["records"])

    dtypes: dict[str, Any] = {"S": "S", "U": "U", "i": np.int64, "f": np.float64}
    columns = {
        name: np.array(column["values"], dtypes[_COLUMN_TYPES[column["type"]]])
        for name, column in document["motifs"].items()
    }
    _require(
        all(columns[name].dtype.kind == kind for name, kind in _REQUIRED_COLUMNS.items()), "motifs"
    )
    _require(
        {column.shape for column in columns.values()} == {(len(columns["pattern"]),)}, "motifs"
    )
    inputs = [dict(entry) for entry in document["inputs"]]
    texts = (entry[key] for entry in inputs for key in ("role", "name", "checksum"))
    _require(all(isinstance(text, str) for text in texts), "inputs")
    profiles = [_profile(fields, records, len(letters)) for fields in document["profiles"]]
    _require(len(profiles) <= len(columns["pattern"]), "profiles")
    return Findings(
        Motifs(columns, profiles, letters),
        records=records,
        regions=regions_of(document["regions"]),
        inputs=inputs,
        device_shares={name: float(it) for name, it in document["device_shares"].items()},
        **{name: document[name] for name in _PLAIN_FIELDS},
    )


def _records(stored: dict[str, Any]) -> Records:
    records = Records(
        [str(name) for name in stored["ids"]], [int(length) for length in stored["lengths"]]
    )
    if stored["origins"] is not None:
        origins = [stored_origin(*origin) for origin in stored["origins"]]
        records = dataclasses.replace(records, origins=origins)
    _require(
        len(records.ids) == len(records.lengths) == len(records.origins or records.ids), "records"
    )
    return records


def regions_of(stored: dict[str, Any] | None) -> Regions | None:
    if stored is None:
        return None
    records = _records(stored["records"])
    kinds = {
        "names": str,
        "genes": str,
        "gene_ids": str,
        "distances": int | None,
        "tss_offsets": int,
    }
    for name, kind in kinds.items():
        column = stored[name]
        is_whole = column is not None and len(column) == len(records.ids)
        is_typed = is_whole and all(isinstance(it, kind) for it in column)
        _require(is_typed or (column is None and name != "names"), "regions")
    return Regions(records, **{name: stored[name] for name in kinds})


def _profile(fields: dict[str, Any], records: Records, letters: int) -> Profile:
    matrix = np.array(fields["matrix"], float)
    sites = fields["sites"]
    boxes = tuple((int(start), int(end)) for start, end in fields["boxes"])
    _require(matrix.shape[1:] == (letters,) and bool(np.allclose(matrix.sum(axis=1), 1)), "matrix")
    _require(
        len(boxes) > 0 and all(0 <= start < end <= len(matrix) for start, end in boxes), "boxes"
    )
    record = np.array(sites["record"], np.int64)
    places = Places(
        np.array(sites["boxes"], np.int64).reshape(len(record), len(boxes), 2),
        np.array(sites["reverse"], bool),
    )
    scores = np.array(sites["score"], float)
    p_values = np.array(sites["p_value"], float)
    texts = np.array(sites["text"], "S")
    _require(
        {column.shape for column in (record, places.reverse, scores, p_values, texts)}
        == {(len(record),)},
        "sites",
    )
    _require(bool(((record >= 0) & (record < len(records.ids))).all()), "sites")
    shapes = [(end - start, letters) for start, end in boxes]
    matcher = matcher_of_fields(fields["scoring"], shapes) if fields["scoring"] else None
    return Profile(matrix, boxes, Sites(records, record, places, scores, p_values, texts), matcher)


def _require(holds: bool, part: str) -> None:
    if not holds:
        raise ValueError(f"bad {part}")

"""From the arguments of a search to checked, frozen options. Nothing below this sees a keyword."""

import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpumotif.api.plumbing.options import SEARCH_DEFAULTS, Devices, one_of, whole_number
from gpumotif.formats.sequences import is_path
from gpumotif.formats.sequences.sampling import RecordSample
from gpumotif.inputs.background import BackgroundOptions, BackgroundSource, BuiltIn
from gpumotif.inputs.files import OpenFiles
from gpumotif.inputs.frames import frame_text, genes_text, is_frame
from gpumotif.inputs.matrices import is_matrix
from gpumotif.inputs.options import (
    Controls,
    DerivedControl,
    GenomeOptions,
    InputOptions,
    OwnScores,
    ScoreFile,
    ScoreSource,
)
from gpumotif.model.errors import InputError
from gpumotif.model.genes import PROMOTER, USUAL_DOWNSTREAM, USUAL_UPSTREAM, UTR, GeneRegion
from gpumotif.model.limits import MAX_ORDER, MAX_RECORDS, MAX_SEARCHED_RECORD

Given = Mapping[str, Any]  # the arguments as they were typed

_GENE_OPTIONS = ("upstream", "downstream", "region", "gene_column")
_MOTIF_ROLES = ("motif", "known")


@dataclass(frozen=True)
class Arguments:
    inputs: InputOptions
    background: BackgroundOptions
    motifs: Mapping[str, Any]  # known ones, by their role
    results: list[Any]  # of other finders
    devices: Devices
    output: Path | None
    recorded: Mapping[str, Any]  # every option, as result.json has it


def parse_arguments(files: OpenFiles, own: Given, shared: Given) -> Arguments:
    """Check a command's `own` arguments and the `shared` options, and open the files that they name."""
    given = {**own, **SEARCH_DEFAULTS, **shared}
    seed = whole_number("the seed", given["seed"], 0, 2**63 - 1)
    size = _number(given, "sample", 1, MAX_RECORDS)
    sequences = _sequences(files, "sequences", given)
    motifs = {role: files.motifs(role, given[role]) for role in _MOTIF_ROLES if role in given}
    controls = parse_control(files, given)
    scores = _scores(files, given.get("scores"), given.get("score_column"))
    background = BackgroundOptions(
        parse_background(files, given.get("background")), parse_order(given.get("order"))
    )
    results = [files.source("results", it) for it in given.get("results", ())]
    inputs = InputOptions(
        sequences,
        controls,
        scores,
        _genomic(files, given),
        given["alphabet"],
        given["strand"] and one_of("the strand", given["strand"], "both", "forward"),
        bool(given["mask_lowercase"]),
        _number(given, "count_from", 0, 1),
        None if size is None else RecordSample(size, seed),
        seed,
    )
    output = None if given["output"] is None else Path(given["output"])
    recorded = recorded_options({name: it for name, it in given.items() if name != "sequences"})
    if controls.is_asked_for and controls.of_genes is None:
        recorded["control"] = None
    return Arguments(inputs, background, motifs, results, Devices.of(given), output, recorded)


def parse_control(files: OpenFiles, given: Given) -> Controls:
    """Interpret `--control`, for a command that takes it. A file wins over a keyword of its name."""
    if "control" not in given:
        return Controls()
    control = given["control"]
    if control is None:
        if given.get("scores") is not None:  # the scores are the labels
            return Controls()
        # A command that takes no scores is enrich, which has its shuffles to compare peaks with.
        of_peaks = DerivedControl.MATCHED if "scores" in given else None
        return Controls(of_intervals=of_peaks, of_genes=DerivedControl.OTHER_GENES)
    keywords = {
        "none": None,
        "matched": DerivedControl.MATCHED,
        "genes": DerivedControl.OTHER_GENES,
    }
    is_word = isinstance(control, str) and (os.path.isdir(control) or not os.path.exists(control))
    if not (is_word and control in keywords):
        source = _sequences(files, "control", given)
        return Controls(source, source, source, is_asked_for=True)
    derived = keywords[control]
    if derived and given["genome"] is None:
        raise InputError(
            f"--control {control} is cut out of a genome; give intervals or genes, and name it with --genome"
        )
    return Controls(None, derived, derived, is_asked_for=True)


def _sequences(files: OpenFiles, role: str, given: Given) -> Any:
    """With a genome, a DataFrame or a list of genes becomes the text of a file."""
    value = given.get(role)
    text = None
    if given["genome"] is not None and is_frame(value):
        text = frame_text(value)
    elif given["genome"] is not None and given["annotation"] is not None:
        text = genes_text(value, may_be_sequences=role == "control")
    return files.source(role, value) if text is None else files.table(role, value, text)


def _scores(files: OpenFiles, scores: Any, column: Any) -> ScoreSource:
    keywords = {it.value: it for it in OwnScores}
    is_keyword = isinstance(scores, str) and scores in keywords
    heading = None if column is None else str(column)
    if is_frame(scores):
        return ScoreFile(files.table("scores", scores, frame_text(scores)), heading)
    if is_path(scores) and not is_keyword:
        return ScoreFile(files.file("scores", scores), heading)
    if heading is not None:
        raise InputError("--score-column is for a table of scores; name that with --scores")
    source: ScoreSource = keywords[scores] if is_keyword else files.source("scores", scores)
    return source


def parse_background(files: OpenFiles, background: Any) -> BackgroundSource:
    is_uniform = isinstance(background, str) and background == BuiltIn.UNIFORM.value
    return BuiltIn.UNIFORM if is_uniform else files.source("background", background)


def parse_order(order: Any) -> int | None:
    return None if order is None else whole_number("the order", order, 0, MAX_ORDER)


def _genomic(files: OpenFiles, given: Given) -> GenomeOptions | None:
    for_genes = [name for name in ("annotation", *_GENE_OPTIONS) if given[name] is not None]
    if given["genome"] is None:
        if given["width"] is not None:
            raise InputError("--width is for intervals; name their genome with --genome")
        if for_genes:
            raise InputError(
                f"{_flag(for_genes[0])} is for genes or peaks in a genome; name that with --genome"
            )
        return None
    for role in ("genome", "annotation"):
        if not (given[role] is None or is_path(given[role])):
            raise InputError(f"the {role} must be a file's path, not {type(given[role]).__name__}")
    return GenomeOptions(
        files.source("genome", given["genome"]),
        files.source("annotation", given["annotation"]),
        _number(given, "width", 1, MAX_SEARCHED_RECORD),
        _region(given),
        None if given["gene_column"] is None else str(given["gene_column"]),
        has_gene_options=any(name in _GENE_OPTIONS for name in for_genes),
    )


def _region(given: Given) -> GeneRegion:
    kind = one_of("the region", given["region"] or PROMOTER, PROMOTER, UTR)
    upstream = _number(given, "upstream", 0, MAX_SEARCHED_RECORD // 2)
    downstream = _number(given, "downstream", 0, MAX_SEARCHED_RECORD // 2)
    if kind == UTR and (upstream, downstream) != (None, None):
        raise InputError(
            "--upstream and --downstream are for promoters; leave them out for 3' UTRs"
        )
    upstream = USUAL_UPSTREAM if upstream is None else upstream
    downstream = USUAL_DOWNSTREAM if downstream is None else downstream
    if not upstream + downstream:
        raise InputError("the promoters would be empty; raise --upstream or --downstream")
    return GeneRegion(kind, upstream, downstream)


def _number(given: Given, name: str, least: int, most: int) -> int | None:
    return None if given[name] is None else whole_number(_flag(name), given[name], least, most)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def recorded_options(given: Given) -> dict[str, Any]:
    """Return them as JSON can hold them. Data that came as objects are named by their type."""
    data_roles = ("control", "background", "scores")
    return {name: _as_json(value, is_data=name in data_roles) for name, value in given.items()}


def _as_json(value: Any, is_data: bool = False) -> Any:
    if value is None or isinstance(value, bool | np.bool_):
        return value if value is None else bool(value)
    if is_path(value):
        return os.fspath(value)
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, list | tuple) and not is_data and not is_matrix(value):
        return [_as_json(item) for item in value]
    if isinstance(value, Mapping) and not is_data and not is_matrix(value):
        return {str(name): _as_json(item) for name, item in value.items()}
    return f"<{type(value).__name__}>"

"""The `scores` argument, in each of its forms."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gpumotif.formats.input_file import FilePath, InputFile, name_of
from gpumotif.formats.score_tables import read_score_table
from gpumotif.formats.scores import scores_by_id, scores_in_headers
from gpumotif.model.errors import InputError
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, counted, shown

# One of the `KEYWORDS`, a table of ids and numbers, a dict from id to number, or a number for each sequence.
Scores = FilePath | Mapping[Any, float] | Iterable[float]
KEYWORDS = ("header", "peak", "order")


def read_scores(given: Any, sequences: Sequences, are_intervals: bool, note: Note) -> np.ndarray:
    """[sequence] the higher, the stronger. The sequences must have their headers."""
    keyword = given if isinstance(given, str) else None
    if keyword == "order":
        note("the scores are the order of the records, with the first as the strongest")
        scores = -np.arange(len(sequences), dtype=float)
        source = ""
    elif keyword == "header" and are_intervals:
        raise InputError("intervals have no headers; use --scores peak for their signal")
    elif keyword == "peak" and not are_intervals:
        raise InputError(
            "--scores peak is for a peak file with --genome; for FASTA use --scores header"
        )
    elif keyword == "header":
        source = "the numbers after the ids"
        scores = scores_in_headers(sequences, "after its id")
    elif keyword == "peak":
        source = "the peaks' signals"
        scores = scores_in_headers(sequences, "for its signal")
    elif isinstance(given, InputFile):
        if not given.is_standard_input and not os.path.exists(given):
            raise InputError(
                f"there is no file {shown(given.path)}; --scores takes header, peak, order or a table"
            )
        table, heading = read_score_table(given, sequences)
        source = f"those in {name_of(given)}" + (f" under {shown(heading)}" if heading else "")
        scores = scores_by_id(sequences, table, name_of(given))
    else:
        source = "those that were passed"
        scores = _of_objects(given, sequences)
    scores = _strongest_of_same_interval(sequences, scores)
    if scores.min() == scores.max():
        raise InputError(
            "the scores are all the same, so they tell no sequences apart; leave out --scores"
        )
    if source:
        note(
            f"the scores are {source}, from {scores.min():g} for the weakest to {scores.max():g} for the strongest"
        )
    return scores


def _strongest_of_same_interval(sequences: Sequences, scores: np.ndarray) -> np.ndarray:
    """A peak with several summits has a row for each, of which only the first is searched."""
    if not sequences.origins:
        return scores
    intervals = list(zip(sequences.origins, sequences.lengths.tolist(), strict=True))
    by_score = np.argsort(scores, kind="stable").tolist()
    strongest = {intervals[at]: scores[at] for at in by_score}
    return np.array([strongest[it] for it in intervals])


def _of_objects(given: Any, sequences: Sequences) -> np.ndarray:
    """A Series goes by its index, unless that only numbers its rows."""
    try:
        pairs = list(given.items() if hasattr(given, "items") else enumerate(given))
        table = {str(name): float(score) for name, score in pairs}
    except (TypeError, ValueError):
        raise InputError(
            "scores must be header, peak, order, a path, a dict from id to number, or numbers"
        ) from None
    is_numbered = [name for name, _ in pairs] == list(range(len(pairs)))
    if is_numbered and not (hasattr(given, "items") and table.keys() >= set(sequences.ids)):
        if len(pairs) != len(sequences):
            raise InputError(
                f"there are {counted(len(pairs), 'score')} for {counted(len(sequences), 'sequence')}; "
                "give one for each, or a dict by id"
            )
        table = dict(zip(sequences.ids, table.values(), strict=True))
    elif len(table) < len(pairs):
        raise InputError("the scores have repeated ids; give one number for each")
    return scores_by_id(sequences, table, "the list of scores")

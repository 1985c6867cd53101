"""A number for each sequence, from its header or by its id."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from gpumotif.model.errors import InputError
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import counted, shown

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?)", re.IGNORECASE | re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", re.ASCII)


def numbers_of(texts: Sequence[str]) -> np.ndarray:
    """NaN where a text is no number. Commas group thousands if they all can, and are otherwise decimal."""
    texts = [text.replace("\u2212", "-") for text in texts]
    if all(_THOUSANDS.fullmatch(text) for text in texts if "," in text):
        texts = [text.replace(",", "") for text in texts]
    else:  # a point would then group thousands, or be a slip
        texts = ["" if "." in text else text.replace(",", ".") for text in texts]
    return np.array([float(text) if _NUMBER.fullmatch(text) else np.nan for text in texts])


def scores_in_headers(sequences: Sequences, where: str) -> np.ndarray:
    """The second word of each. `where` says to the user where that is."""
    texts = ["".join(header.split()[1:2]) for header in sequences.headers or ()]
    scores = numbers_of(texts)
    if len(missing := np.flatnonzero(np.isnan(scores))):
        text = texts[missing[0]]
        raise InputError(
            f"{shown(sequences.ids[missing[0]])} has {shown(text) if text else 'nothing'} {where}, "
            f"and {len(missing):,} of {len(scores):,} have no number there; "
            "give each one, or use --scores order if the best come first"
        )
    return scores


def scores_by_id(sequences: Sequences, table: Mapping[str, float], name: str) -> np.ndarray:
    """By the ids; or by the names in the input, if more are found so: peaks' names, or repeated ids."""
    ids = max(sequences.ids, names_of(sequences), key=lambda ids: sum(it in table for it in ids))
    if missing := [it for it in ids if np.isnan(table.get(it, np.nan))]:
        raise InputError(
            f"{name} has no score for {len(missing):,} of {counted(len(ids), 'sequence')}, such as "
            f"{shown(missing[0])}; give each one, or leave them out of the input"
        )
    return np.array([table[it] for it in ids], float)


def names_of(sequences: Sequences) -> list[str]:
    return ["".join(header.split()[:1]) for header in sequences.headers or ()]

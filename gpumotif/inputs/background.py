"""The `background` and `order` options."""

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

import numpy as np

from gpumotif.formats.sequences import Source
from gpumotif.formats.sequences.background import is_background_file, read_background
from gpumotif.formats.sequences.sampling import RecordSample
from gpumotif.formats.text.input_file import InputFile
from gpumotif.inputs.companions import read_companion
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.errors import InputError
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note
from gpumotif.stats.background import Background, count_words, order_for

WordCounter = Callable[[int], np.ndarray]  # from a length to the counts of the words of that length

_MAX_PROTEIN_ORDER = 2


class BuiltIn(Enum):
    UNIFORM = "uniform"


BackgroundSource = Source | BuiltIn | None
GivenBackground = Background | Sequences | BuiltIn | None  # what that came to once it was read


class BackgroundOptions(NamedTuple):
    source: BackgroundSource
    order: int | None


def read_given_background(
    source: BackgroundSource,
    alphabet: Alphabet,
    note: Note,
    typed_alphabet: str,
    sample: RecordSample | None = None,
) -> GivenBackground:
    if source is None or isinstance(source, BuiltIn):
        return source
    if isinstance(source, InputFile) and is_background_file(source):
        return Background.of_counts(read_background(source, alphabet), pseudocount=0)
    return read_companion("background", source, alphabet, note, typed_alphabet, sample)


def choose_background(
    given: GivenBackground,
    order: int | None,
    alphabet: Alphabet,
    count_input: WordCounter,
    usual_order: int,
) -> Background:
    """Without an `order`, a file keeps its own, and sequences get `usual_order` if they can support it."""
    if order is not None and order > _MAX_PROTEIN_ORDER and not alphabet.is_nucleic:
        raise InputError(f"for protein, the order must be from 0 to {_MAX_PROTEIN_ORDER}")
    if isinstance(given, BuiltIn):
        return Background.of_counts(np.zeros(alphabet.size))
    if isinstance(given, Background):
        if order is not None and order > given.order:
            raise InputError(
                f"the background file is of order {given.order}, not {order}; lower the order"
            )
        return given if order is None else given.at_order(order)
    count = count_input if given is None else word_counter(given)
    if order is None:
        order = order_for(int(count(1).sum()), usual_order)
    return Background.of_counts(count(order + 1))


def word_counter(sequences: Sequences) -> WordCounter:
    return lambda length: count_words(sequences.codes, length, sequences.alphabet.size)

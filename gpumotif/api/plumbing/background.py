"""The `background` and `order` options."""

import os
from collections.abc import Callable

import numpy as np

from gpumotif.api.plumbing.options import whole_number
from gpumotif.formats.background import is_background_file, read_background
from gpumotif.formats.sequences import Source, read_sequences
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.errors import InputError
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note
from gpumotif.stats.background import MAX_ORDER, Background, count_words, order_for

_MAX_PROTEIN_ORDER = 2


def choose_background(
    source: Source | None,
    order: int | None,
    alphabet: Alphabet,
    count_input: Callable[[int], np.ndarray],
    usual_order: int,
    note: Note,
) -> Background:
    """From the input, other sequences, a MEME background file, or "uniform".

    Without an `order`, a file keeps its own, and sequences get `usual_order` if they can support it.
    """
    if order is not None:
        order = whole_number(
            "the order", order, 0, MAX_ORDER if alphabet.is_nucleic else _MAX_PROTEIN_ORDER
        )
    if isinstance(source, str) and source == "uniform":
        return Background.of_counts(np.zeros(alphabet.size))
    if (
        isinstance(source, str | os.PathLike)
        and os.path.isfile(source)
        and is_background_file(source)
    ):
        given = read_background(source, alphabet)
        if order is not None and order > given.order:
            raise InputError(
                f"the background file is of order {given.order}, not {order}; lower the order"
            )
        return given if order is None else given.at_order(order)
    count = count_input
    if source is not None:
        count = word_counter(
            read_sequences(source, lambda text: note(f"background: {text}"), alphabet.name)
        )
    if order is None:
        order = order_for(int(count(1).sum()), usual_order)
    return Background.of_counts(count(order + 1))


def word_counter(sequences: Sequences) -> Callable[[int], np.ndarray]:
    return lambda length: count_words(sequences.codes, length, sequences.alphabet.size)

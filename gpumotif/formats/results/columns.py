"""Text from whole columns at a time, so that millions of rows need no Python loop and no GIL."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpumotif.compute.native import inline, kernel, simd

_ROWS_AT_A_TIME = 65_536
_NUMBER = -1  # in place of a text's greatest length
_LONGEST_NUMBER = 20
_HASH = 0x1E3779B97F4A7C15


class Categorical(NamedTuple):
    """A column whose row i is `texts[which[i]]`."""

    texts: Sequence[str]
    which: np.ndarray


# A string is the same in every row. An array has integers, or bytes of a fixed width.
Cells = str | np.ndarray | Categorical
Chunk = str | memoryview  # a part of a file; the second is UTF-8


def as_text(cell: str) -> str:
    """Keep a spreadsheet from running a user's id as a formula, or reading it as a quotation."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", '"')) and len(cell) > 1 else cell


def decoded(chunk: Chunk) -> str:
    return chunk if isinstance(chunk, str) else str(chunk, "utf-8")


def slices(count: int) -> Iterator[slice]:
    return (slice(first, first + _ROWS_AT_A_TIME) for first in range(0, count, _ROWS_AT_A_TIME))


def one_each(texts: Sequence[str]) -> Categorical:
    return Categorical(texts, np.arange(len(texts)))


def by_value(column: np.ndarray, written: Callable[[Any], str]) -> Categorical:
    """Write each distinct number once."""
    firsts, which = distinct(column)
    return Categorical(list(map(written, column[firsts].tolist())), which)


def numbers(column: np.ndarray, form: str) -> Categorical:
    """A missing one is an empty cell."""
    return by_value(column, lambda it: format(it, form) if it == it else "")


def distinct(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first row of each distinct number, and which of those each row has. Nothing is sorted."""
    kind = np.float64 if column.dtype.kind == "f" else np.int64
    bits = np.array(column, kind).view(np.int64)
    slots = np.zeros(2 << len(bits).bit_length(), np.int32)
    firsts, which = np.empty((2, len(bits)), np.int64)
    return firsts[: _number_values(bits, slots, firsts, which)], which


def lines(columns: Sequence[Cells]) -> memoryview:
    """Return tab-separated rows."""
    with_tabs = [it for column in columns for it in (column, "\t")]
    return concatenated([*with_tabs[:-1], "\n"])


def concatenated(columns: Sequence[Cells]) -> memoryview:
    """Return row after row, each with its cells side by side. One column at least must be no string."""
    varying = [it for it in columns if not isinstance(it, str)]
    rows = len(varying[0].which if isinstance(varying[0], Categorical) else varying[0])
    # A cell is a number, or the place of its text among its column's. Strings share a last row of zeros.
    cells = np.empty((len(varying) + 1, rows), np.int64)
    cells[-1] = 0
    unused_rows = itertools.count()
    layout = []
    pool = bytearray()
    size = simd.PADDING
    for column in columns:
        own = len(varying) if isinstance(column, str) else next(unused_rows)
        texts, longest, total = _pooled(column, cells[own])
        layout.append((own, len(pool), longest))
        pool += texts
        size += total
    pool += bytes(simd.PADDING)
    text = np.empty(size, np.uint8)
    return text[: _write_rows(cells, np.array(layout), np.frombuffer(pool, np.uint8), text)].data


def _pooled(column: Cells, cells: np.ndarray) -> tuple[bytes, int, int]:
    """Fill in its `cells`. Return its texts, and bounds on the length of one cell and of all."""
    if isinstance(column, str):
        texts = column.encode(errors="replace")
        return texts, len(texts), len(texts) * len(cells)
    if isinstance(column, Categorical):
        joined = "\0".join(itertools.chain(column.texts, [""]))
        if joined.count("\0") > len(column.texts):
            joined = "".join(it.replace("\0", "") + "\0" for it in column.texts)
        texts = joined.encode(errors="replace")
        starts = np.flatnonzero(np.frombuffer(b"\0" + texts, np.uint8) == 0)
        lengths = starts[1:] - starts[:-1] - 1
        cells[:] = starts[column.which]
        return texts, int(lengths.max(initial=0)), int(lengths[column.which].sum())
    if column.dtype.kind == "S":
        cells[:] = np.arange(0, column.nbytes, column.itemsize)
        return np.ascontiguousarray(column).tobytes(), column.itemsize, column.nbytes
    cells[:] = column
    return b"", _NUMBER, _LONGEST_NUMBER * len(cells)


@kernel
def _write_rows(cells: np.ndarray, layout: np.ndarray, pool: np.ndarray, text: np.ndarray) -> int:
    """Return the text's length. `layout` has each column's cells, its place in the pool, and its longest."""
    end = 0
    for row in range(np.uint64(cells.shape[1])):
        for column in range(np.uint64(len(layout))):
            cell = cells[np.uint64(layout[column, 0]), row]
            longest = layout[column, 2]
            if longest == _NUMBER:
                end = _write_number(cell, text, end)
            else:
                end = _copy_text(pool, layout[column, 1] + cell, longest, text, end)
    return end


@inline
def _copy_text(pool: np.ndarray, start: int, longest: int, text: np.ndarray, end: int) -> int:
    """It stops at a zero byte. The next cell overwrites what a vector carries beyond that."""
    length = longest
    copied = 0
    while copied < length:
        letters = simd.load(pool, start + copied)
        simd.store(text, end + copied, letters)
        zeros = simd.bits(letters == 0)
        if zeros:
            length = min(copied + simd.lowest_bit(zeros), length)
        copied += simd.VECTOR_BYTES
    return end + length


@inline
def _write_number(number: int, text: np.ndarray, end: int) -> int:
    text[np.uint64(end)] = ord("-")
    first = end + (number < 0)
    rest = np.uint64(abs(number))
    ten = np.uint64(10)
    end = first + 1
    power = ten
    while rest >= power:
        power *= ten
        end += 1
    for at in range(end - 1, first - 1, -1):
        text[np.uint64(at)] = np.uint64(ord("0")) + rest % ten
        rest //= ten
    return end


@kernel
def _number_values(
    bits: np.ndarray, slots: np.ndarray, firsts: np.ndarray, which: np.ndarray
) -> int:
    """`slots` is a hash table with linear probing, of each value's number plus one."""
    count = 0
    for row in range(len(bits)):
        mixed = np.uint64(bits[row] ^ bits[row] >> 32) * np.uint64(_HASH)
        slot = np.int64(mixed >> np.uint64(32)) & len(slots) - 1
        while slots[slot] and bits[firsts[slots[slot] - 1]] != bits[row]:
            slot = slot + 1 & len(slots) - 1
        if not slots[slot]:
            firsts[count] = row
            count += 1
            slots[slot] = count
        which[row] = slots[slot] - 1
    return count

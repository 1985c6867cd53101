"""Sequence logos as self-contained SVG, in which bases are paths and need no font; or on Matplotlib's axes."""

import html
import itertools
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpumotif.model.errors import optional_module

SVG_NAMESPACE = "http://www.w3.org/2000/svg"
# They are named, since a PNG is drawn without a browser's defaults.
SANS_SERIF = "Arial, Helvetica, Liberation Sans, DejaVu Sans, sans-serif"
MONOSPACE = "DejaVu Sans Mono, Liberation Mono, Menlo, Consolas, monospace"

_COLUMN = 22
_HEIGHT = 76
_GAP = 62
_AXIS = 28
_TOP = 6
_ROW = _TOP + _HEIGHT + 28  # with the numbers of the columns, and their label
# Each fills a square of 100.
_GLYPHS = {
    "A": "M0 100 39 0H61L100 100H79L70 74H30L21 100ZM36 58H64L50 19Z",
    "C": "M100 72C93 90 76 100 53 100 20 100 0 80 0 50S20 0 53 0"
    "C76 0 93 10 100 28L80 34C76 22 66 16 53 16 33 16 22 29 22 50S33 84 53 84C66 84 76 78 80 66Z",
    "G": "M100 47V86C88 95 72 100 54 100 20 100 0 80 0 50S20 0 54 0"
    "C76 0 92 9 99 27L79 32C75 21 66 16 54 16 33 16 22 29 22 50S33 84 54 84C63 84 72 82 79 77V62H54V47Z",
    "T": "M0 0H100V17H61V100H39V17H0Z",
    "U": "M0 0H22V60C22 77 33 84 50 84S78 77 78 60V0H100V61C100 88 80 100 50 100S0 88 0 61Z",
}
_BASE_COLOURS = {"A": "#109648", "C": "#255c99", "G": "#e69f00", "TU": "#d62839"}
_AMINO_ACID_COLOURS = {
    "GSTYC": "#109648",
    "NQ": "#8e44ad",
    "KRH": "#255c99",
    "DE": "#d62839",
    "AVLIPWFM": "#333",
}


def logo(
    matrix: np.ndarray,
    boxes: Sequence[tuple[int, int]],
    pattern: str,
    letters: str,
    reverse: bool = False,
) -> str:
    """Each gap is drawn as a bridge, labelled with the lengths that the pattern gives it."""
    matrix, boxes, labels = _oriented(matrix, boxes, pattern, reverse)
    x = _AXIS
    shapes = [_bits_axis(letters)]
    for index, (start, end) in enumerate(boxes):
        if index:
            middle = _TOP + _HEIGHT - 10
            shapes.append(
                f'<path d="M{x + 5} {middle}h{_GAP - 10}" stroke="#777" stroke-dasharray="3 3"/>'
            )
            shapes.append(
                _text(x + _GAP / 2, middle - 6, "".join(labels[index - 1 : index]), "middle")
            )
            x += _GAP
        shapes += [*_stacks(matrix[start:end], letters, x), *_numbers(range(start, end), x)]
        x += _COLUMN * (end - start)
    shapes.append(_text((_AXIS + x) / 2, _ROW - 3, "position", "middle"))
    return _svg(x + 2, _ROW, f"Logo of {pattern}, in bits", shapes)


def _oriented(
    matrix: np.ndarray, boxes: Sequence[tuple[int, int]], pattern: str, reverse: bool
) -> tuple[np.ndarray, Sequence[tuple[int, int]], list[str]]:
    """The matrix, its boxes and the labels of its gaps, from left to right as they are drawn."""
    labels = [_gap_label(gap) for gap in re.findall(r"\[\d.*?]|{\d.*?}", pattern)]
    if not reverse:
        return matrix, boxes, labels
    mirrored = [(len(matrix) - end, len(matrix) - start) for start, end in boxes[::-1]]
    return matrix[::-1, ::-1], mirrored, labels[::-1]


def aligned_logos(
    matrix: np.ndarray, name: str, known: np.ndarray, caption: str, offset: int, letters: str
) -> str:
    """A motif over a known one, whose first column lies `offset` columns to the right of its own."""
    ours = _AXIS + _COLUMN * max(-offset, 0)
    theirs = _AXIS + _COLUMN * max(offset, 0)
    right = max(
        ours + _COLUMN * len(matrix), theirs + _COLUMN * len(known), _AXIS + 7 * len(caption)
    )
    below = "".join([_bits_axis(letters), *_stacks(known, letters, theirs)])
    shapes = [
        _bits_axis(letters),
        *_stacks(matrix, letters, ours),
        *_numbers(range(len(matrix)), ours),
        _text(ours + _COLUMN * len(matrix) / 2, _ROW - 3, "position", "middle"),
        f'<g transform="translate(0 {_ROW})">{below}</g>',
        _text(_AXIS, _ROW + _TOP + _HEIGHT + 14, html.escape(caption), "start"),
    ]
    height = _ROW + _TOP + _HEIGHT + 19
    return _svg(right + 2, height, f"Logo of {name} over that of {caption}, in bits", shapes)


def drawn_on_axes(
    matrix: np.ndarray,
    boxes: Sequence[tuple[int, int]],
    pattern: str,
    letters: str,
    reverse: bool,
    axes: Any,
) -> Any:
    """A gap has its commonest length, between dotted lines, and is labelled with all that it may have."""
    logomaker = optional_module("logomaker", "a logo on Matplotlib's axes", extra="plot")
    pandas = optional_module("pandas", "a logo on Matplotlib's axes", extra="plot")
    matrix, boxes, labels = _oriented(matrix, boxes, pattern, reverse)
    heights = pandas.DataFrame(_heights(matrix), range(1, len(matrix) + 1), list(letters))
    colours = {letter: _colour(letter, letters) for letter in letters}
    size = 0.35 * len(matrix) + 1, 2
    axes = logomaker.Logo(heights, ax=axes, color_scheme=colours, figsize=size).ax
    most_bits = math.log2(len(letters))
    axes.set(xlabel="position", ylabel="bits", ylim=(0, most_bits))
    for ((_, end), (start, _)), label in zip(itertools.pairwise(boxes), labels, strict=False):
        edges = np.array([end, start]) + 0.5  # the first column is drawn at 1
        axes.vlines(edges, 0, most_bits, colors="#777", linestyles="dotted")
        axes.text(edges.mean(), most_bits, label, ha="center", va="bottom")
    axes.xaxis.get_major_locator().set_params(integer=True)
    return axes


def _svg(width: float, height: float, label: str, shapes: list[str]) -> str:
    size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    style = f'font-family="{SANS_SERIF}" font-size="11" fill="#555"'
    role = f'role="img" aria-label="{html.escape(label)}"'
    return (
        f'<svg xmlns="{SVG_NAMESPACE}" class="logo" {size} {style} {role}>{"".join(shapes)}</svg>'
    )


def _bits_axis(letters: str) -> str:
    """Its top is at log2 of the number of letters, which for protein is no whole number."""
    middle = _TOP + _HEIGHT / 2
    return (
        f'<path d="M{_AXIS - 7} {_TOP}h3v{_HEIGHT}h-3" fill="none" stroke="#777"/>'
        + _text(_AXIS - 9, _TOP + 5, f"{math.log2(len(letters)):.2g}", "end")
        + _text(_AXIS - 9, _TOP + _HEIGHT + 2, "0", "end")
        + f'<g transform="rotate(-90 {_AXIS - 13} {middle})">{_text(_AXIS - 13, middle, "bits", "middle")}</g>'
    )


def _numbers(columns: range, x: float) -> list[str]:
    return [
        _text(x + _COLUMN * (at + 0.5), _TOP + _HEIGHT + 12, str(column + 1), "middle")
        for at, column in enumerate(columns)
    ]


def _gap_label(gap: str) -> str:
    lengths = list(dict.fromkeys(re.findall(r"\d+", gap)))
    if gap[0] == "[":
        return "\u2013".join(lengths)
    return ",".join(lengths) if len(lengths) < 4 else f"{lengths[0]}\u2026{lengths[-1]}"


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{text}</text>'


def _heights(matrix: np.ndarray) -> np.ndarray:
    """In bits: a letter's probability times its column's log2(letters) + sum of p log2 p."""
    negative_entropies = (matrix * np.log2(matrix.clip(1e-12))).sum(axis=1, keepdims=True)
    return matrix * (math.log2(matrix.shape[1]) + negative_entropies).clip(0)


def _colour(letter: str, letters: str) -> str:
    colours = _BASE_COLOURS if len(letters) == 4 else _AMINO_ACID_COLOURS
    return next(colour for group, colour in colours.items() if letter in group)


def _stacks(matrix: np.ndarray, letters: str, x: float) -> list[str]:
    heights = _heights(matrix) / math.log2(len(letters)) * _HEIGHT
    return [it for at, own in enumerate(heights) for it in _stack(own, letters, x + _COLUMN * at)]


def _stack(heights: np.ndarray, letters: str, x: float) -> list[str]:
    y = float(_TOP + _HEIGHT)
    shapes = []
    for code in np.argsort(heights, kind="stable"):
        letter = letters[code]
        height = heights[code]
        y -= height
        if height < 0.4:
            continue
        colour = _colour(letter, letters)
        scale = f"scale({(_COLUMN - 1) / 100} {height / 100:.3f})"
        placed = f'fill="{colour}" transform="translate({x + 0.5} {y:.1f}) {scale}"'
        if len(letters) == 4:
            shapes.append(f'<path d="{_GLYPHS[letter]}" fill-rule="evenodd" {placed}/>')
        else:
            font = f'font-family="{MONOSPACE}" font-weight="bold" font-size="138"'
            font += ' textLength="100" lengthAdjust="spacingAndGlyphs"'
            shapes.append(f'<text y="100" {font} {placed}>{letter}</text>')
    return shapes

"""Patterns: IUPAC boxes and the gaps between them, such as TTGACA[15,19]TATAAT."""

import itertools
import re
from collections.abc import Sequence, Set
from dataclasses import dataclass

import numpy as np

from gpumotif.model.alphabet import DNA, IUPAC, Alphabet
from gpumotif.model.limits import MAX_MATRIX_WIDTH
from gpumotif.model.notation import Gap, Scanner, format_gap

_SYMBOLS = {
    sum(1 << DNA.letters.index(it) for it in bases): symbol for symbol, bases in IUPAC.items()
}
_COLUMN = re.compile(r"\[.*?]|.")
# A class shows the residues with this probability, which is about twice the usual, unless another far
# outweighs them; and only if together they make up much of the column.
_FAVOURED = 0.12
_OF_THE_COMMONEST = 0.2
_FAVOURED_TOGETHER = 1 / 3


def meanings(alphabet: Alphabet) -> dict[str, str]:
    """The letters that each symbol stands for."""
    if alphabet.is_nucleic:
        return {**IUPAC, "U": "T"}
    return {**{letter: letter for letter in alphabet.letters}, "X": alphabet.letters}


def symbol_for(letters: Set[str], alphabet: Alphabet) -> str:
    """Bases have a symbol for every class. Residues get [ST], or [^P] where that is shorter."""
    for symbol, meaning in meanings(alphabet).items():
        if set(meaning) == letters:
            return symbol.replace("T", "U") if alphabet.name == "rna" else symbol
    inside = "".join(sorted(letters))
    outside = "".join(sorted(set(alphabet.letters) - letters))
    return f"[{inside}]" if len(inside) <= len(outside) else f"[^{outside}]"


@dataclass(frozen=True)
class Pattern:
    boxes: tuple[str, ...]  # a column is a symbol, or a class of residues in square brackets
    gaps: tuple[Gap, ...] = ()

    @classmethod
    def parse(cls, text: str, alphabet: Alphabet = DNA) -> "Pattern":
        """gpumotif's own notation. `expressions.parse_pattern` takes those of others too."""
        symbols = "".join(meanings(alphabet))
        scanner = Scanner("pattern", text, "TTGACA[15,19]TATAAT")
        boxes = []
        gaps: list[Gap] = []
        while True:
            boxes.append(
                scanner.expect(f"[{symbols}{symbols.lower()}]+", "an IUPAC letter").upper()
            )
            if sum(map(len, boxes)) > MAX_MATRIX_WIDTH:
                scanner.fail(f"the limit is {MAX_MATRIX_WIDTH} letters")
            if (gap := scanner.gap()) is None:
                return cls(tuple(boxes), tuple(gaps))
            gaps.append(gap)

    @classmethod
    def of_matrices(
        cls, boxes: Sequence[np.ndarray], gaps: Sequence[Gap], alphabet: Alphabet = DNA
    ) -> "Pattern":
        return cls.of_many([(boxes, gaps)], alphabet)[0]

    @classmethod
    def of_many(
        cls, motifs: Sequence[tuple[Sequence[np.ndarray], Sequence[Gap]]], alphabet: Alphabet
    ) -> "list[Pattern]":
        symbols = iter(symbols_of(np.vstack([it for boxes, _ in motifs for it in boxes]), alphabet))
        return [
            cls(tuple("".join(itertools.islice(symbols, len(it))) for it in boxes), tuple(gaps))
            for boxes, gaps in motifs
        ]

    def __str__(self) -> str:
        return "".join(
            box + (format_gap(gap) if gap else "")
            for box, gap in zip(self.boxes, (*self.gaps, ()), strict=True)
        )

    @property
    def widths(self) -> list[int]:
        return [len(_COLUMN.findall(box)) for box in self.boxes]

    def matches(self, alphabet: Alphabet = DNA) -> list[np.ndarray]:
        """For each box, [column, letter]: 1 where the letter is one that the column allows."""
        known = meanings(alphabet)
        letters = DNA.letters if alphabet.is_nucleic else alphabet.letters

        def allowed(column: str) -> list[bool]:
            is_exclusion = column.startswith("[^")
            return [(letter in known.get(column, column)) != is_exclusion for letter in letters]

        return [np.array(list(map(allowed, _COLUMN.findall(box))), np.int64) for box in self.boxes]

    def matrices(self, alphabet: Alphabet = DNA) -> list[np.ndarray]:
        return [box / box.sum(axis=1, keepdims=True) for box in self.matches(alphabet)]


def consensus(matrix: np.ndarray, alphabet: Alphabet = DNA) -> str:
    return "".join(symbols_of(matrix, alphabet))


def symbols_of(matrix: np.ndarray, alphabet: Alphabet) -> Sequence[str]:
    """One for each column."""
    if alphabet.is_nucleic:
        return _nearest_iupac(matrix).replace("T", alphabet.letters[3])
    classes = (set(itertools.compress(alphabet.letters, row)) for row in favoured_residues(matrix))
    return [symbol_for(members, alphabet) if members else "X" for members in classes]


def favoured_residues(matrix: np.ndarray) -> np.ndarray:
    """[column, residue] whether the pattern shows it. A column with none is X."""
    least = np.maximum(_FAVOURED, _OF_THE_COMMONEST * matrix.max(axis=1, keepdims=True))
    is_favoured = matrix >= least
    return is_favoured & ((matrix * is_favoured).sum(axis=1, keepdims=True) >= _FAVOURED_TOGETHER)


def _nearest_iupac(matrix: np.ndarray) -> str:
    """For each column, the symbol whose letters, equally weighted, are closest to it."""
    shares = matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1e-300)
    order = np.argsort(-shares, axis=1, kind="stable")
    sizes = np.arange(1, 5)
    covered = -np.sort(-shares, axis=1).cumsum(axis=1)
    # In squared distance that is the largest (2 * covered - 1) / size; the 0.9 leans to plain letters.
    lasts = ((2 * covered - 0.9) / sizes).argmax(axis=1)
    symbols = map(
        _SYMBOLS.__getitem__, (1 << order).cumsum(axis=1)[np.arange(len(order)), lasts].tolist()
    )
    return "".join(symbols)

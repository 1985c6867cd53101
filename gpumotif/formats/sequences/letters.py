"""From sequence text as it was typed to letter codes: the alphabet, and what is wrong with it."""

import numpy as np

from gpumotif.formats.sequences.records import Piece, piece_of
from gpumotif.formats.sequences.short_reads import Reads
from gpumotif.formats.text.lines import decode, error_at
from gpumotif.model.alphabet import ALPHABETS, DNA, INVALID, PROTEIN, RNA, Alphabet
from gpumotif.model.errors import InputError
from gpumotif.model.threads import in_blocks
from gpumotif.model.wording import Note, shown

_LAYOUT = b" \t\n\r\f\v0123456789"
_SAMPLE_BYTES = 1 << 22
_PROTEIN_SYMBOLS = set(PROTEIN.letters + PROTEIN.ambiguous) - {"_"}


class Letters:
    """Strips the layout from pieces, and remembers where each symbol first stood."""

    def __init__(self, name: str, unit: str = "line") -> None:
        self.name = name
        self.alignment_gaps = 0
        self._unit = unit
        self._seen = b""
        self._first: list[tuple[int, str, int]] = []  # byte, the character it is part of, line

    def strip(self, piece: Piece) -> bytes:
        text = piece.text if piece.text.isascii() else piece.text.replace("\xa0".encode(), b" ")
        letters = text.replace(b"\n", b"")
        if unseen := letters.translate(None, self._seen):
            letters = letters.translate(None, _LAYOUT)
            unseen = unseen.translate(None, _LAYOUT)
            self.alignment_gaps += unseen.count(b"-")
            letters = letters.replace(b"-", b"")
            unseen = unseen.replace(b"-", b"")
            while unseen:
                at = text.index(unseen[0])
                line = piece.line + (text.count(b"\n", 0, at) if self._unit == "line" else 0)
                self._first.append((unseen[0], decode(text[at : at + 80].split()[0])[0], line))
                self._seen += unseen[:1]
                unseen = unseen.translate(None, unseen[:1])
        return letters

    def strip_reads(self, reads: Reads) -> bytes:
        """Their letters, with a zero byte after each record's."""
        data = reads.sequences.joined()
        data[(reads.sequences.stops - reads.sequences.starts).cumsum() - 1] = 0
        letters = data.tobytes().replace(b"\n", b"")
        unseen = letters.translate(None, self._seen + b"\0")
        if unseen and not unseen.isalpha():  # spaces, numbers or gaps
            pieces = (piece_of(reads, at) for at in range(len(reads.lines)))
            return b"".join(self.strip(piece) + b"\0" for piece in pieces)
        while unseen:
            self.strip(piece_of(reads, letters.count(0, 0, letters.index(unseen[0]))))
            unseen = unseen.translate(None, self._seen)
        return letters

    def has(self, symbol: bytes) -> bool:
        return symbol in self._seen

    def check(self, alphabet: Alphabet) -> None:
        """Dots are no fault: they are removed, or taken for stops."""
        table = alphabet.code_table()
        for byte, character, line in self._first:
            if table[byte] == INVALID and character != ".":
                could_be_protein = alphabet.is_nucleic and character.upper() in _PROTEIN_SYMBOLS
                mend = (
                    "correct it, or pass --alphabet protein"
                    if could_be_protein
                    else "correct or remove it"
                )
                kind = alphabet.name.upper() if alphabet.is_nucleic else alphabet.name
                problem = f"{shown(character)} is not a {kind} letter; {mend}"
                if self._unit == "line":
                    raise error_at(self.name, line, problem)
                raise InputError(f"{self.name}, {self._unit} {line}: {problem}")


def choose_alphabet(wanted: str, letters: bytes, note: Note) -> Alphabet:
    if wanted in ALPHABETS:
        return ALPHABETS[wanted]
    if wanted != "auto":
        raise InputError(f"the alphabet must be auto, dna, rna or protein, not {shown(wanted)}")
    stride = len(letters) // _SAMPLE_BYTES + 1
    capitals = np.frombuffer(letters, np.uint8)[::stride] & 0xDF
    by_block = in_blocks(
        lambda some: np.bincount(capitals[some], minlength=256), len(capitals), capitals.size * 8
    )
    counts = np.sum(by_block, axis=0)

    def count(symbols: str) -> int:
        return int(counts[list(symbols.encode())].sum())

    bases = count("ACGTU")
    codes = count("RYKMSWBDHV")
    foreign = count("EFIJLOPQZ")
    # Proteins are about a quarter A, C, G and T. A few foreign letters in DNA are slips to report.
    if bases < (0.75 if foreign else 0.3) * (bases + codes + foreign):
        note("taking the input for protein, since few of its letters are bases")
        return PROTEIN
    return RNA if count("U") > count("T") else DNA

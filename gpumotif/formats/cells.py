"""The cells of a table's row, as programs and spreadsheets write them."""

import csv
import re
from decimal import Decimal

_PLAIN = re.compile(r"(\d{1,15})(?:[.,](?:0{1,2}|0{4,}))?", re.ASCII)
_GROUPED = re.compile(
    r"([1-9]\d{0,2}(?:([, '\u2019\xa0\u202f])\d{3})(?:\2\d{3}){0,3}|[1-9]\d{0,2}(?:\.\d{3}){2,4})(?:[.,]00?)?",
    re.ASCII,
)
_POWER = re.compile(r"\d(?:[.,](\d{1,15}))?([eE])\+?(\d\d?)", re.ASCII)
_REAL = re.compile(
    r"[-+\u2212]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?|[-+]?inf|na|nan", re.I | re.A
)


def likely_delimiters(line: str) -> str:
    """Likeliest first. Commas come late, since numbers and lists have them too."""
    return " " if "\t" in line else ";, " if ", " in line else "; ,"


def split(line: str, delimiter: str) -> list[str]:
    """A line with tabs is split at them, whatever the file's other lines have."""
    delimiter = "\t" if "\t" in line else delimiter
    if '"' in line:
        try:
            cells = next(
                csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t")
            )
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    return [cell.strip() for cell in cells]


def whole(cell: str) -> int | None:
    """None unless it is surely that number: not 1.250, nor a power that a spreadsheet has rounded."""
    if cell.isdigit() and cell.isascii() and len(cell) < 16:
        return int(cell)
    if match := _PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell):
        return int(re.sub(r"\D", "", match[1]))
    if match := _POWER.fullmatch(cell):
        number = Decimal(cell.replace(",", "."))
        # R writes a power, with a small e, only where it is exact.
        is_exact = match[2] == "e" or not match[1] or len(match[1]) >= int(match[3])
        if is_exact and number == int(number) < 10**15:
            return int(number)
    return None


def is_number(cell: str) -> bool:
    return bool(_REAL.fullmatch(cell)) or whole(cell) is not None

"""Sequences cut from a genome by BED or narrowPeak intervals."""

from collections import defaultdict
from dataclasses import replace

from gpumotif.formats.letters import Letters
from gpumotif.formats.records import Piece, read_pieces
from gpumotif.formats.sequences import gather
from gpumotif.formats.site_files import BedRow, read_bed
from gpumotif.formats.text import FilePath, error_at, name_of
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_LETTERS, MAX_RECORDS
from gpumotif.model.sequences import Origin, Sequences
from gpumotif.model.wording import Note, counted, shown

_COMPLEMENT = bytes.maketrans(b"ACGTUacgtu", b"TGCAAtgcaa")
_NARROW_PEAK_COLUMNS = 4  # after the sixth; the last is the summit


def read_intervals(
    path: FilePath,
    genome: FilePath,
    width: int | None,
    note: Note,
    alphabet: str,
    mask_lowercase: bool,
) -> Sequences:
    """With a `width`, each interval becomes a window around its summit or centre."""
    name, rows, windows, size = name_of(path), [], [], 0
    for row in read_bed(path):
        rows.append(row)
        windows.append(_window(name, row, width))
        size += len(windows[-1])
        if len(rows) > MAX_RECORDS or size > MAX_LETTERS:
            raise InputError(
                f"{name} is past the limit of {MAX_RECORDS:,} intervals or {MAX_LETTERS:,} "
                "letters; use a part of it"
            )
    if not rows:
        raise InputError(
            f"{name} holds no interval; with --genome, the input must be BED or narrowPeak"
        )
    letters = Letters(name_of(genome))
    lengths, cuts = _cut(genome, letters, rows, windows)

    pieces, origins, renamed, clipped = [], [], 0, 0
    for index, (row, window) in enumerate(zip(rows, windows, strict=True)):
        chromosome = next((form for form in _spellings(row.chromosome) if form in lengths), None)
        if chromosome is None:
            raise error_at(
                name,
                row.line,
                f"the genome has no sequence {shown(row.chromosome)}; "
                "check that it is the right assembly",
            )
        if row.end > lengths[chromosome]:
            raise error_at(
                name,
                row.line,
                f"the interval ends past the {lengths[chromosome]:,} letters of "
                f"{shown(chromosome)}; check the assembly",
            )
        text, start = bytes(cuts[chromosome, index]), max(window.start, 0)
        label = f"{chromosome}:{start}-{start + len(text)}{'(-)' if row.reverse else ''}"
        pieces.append(
            Piece(label, text[::-1].translate(_COMPLEMENT) if row.reverse else text, row.line)
        )
        origins.append(Origin(chromosome, start, row.reverse))
        renamed, clipped = (
            renamed + (chromosome != row.chromosome),
            clipped + (len(text) < len(window)),
        )
    if renamed:
        note(
            f"matched {counted(renamed, 'interval')} to the genome by adding or dropping 'chr'; "
            "sites use the genome's names"
        )
    if clipped:
        note(f"cut {counted(clipped, 'window')} short at the end of a chromosome")
    if all(len(window) <= 1 for window in windows):
        raise InputError(
            f"the intervals of {name} are single bases; pass --width to take a window around each"
        )
    sequences = gather(
        letters, iter(pieces), note, "dna" if alphabet == "auto" else alphabet, mask_lowercase
    )
    return replace(sequences, origins=origins)


def _window(name: str, row: BedRow, width: int | None) -> range:
    if width is None:
        return range(row.start, row.end)
    centre = (row.start + row.end) // 2
    if (
        len(row.rest) == _NARROW_PEAK_COLUMNS
        and row.rest[-1].isascii()
        and row.rest[-1].isdecimal()
    ):
        centre = row.start + int(row.rest[-1][:16])
        if centre > row.end:
            raise error_at(
                name,
                row.line,
                "the summit in column 10 lies outside the peak; "
                "keep three columns to use the centre",
            )
    return range(centre - width // 2, centre - width // 2 + width)


def _spellings(chromosome: str) -> list[str]:
    bare = chromosome[3:] if chromosome.lower().startswith("chr") else chromosome
    stems = ("M", "MT") if bare in ("M", "MT") else (bare,)
    return list(
        dict.fromkeys(
            [chromosome, *(prefix + stem for stem in stems for prefix in ("", "chr", "Chr"))]
        )
    )


def _cut(
    genome: FilePath, letters: Letters, rows: list[BedRow], windows: list[range]
) -> tuple[dict[str, int], dict[tuple[str, int], bytearray]]:
    """One pass over the genome, which so needs no index and may be compressed."""
    wanted: dict[str, list[int]] = defaultdict(list)
    for index in sorted(range(len(rows)), key=lambda index: -windows[index].start):
        for form in _spellings(rows[index].chromosome):
            wanted[form].append(index)
    lengths = {"": 0}
    cuts: dict[tuple[str, int], bytearray] = defaultdict(bytearray)
    chromosome = ""
    begun: list[int] = []
    for piece in read_pieces(genome, lambda _: None):
        if piece.id is not None:
            if piece.id and piece.id in lengths:
                raise InputError(
                    f"{letters.name} has two sequences named {shown(piece.id)}; "
                    "a genome needs unique names"
                )
            chromosome, begun, lengths[piece.id] = piece.id, [], 0
        # A dash in a genome takes up a position, so it must not be dropped as an alignment gap is.
        text, at = (
            letters.strip(piece._replace(text=piece.text.replace(b"-", b"N").replace(b".", b"N"))),
            lengths[chromosome],
        )
        lengths[chromosome] += len(text)
        while wanted[chromosome] and windows[wanted[chromosome][-1]].start < lengths[chromosome]:
            begun.append(wanted[chromosome].pop())
        for index in begun:
            cuts[chromosome, index] += text[
                max(windows[index].start - at, 0) : max(windows[index].stop - at, 0)
            ]
        begun = [index for index in begun if windows[index].stop > lengths[chromosome]]
    return lengths, cuts

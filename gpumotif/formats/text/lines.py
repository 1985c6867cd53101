"""Text files as people save them: compressed or not, in any usual encoding, with any line ends."""

import codecs
import contextlib
import functools
import itertools
import math
import os
from collections.abc import Generator, Iterator
from typing import IO, NamedTuple

import numpy as np

from gpumotif.formats.text.input_file import FilePath, InputFile, name_of, opened
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_LINE_BYTES, MAX_LINES
from gpumotif.model.threads import prefetched

_BLOCK_BYTES = 1 << 22
_WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_NARROW_ENCODINGS = ["utf_8", "cp1252", "latin_1"]
_SKIPPABLE_FRAME = (
    b"\x2a\x4d\x18"  # after one byte; pzstd begins with it, and xopen does not know it
)
# Files that users mistake for text, by their first bytes.
_NOT_TEXT = {
    b"\x43\x27\x41\x1a": "is a 2bit genome; name it with --genome, and give intervals of it",
    b"{\\rtf": "is rich text; save it as plain text",
}


class BinaryFileError(InputError):
    pass


class Block(NamedTuple):
    """Whole lines that end in LF, unless a single line is longer than a block."""

    text: bytes
    line: int  # the number of its first


def error_at(name: str, line: int, problem: str) -> InputError:
    return InputError(f"{name}, line {line}: {problem}")


def decode(text: bytes) -> str:
    """Blocks are UTF-8, but a part of one may end within a character."""
    return text.decode(errors="replace")


class Limit(NamedTuple):
    size: int  # in bytes, once decompressed
    lines: int = MAX_LINES
    mend: str = "use a part of it"


def read_blocks(path: FilePath, limit: Limit | None = None) -> Generator[Block, None, None]:
    name = name_of(path)
    line = 1
    size = 0
    rest = b""
    unbroken = 0  # bytes since the last block with a line end
    for chunk in _as_utf8(name, _decompressed(path)):
        size += len(chunk)
        if limit and size > limit.size:
            raise _past(name, f"{limit.size:,} bytes of text", limit)
        text = rest + chunk
        held = b"\r" if text.endswith(b"\r") else b""  # its LF may be in the next chunk
        text = _tidied(text.removesuffix(held))
        cut = text.rfind(b"\n") + 1 or (len(text) if len(text) >= _BLOCK_BYTES else 0)
        rest = text[cut:] + held
        if cut:
            first = line
            line += _line_ends(text)
            if limit and line - 1 > limit.lines:
                raise _past(name, f"{limit.lines:,} lines", limit)
            unbroken = 0 if line > first else unbroken + cut
            if limit and unbroken > MAX_LINE_BYTES:
                raise _past(name, f"{MAX_LINE_BYTES:,} bytes in a line", Limit(0))
            yield Block(text[:cut], first)
    yield Block(_tidied(rest).removesuffix(b"\n") + b"\n", line)


def _line_ends(text: bytes) -> int:
    """Several times as fast as `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))


def _past(name: str, amount: str, limit: Limit) -> InputError:
    return InputError(f"{name} holds more than the limit of {amount}; {limit.mend}")


def first_text(path: FilePath) -> bytes:
    """The first block, to tell the format by. An `InputFile` can still be read from its start."""
    with (
        opened(path) as file,
        file.looking_ahead(),
        contextlib.closing(read_blocks(file)) as blocks,
    ):
        return next(blocks).text


def split_lines(blocks: Iterator[Block]) -> Iterator[tuple[int, bytes]]:
    parts: list[bytes] = []
    for text, line in blocks:
        *whole, unfinished = text.split(b"\n")
        if whole:
            whole[0] = b"".join([*parts, whole[0]])
            parts = []
        parts.append(unfinished)
        yield from enumerate(whole, line)


def read_lines(path: FilePath, limit: Limit, keeps_tabs: bool = False) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, stripped, with their numbers.

    All is read first, so that a file past its limit is refused before any slow parsing.
    Tabs at the ends of a line stand for empty cells.
    """
    return content_lines(iter(list(read_blocks(path, limit))), keeps_tabs)


def content_lines(blocks: Iterator[Block], keeps_tabs: bool = False) -> Iterator[tuple[int, str]]:
    for number, raw in split_lines(blocks):
        line = decode(raw)
        if stripped := line.strip():
            yield number, line.strip(" \xa0") if keeps_tabs else stripped


def _tidied(text: bytes) -> bytes:
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not text.isascii():  # marks turn up in the middle when files were joined
        text = text.replace(codecs.BOM_UTF8, b"").replace("\u200b".encode(), b"")
    return text.replace(b"\x1a", b"")  # the DOS end-of-file mark


def _is_plain(data: bytes) -> bool:
    """Most files are, and for those the two libraries below would only slow the start."""
    return data.isascii() and b"\0" not in data


def _decompressed(path: FilePath) -> Iterator[bytes]:
    name = name_of(path)
    with contextlib.ExitStack() as stack:
        source: InputFile = stack.enter_context(opened(path))
        head = source.first_bytes(64)
        for mark, problem in _NOT_TEXT.items():
            if head.startswith(mark):
                raise InputError(f"{name} {problem}")
        file: IO[bytes] = source.stream()
        if not _is_plain(head):
            from xopen import xopen

            is_pzstd = head.startswith(_SKIPPABLE_FRAME, 1)
            unpacked = xopen(file, "rb", threads=0, format="zst" if is_pzstd else None)
            file = stack.enter_context(unpacked)
        chunks = iter(functools.partial(file.read, _BLOCK_BYTES), b"")
        try:
            # A pipe could keep a thread waiting for ever, after its reader has met an error.
            yield from prefetched(chunks) if os.path.isfile(source) else chunks
        except Exception as error:  # each decompressor has errors of its own
            raise InputError(f"{name} is truncated or damaged ({error}); copy it again") from None


def _as_utf8(name: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
    for chunk in chunks:
        if _is_plain(chunk):
            yield chunk
        else:
            following = next(chunks, b"")
            encoding = _encoding_of(chunk, following, name)
            rest = itertools.chain([chunk, following], chunks)
            texts = codecs.iterdecode(rest, encoding, "replace")
            for text in texts:
                if "\0" in text:
                    raise _binary(name)
                yield text.encode()


def _encoding_of(chunk: bytes, following: bytes, name: str) -> str:
    from charset_normalizer import from_bytes

    is_wide = 5 * chunk.count(0) > len(chunk)
    # A chunk may end within a character, and a line does not.
    sample = chunk if is_wide else chunk + following.partition(b"\n")[0]
    # Ids and numbers are no language, so none is too untidy, and what can be UTF-8 is.
    candidates = _WIDE_ENCODINGS if is_wide else _NARROW_ENCODINGS
    matches = from_bytes(sample, cp_isolation=candidates, threshold=math.inf)
    if not matches:
        raise _binary(name)
    return min(matches, key=lambda it: not is_wide and candidates.index(it.encoding)).encoding


def _binary(name: str) -> BinaryFileError:
    return BinaryFileError(f"{name} is a binary or truncated file; export it as plain text")

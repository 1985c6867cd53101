"""Text files as people save them: compressed or not, in any usual encoding, with any line ends."""

import codecs
import contextlib
import importlib
import itertools
import sys
from collections.abc import Generator, Iterator
from typing import IO, NamedTuple

import numpy as np

from gpumotif.formats.input_file import FilePath, InputFile, name_of, opened
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_LINE_BYTES, MAX_LINES

_BLOCK_BYTES = 1 << 22
_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
_COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    **{b"BZh%d1AY" % level: "bz2" for level in range(1, 10)},
    b"\xfd7zXZ\x00": "lzma",
    b"\x28\xb5\x2f\xfd": _ZSTD,
}
_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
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
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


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
    for chunk in _narrowed(name, _decompressed(path)):
        size += len(chunk)
        if limit and size > limit.size:
            raise _past(name, f"{limit.size:,} bytes of text", limit)
        if size == len(chunk) and chunk.startswith(b"\x43\x27\x41\x1a"):
            raise InputError(
                f"{name} is a 2bit genome; name it with --genome, and give intervals of it"
            )
        if b"\0" in chunk:
            raise BinaryFileError(f"{name} is a binary file, not text; export it as plain text")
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


def _decompressed(path: FilePath) -> Iterator[bytes]:
    name = name_of(path)
    with contextlib.ExitStack() as stack:
        source: InputFile = stack.enter_context(opened(path))
        head = source.first_bytes(8)
        file: IO[bytes] = source.stream()
        for magic, module in _COMPRESSIONS.items():
            if head.startswith(magic):
                file = stack.enter_context(importlib.import_module(module).open(file))
        while True:
            try:
                chunk = file.read(_BLOCK_BYTES)
            except Exception as error:  # each decompressor has errors of its own
                raise InputError(
                    f"{name} is truncated or damaged ({error}); copy it again"
                ) from None
            if not chunk:
                return
            yield chunk


def _narrowed(name: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """UTF-16 and UTF-32 become UTF-8. Other text passes as it is."""
    head = next(chunks, b"")
    encoding = next((code for mark, code in _WIDE_MARKS.items() if head.startswith(mark)), None)
    if encoding is None and len(head) >= 4:
        zeros = head[0] == 0, head[1] == 0, head[2] == 0, head[3] == 0
        encoding = {
            (False, True, False, True): "utf-16-le",
            (True, False, True, False): "utf-16-be",
        }.get(zeros)
    chunks = itertools.chain([head], chunks)
    if encoding is None:
        yield from chunks
        return
    try:
        yield from (text.encode() for text in codecs.iterdecode(chunks, encoding))
    except UnicodeError:
        raise InputError(
            f"{name} is binary, or truncated {encoding.upper()} text; export it as plain text"
        ) from None

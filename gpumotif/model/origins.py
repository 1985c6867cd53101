"""Where in a genome a sequence was cut from."""

import itertools
from typing import Any, NamedTuple

import numpy as np


class Origin(NamedTuple):
    chromosome: str
    start: int
    reverse: bool


class SplicedOrigin(NamedTuple):
    chromosome: str
    start: int
    reverse: bool
    introns: tuple[
        tuple[int, int], ...
    ]  # each one's letters before it on the forward strand, and its size


AnyOrigin = Origin | SplicedOrigin


def origin_of_blocks(chromosome: str, blocks: list[range], reverse: bool) -> AnyOrigin:
    before = itertools.accumulate(map(len, blocks))
    gaps = (right.start - left.stop for left, right in itertools.pairwise(blocks))
    return stored_origin(
        chromosome, blocks[0].start, reverse, list(zip(before, gaps, strict=False))
    )


def stored_origin(chromosome: Any, start: Any, reverse: Any, introns: Any = ()) -> AnyOrigin:
    plain = Origin(str(chromosome), int(start), bool(reverse))
    return (
        SplicedOrigin(*plain, tuple((int(at), int(size)) for at, size in introns))
        if introns
        else plain
    )


def blocks_of(origin: AnyOrigin, length: int) -> list[range]:
    blocks, at, done = [], origin.start, 0
    for before, size in (
        *(origin.introns if isinstance(origin, SplicedOrigin) else ()),
        (length, 0),
    ):
        blocks.append(range(at, at + before - done))
        at, done = blocks[-1].stop + size, before
    return blocks


def with_introns(origin: SplicedOrigin, boxes: np.ndarray) -> np.ndarray:
    """From [box, (start, end)] in the spliced letters. A box that spans an intron takes it in."""
    before, sizes = np.array(origin.introns).T
    return boxes + np.append(0, sizes.cumsum())[np.searchsorted(before, boxes - [0, 1], "right")]

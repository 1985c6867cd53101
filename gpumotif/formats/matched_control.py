"""Windows of a genome that are like the input's intervals in length and GC, and overlap none of them."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gpumotif.formats.genome_tiles import Tile, TileSample
from gpumotif.model.origins import blocks_of
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, counted

_WINDOWS_PER_INTERVAL = 4
_CANDIDATES_PER_WINDOW = 6  # at least: in a small genome, fewer windows can be matched more closely
# Only about one window in a hundred of a mammal's genome is as rich in GC as a promoter.
_CANDIDATES_PER_INTERVAL = 300
_SAMPLED_LETTERS = 20_000_000, 100_000_000  # at least, and at most
_SHORTEST_TILE = 10_000
_LENGTH_CLASS_RATIO = 1.15  # between the longest and the shortest intervals that share candidates


def tile_sample(lengths: Sequence[int], seed: int) -> TileSample:
    """Of enough of the genome to match intervals of these lengths."""
    letters = int(np.clip(_CANDIDATES_PER_INTERVAL * sum(lengths), *_SAMPLED_LETTERS))
    length = max(_SHORTEST_TILE, 4 * max(lengths))
    return TileSample(max(letters // length, 1), length, seed)


def matched_control(
    sequences: Sequences, tiles: list[Tile], mask_lowercase: bool, seed: int, note: Note
) -> Sequences | None:
    """The `sequences` must know their origins. There is none if the genome has no room."""
    rng = np.random.default_rng(seed)
    pool, is_free = _pool(sequences, tiles, mask_lowercase)
    targets = np.flatnonzero(sequences.lengths > 0)
    lengths = sequences.lengths[targets]
    classes = (np.log(lengths) / np.log(_LENGTH_CLASS_RATIO)).astype(int)
    target_gc = _gc(sequences.codes, sequences.starts[targets], lengths)

    # Each class of lengths gets a part of the pool, in proportion to its letters.
    shares = np.bincount(classes, lengths) / lengths.sum()
    bounds = np.rint(np.append(0, shares.cumsum()) * len(pool.codes)).astype(int)
    firsts = []
    sizes = []
    for one in np.unique(classes).tolist():
        own = np.flatnonzero(classes == one)
        longest = int(lengths[own].max())
        candidates = _free_windows(is_free[bounds[one] : bounds[one + 1]], longest) + bounds[one]
        affordable = max(len(candidates) // _CANDIDATES_PER_WINDOW, len(own))
        count = min(_WINDOWS_PER_INTERVAL * len(own), affordable, len(candidates))
        wanted = np.resize(rng.permutation(own), count)
        candidates = rng.permutation(candidates)
        gc = _gc(pool.codes, candidates, np.full(len(candidates), longest))
        firsts.append(candidates[nearest_distinct(target_gc[wanted], gc)])
        sizes.append(lengths[wanted])
    if not sum(map(len, firsts)):
        return None
    control = pool.stretches(np.concatenate(firsts), np.concatenate(sizes))
    control_gc = _gc(control.codes, control.starts[:-1], control.lengths)
    note(
        f"the control is {counted(len(control), 'window')} of the genome, apart from the input and "
        f"matched to it in length and GC ({control_gc.mean():.1%} for {target_gc.mean():.1%}), with seed {seed}"
    )
    return control


def nearest_distinct(targets: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """For each target, the index of a candidate of its own that is near it in value.

    Targets that want the same one spread out from it, both upwards and downwards.
    """
    order = np.argsort(candidates, kind="stable")
    by_value = np.argsort(targets, kind="stable")
    ascending = candidates[order]
    sides = (ascending.searchsorted(targets[by_value], side) for side in ("left", "right"))
    steps = np.arange(len(targets))
    # With its step taken off, a choice need only not fall from one target to the next.
    ideal = sum(sides) // 2 - steps
    pushed_up = np.maximum.accumulate(ideal)
    pushed_down = np.minimum.accumulate(ideal[::-1])[::-1]
    places = ((pushed_up + pushed_down) // 2).clip(0, len(candidates) - len(targets)) + steps
    chosen = np.empty(len(targets), int)
    chosen[by_value] = order[places]
    return chosen


def _pool(
    sequences: Sequences, tiles: list[Tile], mask_lowercase: bool
) -> tuple[Sequences, np.ndarray]:
    """The tiles, and which of their positions have a known letter that is not the input's."""
    alphabet = sequences.alphabet
    text = b"".join(tile.text + b"N" for tile in tiles)
    starts = np.cumsum([0, *(len(tile.text) + 1 for tile in tiles)])
    is_free = np.frombuffer(text.translate(alphabet.code_table()), np.uint8) < alphabet.size
    codes = np.frombuffer(text.translate(alphabet.code_table(mask_lowercase)), np.uint8)

    taken: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for origin, length in zip(sequences.origins or (), sequences.lengths.tolist(), strict=True):
        taken[origin.chromosome] += [(it.start, it.stop) for it in blocks_of(origin, length)]
    blocks = {chromosome: np.array(own) for chromosome, own in taken.items()}
    for tile, first in zip(tiles, starts.tolist(), strict=False):
        inside = (blocks.get(tile.chromosome, np.empty((0, 2), int)) - tile.start).clip(
            0, len(tile.text)
        )
        for start, stop in inside[inside[:, 0] < inside[:, 1]].tolist():
            is_free[first + start : first + stop] = False
    return Sequences([""] * len(tiles), codes.clip(max=alphabet.size), starts, alphabet), is_free


def _free_windows(is_free: np.ndarray, length: int) -> np.ndarray:
    """The starts of as many as fit side by side."""
    starts, stops = np.flatnonzero(np.diff(is_free, prepend=False, append=False)).reshape(-1, 2).T
    counts = (stops - starts) // length
    numbers = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    return np.repeat(starts, counts) + numbers * length


def _gc(codes: np.ndarray, firsts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Of each window's known letters."""
    fractions = np.zeros(len(firsts))
    for length in np.unique(lengths).tolist():
        own = lengths == length
        windows = np.lib.stride_tricks.sliding_window_view(codes, length)[firsts[own]]
        strong = np.count_nonzero((windows == 1) | (windows == 2), axis=1)
        fractions[own] = strong / np.count_nonzero(windows < 4, axis=1).clip(1)
    return fractions

"""Sequences made ready for refinement, and the sites that a model has in them."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpumotif.compute.cpu.box_links import clear_runs
from gpumotif.compute.cpu.complexity import background_bits
from gpumotif.compute.cpu.maximize import ColumnPrior
from gpumotif.compute.cpu.mixture import chain_scores
from gpumotif.compute.mixture import IMPOSSIBLE, MATRIX_UNITS, PADDING, UNITS, Models, Track
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places
from gpumotif.stats.background import Background

PIECE = 1_000
_LIKELY = 0.5
_WINDOW = 16
_MOST_TO_AVERAGE = 1_000_000


class Calls(NamedTuple):
    places: Places
    bits: np.ndarray  # each site's log-odds


@dataclass(frozen=True, eq=False)
class Field:
    sequences: Sequences
    both_strands: bool
    background: Background
    surprise: np.ndarray  # see `Track`

    @classmethod
    def of(
        cls,
        sequences: Sequences,
        both_strands: bool,
        background: Background,
    ) -> "Field":
        bits, in_repeat = background_bits(sequences.codes, background.chain)
        frequency_bits = np.append(np.log2(background.frequencies), 0).astype(np.float32)
        surprise = frequency_bits[sequences.codes] - bits
        visible = (sequences.codes < 4) & ~in_repeat
        surprise -= np.float32(_misfit(surprise[visible][:_MOST_TO_AVERAGE]))
        running = np.rint(np.cumsum(surprise, dtype=float) * UNITS).astype(np.int64)
        field = cls(
            sequences,
            both_strands,
            background,
            np.pad(running.astype(np.int16), (PADDING + 1, PADDING - 1)),
        )
        in_repeat[field.group_starts[1:] - 1] = True  # so that no site lies in two groups
        return field.hiding(in_repeat)

    def hiding(self, hidden: np.ndarray) -> "Field":
        return dataclasses.replace(self, sequences=self.sequences.masked(hidden))

    def without(self, places: Places) -> "Field":
        edges = np.zeros(len(self.sequences.codes) + 1, np.int16)
        np.add.at(edges, places.boxes[..., 0], 1)
        np.add.at(edges, places.boxes[..., 1], -1)
        return self.hiding(edges.cumsum(dtype=np.int16)[:-1] > 0)

    @cached_property
    def group_starts(self) -> np.ndarray:
        """Of the sequences. Very long ones are cut, since they will have more than one site."""
        starts = self.sequences.starts
        cuts = [
            np.arange(starts[at], starts[at + 1] - PIECE, PIECE)
            for at in np.flatnonzero(np.diff(starts) > 3 * PIECE + 1)
        ]
        return np.unique(np.concatenate([starts, *cuts])) if cuts else starts

    @cached_property
    def track(self) -> Track:
        codes = np.pad(self.sequences.codes, PADDING, constant_values=4)
        return Track.of(
            codes,
            clear_runs(codes),
            self.surprise,
            self.group_starts + PADDING,
            1 + self.both_strands,
        )

    @cached_property
    def prior(self) -> ColumnPrior:
        return ColumnPrior.around(self.background.frequencies)

    @cached_property
    def letters(self) -> int:
        return int(np.count_nonzero(self.sequences.codes < 4))

    def threshold(self, model: Models) -> float:
        """The log-odds at which a place is as likely to be a site as not, in bits."""
        return math.log2(max(self.letters, 1) * self.track.strands / max(model.sites[0], 1))

    def best_bits(self, model: Models) -> np.ndarray:
        """Of each sequence."""
        starts = chain_scores(self.track, model)[:, 0, PADDING:-PADDING].max(axis=0)
        return np.maximum.reduceat(starts, self.sequences.starts[:-1]) / UNITS + _best_bits(model)

    def sites(self, model: Models, threshold: float) -> Calls:
        """Those that reach the threshold, and those that a sequence surely has. None overlap."""
        chains = chain_scores(self.track, model)
        least = (threshold - _best_bits(model)) * UNITS
        leeway = 6 * UNITS if model.per_sequence[0] else 0
        strands, at = np.nonzero(chains[:, 0] > max(least - leeway, IMPOSSIBLE))
        scores = chains[strands, 0, at].astype(int)
        record = self.sequences.index_at(at - PADDING)
        weights = np.exp2((scores - least) / UNITS)
        empty = len(self.sequences) / max(model.sites[0], 1) - 1
        absent = (
            max(empty, 0) * max(model.sites[0], 1) * self.sequences.lengths / max(self.letters, 1)
        )
        is_sure = weights > _LIKELY * (np.bincount(record, weights, len(absent)) + absent)[record]
        kept = (scores >= least) | is_sure
        places = _traced(self.track, model, chains, strands[kept], at[kept])
        apart = _apart(places, scores[kept])
        return Calls(places.take(apart), scores[kept][apart] / UNITS + _best_bits(model))


def _misfit(surprise: np.ndarray) -> float:
    """Bits a letter that a box of blank columns would gain, only because the background is imperfect."""
    windows = (
        surprise[: len(surprise) // _WINDOW * _WINDOW].reshape(-1, _WINDOW).sum(axis=1, dtype=float)
    )
    return max(math.log2(np.exp2(windows.clip(max=6)).mean()) / _WINDOW, 0) if len(windows) else 0


def _best_bits(model: Models) -> float:
    boxes = zip(model.scores[0], model.widths[0, : model.boxes[0]], strict=False)
    return sum(int(scores[:width].max(axis=1).sum()) for scores, width in boxes) / MATRIX_UNITS


def _traced(
    track: Track, model: Models, chains: np.ndarray, strands: np.ndarray, at: np.ndarray
) -> Places:
    """Follow each site's best gaps from its leftmost box."""
    count, spans = int(model.boxes[0]), []
    for place in range(count):
        box = np.where(strands, count - 1 - place, place)
        end = at + model.widths[0, box]
        spans.append(np.column_stack([at, end]))
        if place + 1 < count:
            gap, lengths = box - strands, np.arange(model.gap_scores.shape[2])
            shortest, longest = model.gap_ranges[0, gap].T[..., None]
            allowed = (
                (shortest <= lengths)
                & (lengths <= longest)
                & (lengths < (track.clear[at] - (end - at))[:, None])
            )
            rest = (
                chains[strands[:, None], place + 1, end[:, None] + lengths]
                + model.gap_scores[0, gap]
            )
            at = end + np.where(allowed, rest, 4 * IMPOSSIBLE).argmax(axis=1)
    return Places(np.stack(spans, axis=1) - PADDING, strands.astype(bool))


def _apart(places: Places, scores: np.ndarray) -> np.ndarray:
    """The best sites that overlap no better one that was kept."""
    starts, ends = places.boxes[:, 0, 0].tolist(), places.boxes[:, -1, 1].tolist()
    taken, kept = bytearray(max(ends, default=0)), []
    for index in np.argsort(-scores, kind="stable").tolist():
        if taken.find(1, starts[index], ends[index]) < 0:
            taken[starts[index] : ends[index]] = b"\1" * (ends[index] - starts[index])
            kept.append(index)
    return np.array(kept, np.int64)

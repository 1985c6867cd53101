"""A batch of units, as enough tasks to give every warp of a card one.

A unit is first split into longer prefixes. If even whole stems, the models without their tails, are too few,
then each task counts only a slice of the sequences, and the slices' supports are added up afterwards.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.box_links import TAIL_LETTERS, Shapes, Text, tail_letters

# The `Task` of box_links.cu. Its last two fields are addresses on the card.
_FIELDS = "shape depth prefix first stop first_tail tail_stop supports given"
TASK = np.dtype([(name, np.int64) for name in _FIELDS.split()])
TAILS_AT_A_TIME = 1_024  # those of six letters with one first letter, or all that are shorter


class TaskPlan(NamedTuple):
    prefixes: np.ndarray  # of `TASK`s, each for all the sequences
    slices: int
    splits_tails: bool

    @classmethod
    def of(cls, text: Text, shapes: Shapes, units: range, warps: int) -> "TaskPlan":
        shape, prefix = np.divmod(np.arange(units.start, units.stop), 4**shapes.unit_depth)
        tasks = whole_tasks(text, shape, shapes.unit_depth, prefix)
        own = shapes.each[shape[0] : shape[-1] + 1]
        stems = np.array([sum(it.lengths) - tail_letters(it) for it in own])
        first_letters = np.array([4 if tail_letters(it) == TAIL_LETTERS else 1 for it in own])
        tasks["tail_stop"] = first_letters[shape - shape[0]]
        while (can_grow := tasks["depth"] < stems[tasks["shape"] - shape[0]]).any():
            if (
                2 * len(tasks) > warps
            ):  # each further letter repeats the scan of the text four times
                return cls(tasks, 1, False)
            longer = tasks[can_grow].repeat(4)
            longer["depth"] += 1
            longer["prefix"] = 4 * longer["prefix"] + np.arange(len(longer)) % 4
            tasks = np.concatenate([tasks[~can_grow], longer])
        wanted = -(-warps // len(tasks))
        sequences = _sequence_count(text)
        return cls(tasks, min(wanted, sequences), wanted > sequences)

    @property
    def is_sliced(self) -> bool:
        return self.slices > 1 or self.splits_tails

    @property
    def tails(self) -> int:
        """The length of a slice's row of supports."""
        return TAILS_AT_A_TIME * int(self.prefixes["tail_stop"].max())

    def sliced(self, text: Text, supports: int) -> np.ndarray:
        """`supports` is the address of an array [prefix, slice, tail] of 32 bits."""
        first_sequences = np.arange(self.slices + 1) * _sequence_count(text) // self.slices
        bounds = text.strand_of.searchsorted((first_sequences * text.strands).astype(np.int32))
        tasks = self.prefixes.repeat(self.slices)
        tasks["first"] = np.resize(bounds[:-1], len(tasks))
        tasks["stop"] = np.resize(bounds[1:], len(tasks))
        tasks["supports"] = supports + 4 * self.tails * np.arange(len(tasks))
        if not self.splits_tails:
            return tasks
        by_letter = []
        for letter in range(4):
            some = tasks[tasks["tail_stop"] > letter]
            some["first_tail"] = letter
            some["tail_stop"] = letter + 1
            by_letter.append(some)
        return np.concatenate(by_letter)


def whole_tasks(text: Text, shape: np.ndarray | int, depth: int, prefix: np.ndarray) -> np.ndarray:
    tasks = np.zeros(len(prefix), TASK)
    tasks["shape"] = shape
    tasks["depth"] = depth
    tasks["prefix"] = prefix
    tasks["stop"] = len(text.ahead)
    return tasks


def _sequence_count(text: Text) -> int:
    return (int(text.strand_of[-1]) + 1) // text.strands

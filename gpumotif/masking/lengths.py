"""Sequences cut so that two sets can be compared: a longer one has more sites by chance."""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.model.parameters import PIECE_LENGTH
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note

_GOLDEN_RATIO = (1 + 5**0.5) / 2
_KOLMOGOROV_CRITICAL = 1.95  # two samples of one distribution pass it once in a thousand times
# A peptide's place in its protein is part of its motifs, so proteins are cut only where they must be.
_LEAST_PROTEIN_DISTANCE = 0.5
# Beyond both of these, more pieces of a control would add time, and next to no power.
_TIMES_THE_INPUT = 20
_LETTERS = 5_000_000
# A control of fewer records, or of records so many times longer than the input's, is a genome or the like.
_FEWEST_REGIONS = 20
_MOST_LENGTH_RATIO = 10
_COMPARED_LETTERS = 2_000_000
_CHANCE_Z = 3  # which a few of the thousands of k-mers reach
_CLEARLY_MORE_ALIKE = 2


class KeptPart(NamedTuple):
    """What is kept of a record that is too long, as the fractions of its surplus that go from each place."""

    name: str
    from_start: float
    from_middle: float


CENTRE = KeptPart("centres", 0.5, 0)
END = KeptPart("ends", 1, 0)
_PARTS = (CENTRE, END, KeptPart("starts", 0, 0), KeptPart("starts and ends", 0, 1))


def comparable_control(
    sequences: Sequences, control: Sequences, usual_part: KeptPart, seed: int, note: Note
) -> Sequences:
    """Return the control with the input's lengths, and with the sites that belong to its records' layout."""
    if not (control.lengths.any() and sequences.lengths.any()):
        return control
    if not lengths_differ(sequences, control):
        return control
    lengths = sequences.lengths[sequences.lengths > 0]
    own_lengths = control.lengths[control.lengths > 0]
    most_letters = max(_TIMES_THE_INPUT * int(lengths.sum()), _LETTERS)
    longest_region = max(_MOST_LENGTH_RATIO * lengths.mean(), 3 * PIECE_LENGTH)
    if len(own_lengths) < _FEWEST_REGIONS or own_lengths.mean() > longest_region:
        comparable = tiled(control, lengths, most_letters, seed)
        how = "it was cut into pieces of the input's lengths"
    else:
        choices = {it: resized(control, lengths, it, most_letters, seed) for it in _PARTS}
        part = _most_like(sequences, choices, usual_part)
        comparable = choices[part]
        how = f"its longer ones were cut down to their {part.name}, and its shorter ones filled up"
    note(
        f"the control's sequences average {own_lengths.mean():,.0f} letters and the input's "
        f"{lengths.mean():,.0f}, and their lengths differ, so {how}; control_share is of those"
    )
    return comparable


def lengths_differ(sequences: Sequences, control: Sequences) -> bool:
    """By the two-sample Kolmogorov-Smirnov test; or if the two ranges do not even meet."""
    ours, theirs = (np.sort(it.lengths[it.lengths > 0]) for it in (sequences, control))
    every = np.union1d(ours, theirs)
    our_cdf, their_cdf = (it.searchsorted(every, "right") / len(it) for it in (ours, theirs))
    distance = np.abs(our_cdf - their_cdf).max()
    critical = _KOLMOGOROV_CRITICAL * math.sqrt(1 / len(ours) + 1 / len(theirs))
    if not sequences.alphabet.is_nucleic:
        critical = max(critical, _LEAST_PROTEIN_DISTANCE)
    return bool(distance >= min(critical, 1))


def tiled(control: Sequences, lengths: np.ndarray, most_letters: int, seed: int) -> Sequences:
    """Return its records joined end to end, and cut into pieces that have these lengths; or a sample of those."""
    rng = np.random.default_rng(seed)
    joined = Sequences.join([""], [control.codes[~control.is_separator]], control.alphabet)
    letters = int(joined.lengths[0])
    in_turn = rng.permutation(lengths).clip(max=letters)
    wanted = np.tile(in_turn, letters // in_turn.sum() + 1)
    ends = wanted.cumsum()
    order = rng.permutation(ends.searchsorted(letters, "right"))
    chosen = np.sort(order[: wanted[order].cumsum().searchsorted(most_letters) + 1])
    return joined.stretches((ends - wanted)[chosen], wanted[chosen])


def resized(
    control: Sequences, lengths: np.ndarray, part: KeptPart, most_letters: int, seed: int
) -> Sequences:
    """Give each record the length that has its rank among these, for as many records as there are letters.

    One that is too short stays whole, and is filled up with letters that the others do not use.
    """
    records = np.random.default_rng(seed).permutation(np.flatnonzero(control.lengths))
    ranks = control.lengths[records].argsort(kind="stable").argsort()
    wanted = np.sort(lengths)[(2 * ranks + 1) * len(lengths) // (2 * len(records))]
    letters = min(int(control.lengths.sum()), most_letters)
    count = max(int(wanted.cumsum().searchsorted(letters, "right")), 1)
    records = records[:count]
    wanted = wanted[:count]

    kept = np.minimum(control.lengths[records], wanted)
    surplus = control.lengths[records] - kept
    first_half = control.starts[records] + (part.from_start * surplus).astype(int)
    second_half = first_half + kept // 2 + (part.from_middle * surplus).astype(int)
    halves = np.column_stack([first_half, first_half + kept // 2, second_half])
    halves = np.column_stack([halves, second_half + kept - kept // 2])
    is_spare = ~control.is_separator
    rows = []
    for first, middle, second, stop in halves.tolist():
        is_spare[first:middle] = is_spare[second:stop] = False
        rows.append(np.append(control.codes[first:middle], control.codes[second:stop]))
    fillings = np.split(control.codes[is_spare], (wanted - kept).cumsum())
    return Sequences.join([""] * count, list(map(np.append, rows, fillings)), control.alphabet)


def _most_like(
    sequences: Sequences, choices: dict[KeptPart, Sequences], usual: KeptPart
) -> KeptPart:
    """Peaks have their sites at the centre, and UTRs or introns near an end. To cut those off would make a motif."""
    ours, our_count = _kmer_presence(sequences)

    def distance(part: KeptPart) -> float:
        """Sum, over the k-mers, the part of z that chance would not give, for an excess in the input."""
        theirs, their_count = _kmer_presence(choices[part])
        pooled = (ours + theirs + 1) / (our_count + their_count + 2)
        spread = np.sqrt(pooled * (1 - pooled) * (1 / our_count + 1 / their_count))
        z_scores = (ours / our_count - theirs / their_count) / spread
        excess = (z_scores - _CHANCE_Z).clip(0).sum()
        return round(excess + (0 if part == usual else _CLEARLY_MORE_ALIKE), 6)

    return min(choices, key=distance)


def _kmer_presence(sequences: Sequences) -> tuple[np.ndarray, int]:
    """Return how many sequences of a sample have each k-mer, and the sample's size."""
    sample = sequences.sample(_COMPARED_LETTERS)
    size = sample.alphabet.size
    length = 6 if sample.alphabet.is_nucleic else 3
    codes = np.append(sample.codes, np.full(length - 1, size, np.uint8))
    keys = np.arange(len(sample)).repeat(sample.lengths + 1)  # the sequence, and then the letters
    is_whole = np.ones(len(keys), bool)
    for column in (codes[at : at + len(keys)] for at in range(length)):
        keys = keys * size + column
        is_whole &= column < size
    keys = np.sort(keys[is_whole])
    distinct = keys[np.diff(keys, prepend=-1) > 0]
    return np.bincount(distinct % size**length, minlength=size**length), len(sample)


def piece_bounds(sequences: Sequences, longest: int, piece: int) -> tuple[np.ndarray, np.ndarray]:
    """Starts and lengths, with each sequence of over `longest` letters in even pieces of about `piece`.

    Empty sequences are left out. Each sequence's cuts are shifted by up to a quarter of a piece, or a motif at
    the centre of equal windows would be cut in all of them.
    """
    lengths = sequences.lengths
    counts = np.where(lengths > longest, np.rint(lengths / piece).astype(int), lengths > 0)
    owner = np.repeat(np.arange(len(lengths)), counts)
    number = np.arange(len(owner)) - (counts.cumsum() - counts)[owner]
    golden_fractions = np.arange(len(lengths)) * _GOLDEN_RATIO % 1  # evenly spread from 0 to 1
    shifts = ((golden_fractions - 0.5) * piece / 2).astype(int)[owner]
    firsts, stops = (
        cut * lengths[owner] // counts[owner] + shifts * (cut % counts[owner] > 0)
        for cut in (number, number + 1)
    )
    return sequences.starts[owner] + firsts, stops - firsts

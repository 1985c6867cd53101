"""Sequences cut so that two sets can be compared: a longer one has more sites by chance."""

import math

import numpy as np

from gpumotif.model.sequences import Sequences

_KOLMOGOROV_CRITICAL = 1.95  # two samples of one distribution pass it once in a thousand times
# A peptide's place in its protein is part of its motifs, so proteins are cut only where they must be.
_LEAST_PROTEIN_DISTANCE = 0.5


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


def cut_like(control: Sequences, lengths: np.ndarray, most_letters: int, seed: int) -> Sequences:
    """Its records joined end to end, and cut into pieces that have these lengths; or a sample of those."""
    rng = np.random.default_rng(seed)
    # Records that are sorted by score would put the best of them into the same pieces.
    records = [control[index] for index in rng.permutation(len(control)).tolist()]
    joined = Sequences.join([""], [np.concatenate(records)], control.alphabet)
    letters = int(joined.lengths[0])
    in_turn = rng.permutation(lengths[lengths > 0]).clip(max=letters)
    wanted = np.tile(in_turn, letters // in_turn.sum() + 1)
    ends = wanted.cumsum()
    order = rng.permutation(ends.searchsorted(letters, "right"))
    chosen = np.sort(order[: wanted[order].cumsum().searchsorted(most_letters) + 1])
    return joined.stretches((ends - wanted)[chosen], wanted[chosen])


def piece_bounds(sequences: Sequences, longest: int, piece: int) -> tuple[np.ndarray, np.ndarray]:
    """Starts and lengths, with each sequence of over `longest` letters in even pieces of about `piece`.

    Empty sequences are left out.
    """
    lengths = sequences.lengths
    counts = np.where(lengths > longest, np.rint(lengths / piece).astype(int), lengths > 0)
    owner = np.repeat(np.arange(len(lengths)), counts)
    number = np.arange(len(owner)) - (counts.cumsum() - counts)[owner]
    firsts, stops = (it * lengths[owner] // counts[owner] for it in (number, number + 1))
    return sequences.starts[owner] + firsts, stops - firsts

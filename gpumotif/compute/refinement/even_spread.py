"""Where sites would start by chance, given each sequence's length and its masked letters."""

import functools

import numpy as np

from gpumotif.compute.mixture import ONE, PADDING, PaddedSequences
from gpumotif.compute.native import kernel
from gpumotif.compute.windows import edges_of_runs
from gpumotif.model.threads import in_parts


def chance_offsets(padded: PaddedSequences) -> np.ndarray:
    """[anchor, span, offset]: the fraction of evenly spread sites of that span that start before it."""
    steps = np.zeros((len(padded.shifts), min(padded.offsets, PADDING), padded.offsets + 1))
    # The runs of unambiguous letters, and each sequence's first.
    firsts, stops = edges_of_runs(padded.codes).reshape(-1, 2).T.copy()
    lengths = stops - firsts
    runs = np.searchsorted(firsts, padded.starts)
    lone = np.flatnonzero(np.diff(runs) == 1)
    several = np.flatnonzero(np.diff(runs) > 1)
    for shifts, of_anchor in zip(padded.shifts, steps, strict=True):
        offsets = firsts + np.repeat(shifts - padded.starts[:-1], np.diff(runs))
        # Sequences of one run that lie alike are added once.
        alike = offsets[runs[lone]] * padded.offsets + lengths[runs[lone]]
        _, first, which = np.unique(alike, return_index=True, return_inverse=True)
        chosen = np.append(lone[first], several)
        weights = np.append(np.bincount(which, padded.weights[lone]), padded.weights[several]) / ONE
        bounds = np.column_stack([runs[chosen], runs[chosen + 1]])
        add_spans = functools.partial(_add_runs, bounds, weights, offsets, lengths, of_anchor)
        in_parts(add_spans, len(of_anchor), len(chosen) * len(of_anchor))
    chances = steps.cumsum(axis=2).clip(0).cumsum(axis=2)
    return chances / np.maximum(chances[..., -1:], 1e-9)


@kernel
def _add_runs(
    runs: np.ndarray,
    weights: np.ndarray,
    offsets: np.ndarray,
    lengths: np.ndarray,
    steps: np.ndarray,
    first_span: int,
    end_of_spans: int,
) -> None:
    """A sequence has the unambiguous runs from and up to those in its row, and sites to spread over them."""
    for sequence in range(len(runs)):
        for span in range(max(first_span, 1), end_of_spans):
            places = 0
            for run in range(runs[sequence, 0], runs[sequence, 1]):
                places += max(lengths[run] - span + 1, 0)
            if not places:
                break
            chance = weights[sequence] / places
            for run in range(runs[sequence, 0], runs[sequence, 1]):
                if lengths[run] >= span:
                    steps[span, offsets[run] + 1] += chance
                    steps[span, offsets[run] + lengths[run] - span + 2] -= chance

"""The accuracy measures of Tompa et al. (2005)."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

Interval = tuple[str, int, int]

_SITE_OVERLAP = 0.25  # of the known site


def accuracy(
    predicted: Iterable[Interval], known: Iterable[Interval], letters: int | None
) -> dict[str, float]:
    """Each letter and each distinct site counts once. A ratio of nothing to nothing is NaN."""
    by_sequence: dict[str, tuple[set[tuple[int, int]], ...]] = defaultdict(lambda: (set(), set()))
    for side, sites in enumerate((predicted, known)):
        for name, start, end in sites:
            by_sequence[name][side].add((start, end))
    tp = fp = fn = found = missed = false = 0
    for sides in by_sequence.values():
        ours, theirs = (np.array(sorted(side), np.int64).reshape(-1, 2) for side in sides)
        either = _covered(np.concatenate([ours, theirs]))
        tp += _covered(ours) + _covered(theirs) - either
        fp += either - _covered(theirs)
        fn += either - _covered(ours)
        is_true, longest = np.zeros(len(ours), bool), np.diff(ours).max(initial=0)
        for start, end in theirs.tolist():
            near = slice(*np.searchsorted(ours[:, 0], [start - longest, end]))
            hits = np.minimum(ours[near, 1], end) - np.maximum(
                ours[near, 0], start
            ) >= _SITE_OVERLAP * (end - start)
            is_true[near] |= hits
            found, missed = found + bool(hits.any()), missed + (not hits.any())
        false += int(np.count_nonzero(~is_true))
    tn = math.nan if letters is None else letters - tp - fp - fn
    site_sn, site_ppv = _ratio(found, found + missed), _ratio(found, found + false)
    return {
        "nSn": _ratio(tp, tp + fn),
        "nPPV": _ratio(tp, tp + fp),
        "nSp": _ratio(tn, tn + fp),
        "nPC": _ratio(tp, tp + fn + fp),
        "nCC": _ratio(tp * tn - fn * fp, math.sqrt((tp + fn) * (tn + fp) * (tp + fp) * (tn + fn))),
        "sSn": site_sn,
        "sPPV": site_ppv,
        "sASP": (site_sn + site_ppv) / 2,
    }


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def _covered(intervals: np.ndarray) -> int:
    starts, ends = intervals[np.argsort(intervals[:, 0])].T
    reached = np.maximum.accumulate(np.append(0, ends))
    return int((reached[1:] - np.maximum(starts, reached[:-1])).clip(0).sum())

"""The table of which shapes each itemset holds."""

import numpy as np

from gpumotif.compute.submotifs import SegmentShapes, Submotifs
from gpumotif.model.errors import InputError

_MOST_TABLE_ENTRIES = 30_000_000


def shapes_for(rule: Submotifs) -> SegmentShapes:
    """All choices of segments that are each a submotif long at least, and that cover enough."""
    count = rule.window - rule.length + 1
    every = np.arange(2**count, dtype=np.int32)
    covers = np.bitwise_or.reduce([every << shift for shift in range(rule.length)])
    columns = np.flatnonzero(np.bincount(covers))
    columns = columns[np.bitwise_count(columns) >= max(rule.coverage, 1)]
    needs = np.bitwise_and.reduce([columns >> shift for shift in range(rule.length)])
    if (2.0 ** (count - np.bitwise_count(needs).astype(int))).sum() > _MOST_TABLE_ENTRIES:
        raise InputError(
            "this setting allows too many shapes; "
            "raise the coverage or the submotif length, or shorten the motif"
        )
    # Each shape is within every superset of its itemset: double the list for each item it can lack.
    owners, within = (
        needs.astype(np.uint16 if count <= 16 else np.uint32),
        np.arange(len(needs), dtype=np.uint32),
    )
    for bit in range(count):
        lacking = np.flatnonzero(owners & 1 << bit == 0)
        owners, within = (
            np.append(owners, owners[lacking] | 1 << bit),
            np.append(within, within[lacking]),
        )
    within = within[np.argsort(owners, kind="stable")]
    return SegmentShapes(
        columns.astype(np.int64),
        np.append(0, np.bincount(owners, minlength=len(every)).cumsum()).astype(np.uint32),
        within,
    )

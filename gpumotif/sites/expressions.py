"""The sites of a pattern with several forms, or tied to an end, from those of its plain forms."""

from collections.abc import Sequence

import numpy as np

from gpumotif.model.expressions import Form
from gpumotif.model.sites import Places, Sites


def lies_where_it_must(form: Form, sites: Sites, ends: np.ndarray) -> np.ndarray:
    """`ends` has those of the records. On the reverse strand, a sequence starts at its right."""
    boxes, reverse = sites.places
    at_left = boxes[:, 0, 0] == 0
    at_right = boxes[:, -1, 1] == ends[sites.record]
    is_fit = np.ones(len(sites), bool)
    if form.at_start:
        is_fit &= np.where(reverse, at_right, at_left)
    if form.at_end:
        is_fit &= np.where(reverse, at_left, at_right)
    return is_fit


def merged(of_each_form: Sequence[Sites]) -> Sites:
    """Forms differ in their boxes, so a site is its whole span. Of those with one span the best stays."""

    def as_spans(sites: Sites) -> Sites:
        boxes, reverse = sites.places
        spans = np.stack([boxes[:, :1, 0], boxes[:, -1:, 1]], axis=2)
        columns = sites.scores, sites.p_values, sites.texts
        return Sites(sites.records, sites.record, Places(spans, reverse), *columns)

    sites = Sites.joined([as_spans(one) for one in of_each_form])
    starts, stops = sites.places.boxes[:, 0].T
    sites = sites.take(
        np.lexsort((sites.places.reverse, sites.p_values, stops, starts, sites.record))
    )
    keys = np.column_stack([sites.record, sites.places.boxes[:, 0]])
    return sites.take(np.flatnonzero(np.diff(keys, axis=0, prepend=-1).any(axis=1)))

"""What is reported of a spaced motif: its score beta + sigma, and its sites."""

import math
from dataclasses import replace

import numpy as np

from gpumotif.finders.spaced.instances import SPACER, BitPlanes, chances_by_errors, segments_of
from gpumotif.finders.spaced.significance import Judged
from gpumotif.model.matcher import Matcher
from gpumotif.model.motif import Profile
from gpumotif.model.parameters import CALL_POSTERIOR
from gpumotif.model.sites import Places, Sites
from gpumotif.stats.background import Background


def score(text: BitPlanes, background: Background, motif: Judged) -> float:
    """Equations 2.1 and 2.2."""
    found = motif.instances
    places = text.places_in_each(motif.letters)
    chances = _chances(text, background, motif.letters)
    beta = math.log(len(found.starts) / (chances[found.errors.max()] * places.sum()))
    order = np.argsort(found.errors, kind="stable")
    owners = text.stranded.sequences.index_at(found.starts[order])
    records, firsts = np.unique(owners, return_index=True)
    fewest_errors = found.errors[order][firsts]
    sigma = -np.log(chances[fewest_errors] * places[records]).sum()
    return round(beta + float(sigma), 6)


def profile_of(
    text: BitPlanes, background: Background, motif: Judged, quorum: int
) -> tuple[Profile, int]:
    """Of a motif that was judged in this text, and with its support.

    A site's score is its matches, and the matrix shows the spacers' letters too.
    """
    stranded = text.stranded
    letters = motif.letters
    found = motif.instances
    records = stranded.sequences.index_at(found.starts)
    is_site = _are_sites(motif, records, quorum)
    support = len(np.unique(records[is_site]))
    whole = found.places(len(letters)).take(is_site)
    is_palindrome = stranded.both_strands and len(text.strands(letters)) == 1
    is_listed = stranded.listed_once(whole, is_palindrome)
    whole = whole.take(is_listed)
    errors = found.errors[is_site][is_listed]
    segments = segments_of(letters)
    offsets = np.where(whole.reverse[:, None], len(letters) - segments[:, 1], segments[:, 0])
    places = Places.of(
        whole.boxes[:, :, 0] + offsets, np.diff(segments).ravel().tolist(), whole.reverse
    )
    matches = float(np.count_nonzero(letters != SPACER)) - errors
    p_values = _chances(text, background, letters)[errors]
    sites = Sites.found_in(stranded.sequences, stranded.records, places, matches, p_values)
    matrix = stranded.box_counts(whole, [len(letters)])[0] / len(errors)
    matcher = _matcher_of(letters, places, stranded.sequences.codes)
    matcher = replace(matcher, is_one_strand=not stranded.both_strands)
    return Profile(matrix, tuple(map(tuple, segments.tolist())), sites, matcher), support


def _matcher_of(letters: np.ndarray, sites: Places, codes: np.ndarray) -> Matcher:
    """Return one that allows as many mismatches as the sites have, in each segment and in all."""
    segments = segments_of(letters)
    words = [letters[start:end] for start, end in segments.tolist()]
    errors = np.array(
        [(sites.letters(codes, at, len(it)) != it).sum(axis=1) for at, it in enumerate(words)]
    )
    boxes = [np.eye(4, dtype=np.int64)[it] for it in words]
    gaps = [(it,) for it in (segments[1:, 0] - segments[:-1, 1]).tolist()]
    return Matcher(boxes, gaps, int(errors.sum(axis=0).max()), errors.max(axis=1).tolist())


def _are_sites(motif: Judged, records: np.ndarray, quorum: int) -> np.ndarray:
    """Those that are more likely than not, or have the fewest errors of all; and enough to meet the quorum."""
    starts, _, errors = motif.instances
    # The two strands of one place are one site, and the likelier stands for it.
    likeliest_first = np.argsort(-motif.posteriors.round(9), kind="stable")
    _, firsts, place = np.unique(starts[likeliest_first], return_index=True, return_inverse=True)
    at_place = np.bincount(place, motif.posteriors[likeliest_first])
    is_site = errors == errors.min()
    is_site[likeliest_first[firsts]] |= at_place.round(9) > CALL_POSTERIOR

    _, firsts = np.unique(records[likeliest_first], return_index=True)
    best_of_each = likeliest_first[np.sort(firsts)]
    spare = best_of_each[~np.isin(records[best_of_each], records[is_site])]
    missing = quorum - (len(best_of_each) - len(spare))
    is_site[spare[: max(missing, 0)]] = True
    return np.asarray(is_site)


def _chances(text: BitPlanes, background: Background, letters: np.ndarray) -> np.ndarray:
    """[errors] of an instance with no more, at one place."""
    return chances_by_errors(letters, text.rule, background).cumsum().clip(max=1)

"""Other shapes that a refined model might take: a palindrome, or more or fewer boxes."""

import numpy as np

from gpumotif.compute.cpu.maximize import MIN_WIDTH
from gpumotif.compute.mixture import GAPS, MAX_BOXES, MAX_WIDTH, Models
from gpumotif.finders.discover.field import Field
from gpumotif.finders.discover.seeds import (
    Seed,
    as_models,
    letters_of,
    matrix_of,
    surprise_of,
    word_chances,
)
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.sites import Places

_CENTRES = 2
_PARTNER_LETTERS = 5
_GAP_WINDOWS = (3, 16)  # lengths that a partner's gap may spread over
_CORE = 6
_BLANK = 0.15  # bits in a column
_SHORTEST_SPACER = 3
_MOST_SITES = 3_000


def as_seed(model: Models) -> Seed:
    count = int(model.boxes[0])
    boxes = [model.matrices[0, box, : model.widths[0, box]] for box in range(count)]
    return Seed(boxes, model.gap_ranges[0, : count - 1].tolist(), float(model.sites[0]))


def variations(field: Field, model: Models) -> list[Seed]:
    seed, frequencies = as_seed(model), field.background.frequencies
    places, bits = field.sites(model, field.threshold(model) - 1)
    places = places.take(np.argsort(-bits, kind="stable")[:_MOST_SITES])
    seeds = [seed, *_simpler(seed, frequencies)]
    if len(seed.boxes) < MAX_BOXES:
        seeds += _partners(field, places, seed)
    if len(seed.boxes) == 1:
        seeds += _split(field, places, seed) + _around_the_core(field, seed)
        seeds += _palindromes(seed, frequencies) if field.both_strands else []
    return seeds


def _around_the_core(field: Field, seed: Seed) -> list[Seed]:
    """A wide motif may be a few sequences' form of a short one that all have, with a partner."""
    (matrix,), frequencies = seed.boxes, field.background.frequencies
    if len(matrix) < 2 * _CORE:
        return []
    bits = np.convolve(
        (matrix * np.log2(matrix / frequencies)).sum(axis=1), np.ones(_CORE), "valid"
    )
    first = int(bits.argmax())
    core = Seed(
        [matrix_of(matrix[first : first + _CORE].argmax(axis=1), frequencies)],
        (),
        len(field.sequences),
    )
    model = as_models([core], field).take([0])
    model.sites[0] = core.sites
    places = field.sites(model, field.threshold(model) - 3).places
    return [core, *_partners(field, places.take(slice(_MOST_SITES)), core)]


def _split(field: Field, places: Places, seed: Seed) -> list[Seed]:
    """A spacer may be a variable gap, which blurs one side: let it vary, or keep one side and seek the other."""
    (matrix,), frequencies = seed.boxes, field.background.frequencies
    informative = np.flatnonzero((matrix * np.log2(matrix / frequencies)).sum(axis=1) > _BLANK)
    if len(informative) < 2 or np.diff(informative).max() <= _SHORTEST_SPACER:
        return []
    at = np.diff(informative).argmax()
    end, start = (
        max(informative[at] + 1, MIN_WIDTH),
        min(informative[at + 1], len(matrix) - MIN_WIDTH),
    )
    seeds = [Seed([matrix[:end], matrix[start:]], [(start - end - 2, start - end + 2)], seed.sites)]
    for first, stop in ((0, end), (start, len(matrix))):
        starts = (
            places.boxes[:, :, 0] + np.where(places.reverse, len(matrix) - stop, first)[:, None]
        )
        seeds += _partners(
            field,
            Places.of(starts, [stop - first], places.reverse),
            Seed([matrix[first:stop]], (), seed.sites),
        )
    return seeds


def _palindromes(seed: Seed, frequencies: np.ndarray) -> list[Seed]:
    """Fold the matrix about the centres where it best matches its reverse complement."""
    (matrix,), folds = seed.boxes, []
    for extra in range(
        -min(len(matrix) - 3, MAX_WIDTH - len(matrix)),
        min(len(matrix) - 3, MAX_WIDTH - len(matrix)) + 1,
    ):
        padded = np.vstack(
            [
                np.tile(frequencies, (max(-extra, 0), 1)),
                matrix,
                np.tile(frequencies, (max(extra, 0), 1)),
            ]
        )
        likeness = ((padded - frequencies) * (padded[::-1, ::-1] - frequencies)).sum()
        folds.append((-round(likeness, 9), extra, (padded + padded[::-1, ::-1]) / 2))
    return [
        Seed([folded], (), seed.sites, palindrome=True)
        for _, _, folded in sorted(folds, key=lambda fold: fold[:2])[:_CENTRES]
    ]


def _simpler(seed: Seed, frequencies: np.ndarray) -> list[Seed]:
    """Without an outer box, or with two boxes joined across a gap that hardly varies."""
    boxes, gaps = list(seed.boxes), list(seed.gaps)
    seeds = (
        [Seed(boxes[1:], gaps[1:], seed.sites), Seed(boxes[:-1], gaps[:-1], seed.sites)]
        if gaps
        else []
    )
    for at, (shortest, longest) in enumerate(gaps):
        joined = np.vstack(
            [boxes[at], np.tile(frequencies, ((shortest + longest) // 2, 1)), boxes[at + 1]]
        )
        if longest - shortest <= 4 and len(joined) <= MAX_WIDTH:
            seeds.append(
                Seed(
                    [*boxes[:at], joined, *boxes[at + 2 :]], gaps[:at] + gaps[at + 1 :], seed.sites
                )
            )
    return seeds


def _partners(field: Field, places: Places, seed: Seed) -> list[Seed]:
    """The words that are most enriched beside the sites, within a narrow or a wide range of gaps."""
    seeds = []
    chances, reach = word_chances(field.background, _PARTNER_LETTERS), GAPS + _PARTNER_LETTERS - 1
    for follows in (False, True):
        on_right = places.reverse != follows
        starts = np.where(on_right, places.boxes[:, -1, 1], places.boxes[:, 0, 0] - reach)
        flanks = field.sequences.codes.take(starts[:, None] + np.arange(reach), mode="wrap")
        flanks[places.reverse] = reverse_complement(flanks[places.reverse])
        outward = flanks if follows else flanks[:, ::-1]
        outward[np.logical_or.accumulate(outward > 3, axis=1)] = 4
        windows = np.lib.stride_tricks.sliding_window_view(flanks, _PARTNER_LETTERS, axis=1)[
            :, :: 1 if follows else -1
        ]
        is_clear, words = (
            (windows < 4).all(axis=2),
            windows @ 4 ** np.arange(_PARTNER_LETTERS)[::-1],
        )
        counts = np.bincount(
            (words + np.arange(GAPS) * len(chances))[is_clear], minlength=GAPS * len(chances)
        )
        running = np.vstack([np.zeros(len(chances)), counts.reshape(GAPS, -1).cumsum(axis=0)])
        for spread in _GAP_WINDOWS:
            seen = running[spread:] - running[:-spread]
            surprise = surprise_of(seen, (seen.sum(axis=1, keepdims=True) + 1) * chances).round(6)
            gap, word = divmod(int(surprise.argmax()), len(chances))
            box, lengths = (
                matrix_of(letters_of(word, _PARTNER_LETTERS), field.background.frequencies),
                (gap, gap + spread - 1),
            )
            boxes, gaps = (
                ([*seed.boxes, box], [*seed.gaps, lengths])
                if follows
                else ([box, *seed.boxes], [lengths, *seed.gaps])
            )
            seeds.append(Seed(boxes, gaps, seed.sites))
    return seeds

"""Other shapes that a refined model might take: wider, a palindrome, or more or fewer boxes."""

import numpy as np

from gpumotif.compute.mixture import GAPS, MAX_BOXES, MAX_WIDTH, Models
from gpumotif.finders.find.columns import MIN_WIDTH
from gpumotif.finders.find.field import Field
from gpumotif.finders.find.seeds import Seed, as_models, as_seed, letters_of, matrix_of
from gpumotif.finders.find.sites import candidates, plausible_sites
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.sites import Places
from gpumotif.stats.background import Background

_CENTRES = 2
_PARTNER_LETTERS = 5
_GAP_WINDOWS = (3, 16)  # lengths that a partner's gap may spread over
_CORE = 6
_BLANK = 0.15  # bits in a column
_SHORTEST_SPACER = 3
_MOST_SITES = 3_000
_REACH = 7  # columns on each side in which a motif may go on after a spacer


def variations(field: Field, model: Models) -> list[Seed]:
    same, frequencies = as_seed(model), field.background.frequencies
    seed = same._replace(palindrome=False, offset_scores=None)
    places = plausible_sites(field, model).take(slice(_MOST_SITES))
    anchors = set(range(len(field.track.shifts))) - {seed.anchor}
    seeds = [same, *(seed._replace(anchor=anchor) for anchor in anchors)]
    seeds += _simpler(seed, frequencies)
    if len(seed.boxes) < MAX_BOXES:
        seeds += _partners(field, places, seed)
    if len(seed.boxes) == 1:
        seeds += [seed._replace(per_sequence=not seed.per_sequence), _widened(seed, frequencies)]
        seeds += _split(field, places, seed) + _around_the_core(field, seed)
        seeds += _palindromes(seed, frequencies) if field.both_strands else []
    return seeds


def with_partners(field: Field, seed: Seed) -> list[Seed]:
    """For a box that may be too weak to be refined alone."""
    found = candidates(field, as_models([seed], field))
    places = found.best_apart(found.odds >= -3).take(slice(_MOST_SITES))
    return [seed, *_partners(field, places, seed)]


def _widened(seed: Seed, frequencies: np.ndarray) -> Seed:
    (matrix,) = seed.boxes
    blanks = np.tile(frequencies, (min(_REACH, (MAX_WIDTH - len(matrix)) // 2), 1))
    return seed._replace(boxes=[np.vstack([blanks, matrix, blanks])])


def _around_the_core(field: Field, seed: Seed) -> list[Seed]:
    """A wide motif may be a few sequences' form of a short one that all have, with a partner."""
    (matrix,), frequencies = seed.boxes, field.background.frequencies
    if len(matrix) < 2 * _CORE:
        return []
    bits = np.convolve(
        (matrix * np.log2(matrix / frequencies)).sum(axis=1), np.ones(_CORE), "valid"
    )
    first = int(bits.argmax())
    core = matrix_of(matrix[first : first + _CORE].argmax(axis=1), frequencies)
    return with_partners(field, Seed([core], (), len(field.sequences)))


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
        seed._replace(boxes=[folded], palindrome=True)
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
    chances, reach = _word_chances(field.background, _PARTNER_LETTERS), GAPS + _PARTNER_LETTERS - 1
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
            surprise = _excess_surprise(
                seen, (seen.sum(axis=1, keepdims=True) + 1) * chances
            ).round(6)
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


def _word_chances(background: Background, length: int) -> np.ndarray:
    model = background.at_order(min(background.order, length - 1))
    chances, (contexts, transitions) = model.words.ravel(), model.chain
    while len(chances) < 4**length:
        chances = (chances.reshape(-1, len(contexts), 1) * transitions).ravel()
    return chances


def _excess_surprise(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Poisson's log-likelihood ratio."""
    excess = np.maximum(counts, expected)
    return excess * np.log(excess / expected) - excess + expected

"""Other shapes that a refined model might take: wider, a palindrome, or more or fewer boxes."""

import itertools

import numpy as np

from gpumotif.compute.mixture import GAPS, MAX_BOXES, MAX_WIDTH, Models
from gpumotif.compute.refinement.columns import MIN_WIDTH
from gpumotif.finders.find.modelled import ModelledSequences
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


def variations(modelled: ModelledSequences, model: Models) -> list[Seed]:
    same, frequencies = as_seed(model), modelled.background.frequencies
    seed = same._replace(palindrome=False, offset_scores=None)
    places = plausible_sites(modelled, model).take(slice(_MOST_SITES))
    anchors = set(range(len(modelled.padded.shifts))) - {seed.anchor}
    seeds = [same, *(seed._replace(anchor=anchor) for anchor in anchors)]
    seeds += _simpler(seed, frequencies)
    if len(seed.boxes) < MAX_BOXES:
        seeds += _partners(modelled, places, seed)
    if len(seed.boxes) == 1:
        seeds += [seed._replace(per_sequence=not seed.per_sequence), _widened(seed, frequencies)]
        seeds += _split(modelled, places, seed) + _around_the_core(modelled, seed)
        seeds += _palindromes(seed, frequencies) if modelled.both_strands else []
    return seeds


def with_partners(modelled: ModelledSequences, seed: Seed) -> list[Seed]:
    """For a box that may be too weak to be refined alone."""
    found = candidates(modelled, as_models([seed], modelled))
    places = found.best_apart(found.odds >= -3).take(slice(_MOST_SITES))
    return [seed, *_partners(modelled, places, seed)]


def _widened(seed: Seed, frequencies: np.ndarray) -> Seed:
    (matrix,) = seed.boxes
    blanks = _blanks(frequencies, min(_REACH, (MAX_WIDTH - len(matrix)) // 2))
    return seed._replace(boxes=[np.vstack([blanks, matrix, blanks])])


def _around_the_core(modelled: ModelledSequences, seed: Seed) -> list[Seed]:
    """A wide motif may be a few sequences' form of a short one that all have, with a partner."""
    (matrix,), frequencies = seed.boxes, modelled.background.frequencies
    if len(matrix) < 2 * _CORE:
        return []
    bits = np.convolve(_column_bits(matrix, frequencies), np.ones(_CORE), "valid")
    first = int(bits.argmax())
    core = matrix_of(matrix[first : first + _CORE].argmax(axis=1), frequencies)
    return with_partners(modelled, Seed([core], (), len(modelled.sequences)))


def _column_bits(matrix: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    return (matrix * np.log2(matrix / frequencies)).sum(axis=1)


def _blanks(frequencies: np.ndarray, columns: int) -> np.ndarray:
    return frequencies[None].repeat(max(columns, 0), axis=0)


def _split(modelled: ModelledSequences, places: Places, seed: Seed) -> list[Seed]:
    """A spacer may be a variable gap, which blurs one side: let it vary, or keep one side and seek the other."""
    (matrix,) = seed.boxes
    informative = np.flatnonzero(_column_bits(matrix, modelled.background.frequencies) > _BLANK)
    if len(informative) < 2 or np.diff(informative).max() <= _SHORTEST_SPACER:
        return []
    at = np.diff(informative).argmax()
    end = max(informative[at] + 1, MIN_WIDTH)
    start = min(informative[at + 1], len(matrix) - MIN_WIDTH)
    seeds = [Seed([matrix[:end], matrix[start:]], [(start - end - 2, start - end + 2)], seed.sites)]
    for first, stop in ((0, end), (start, len(matrix))):
        skipped = np.where(places.reverse, len(matrix) - stop, first)
        side = Places.of(places.boxes[:, :, 0] + skipped[:, None], [stop - first], places.reverse)
        seeds += _partners(modelled, side, Seed([matrix[first:stop]], (), seed.sites))
    return seeds


def _palindromes(seed: Seed, frequencies: np.ndarray) -> list[Seed]:
    """Fold the matrix about the centres where it best matches its reverse complement."""
    (matrix,), folds = seed.boxes, []
    most = min(len(matrix) - 3, MAX_WIDTH - len(matrix))
    for extra in range(-most, most + 1):
        whole = np.vstack([_blanks(frequencies, -extra), matrix, _blanks(frequencies, extra)])
        likeness = ((whole - frequencies) * (whole[::-1, ::-1] - frequencies)).sum()
        folds.append((-round(likeness, 9), extra, (whole + whole[::-1, ::-1]) / 2))
    best = sorted(folds, key=lambda fold: fold[:2])[:_CENTRES]
    return [seed._replace(boxes=[folded], palindrome=True) for _, _, folded in best]


def _simpler(seed: Seed, frequencies: np.ndarray) -> list[Seed]:
    """Without an outer box, or with two boxes joined across a gap that hardly varies."""
    boxes, gaps = list(seed.boxes), list(seed.gaps)
    if not gaps:
        return []
    seeds = [Seed(boxes[1:], gaps[1:], seed.sites), Seed(boxes[:-1], gaps[:-1], seed.sites)]
    for at, (shortest, longest) in enumerate(gaps):
        spacer = _blanks(frequencies, (shortest + longest) // 2)
        joined = np.vstack([boxes[at], spacer, boxes[at + 1]])
        if longest - shortest <= 4 and len(joined) <= MAX_WIDTH:
            fewer = [*boxes[:at], joined, *boxes[at + 2 :]]
            seeds.append(Seed(fewer, gaps[:at] + gaps[at + 1 :], seed.sites))
    return seeds


def _partners(modelled: ModelledSequences, places: Places, seed: Seed) -> list[Seed]:
    """The words that are most enriched beside the sites, within a narrow or a wide range of gaps."""
    seeds, chances = [], _word_chances(modelled.background, _PARTNER_LETTERS)
    for follows in (False, True):
        counts = _words_beside(modelled.sequences.codes, places, follows)
        running = np.array(
            [0 * counts[0], *itertools.accumulate(counts)]
        )  # far quicker than cumsum
        for spread in _GAP_WINDOWS:
            gap, word = _most_in_excess(running[spread:] - running[:-spread], chances)
            box = matrix_of(letters_of(word, _PARTNER_LETTERS), modelled.background.frequencies)
            lengths = gap, gap + spread - 1
            if follows:
                seeds.append(Seed([*seed.boxes, box], [*seed.gaps, lengths], seed.sites))
            else:
                seeds.append(Seed([box, *seed.boxes], [lengths, *seed.gaps], seed.sites))
    return seeds


def _words_beside(codes: np.ndarray, places: Places, follows: bool) -> np.ndarray:
    """[gap, word]: how often it stands that far before, or after, the sites."""
    reach, possible = GAPS + _PARTNER_LETTERS - 1, 4**_PARTNER_LETTERS
    on_right = places.reverse != follows
    starts = np.where(on_right, places.boxes[:, -1, 1], places.boxes[:, 0, 0] - reach)
    flanks = codes.take(starts[:, None] + np.arange(reach), mode="wrap")
    flanks[places.reverse] = reverse_complement(flanks[places.reverse])
    outward = slice(None, None, 1 if follows else -1)
    flanks[:, outward][np.logical_or.accumulate(flanks[:, outward] > 3, axis=1)] = 4
    windows = np.lib.stride_tricks.sliding_window_view(flanks, _PARTNER_LETTERS, axis=1)[:, outward]
    cells = windows @ 4 ** np.arange(_PARTNER_LETTERS)[::-1] + np.arange(GAPS) * possible
    return np.bincount(cells[(windows < 4).all(axis=2)], minlength=GAPS * possible).reshape(
        GAPS, -1
    )


def _word_chances(background: Background, length: int) -> np.ndarray:
    model = background.at_order(min(background.order, length - 1))
    chances, (contexts, transitions) = model.words.ravel(), model.chain
    while len(chances) < 4**length:
        chances = (chances.reshape(-1, len(contexts), 1) * transitions).ravel()
    return chances


def _most_in_excess(counts: np.ndarray, chances: np.ndarray) -> tuple[int, int]:
    """Of [gap, word], by Poisson's log-likelihood ratio."""
    cells = np.append(0, np.flatnonzero(counts > 0))
    gaps, words = np.divmod(cells, len(chances))
    expected = (counts.sum(axis=1) + 1)[gaps] * chances[words]
    excess = np.maximum(counts.ravel()[cells], expected)
    best = (excess * np.log(excess / expected) - excess + expected).round(6).argmax()
    return int(gaps[best]), int(words[best])

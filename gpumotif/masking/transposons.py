"""Whether a motif is a piece of a long repeat, and where the rest of that family lies (docs/model.md, section 8)."""

import math

import numpy as np

from gpumotif.compute.native import inline, kernel
from gpumotif.model import parameters
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places
from gpumotif.model.threads import in_parts

_FAMILY_ROUNDS = 3
_NO_WORD = -1
_SLOTS_PER_WORD = 8  # so that most look-ups end at once, on a free slot
_HASH = 0x1E3779B97F4A7C15


def is_in_long_repeat(sequences: Sequences, sites: Places) -> bool:
    """Whether the sites stay alike beyond the motif, and so share more than any protein binds."""
    records = sequences.index_at(sites.boxes[:, 0, 0])
    distinct = sites.take(np.sort(np.unique(_slots(sequences, sites), return_index=True)[1]))
    # A motif that most sequences have may be in the promoters of orthologues, which are alike in pairs.
    is_rare = 2 * len(np.unique(records)) <= len(sequences)
    if all(_has_alike_columns(sequences, it, is_rare) for it in (sites, distinct)):
        return True
    return is_rare and _has_homologous_flanks(
        sequences, _even_sample(distinct, parameters.MOST_SITES_IN_PAIRS)
    )


def _even_sample(sites: Places, most: int) -> Places:
    count = len(sites.reverse)
    return sites.take(np.linspace(0, count, min(count, most), endpoint=False, dtype=int))


def _slots(sequences: Sequences, sites: Places) -> np.ndarray:
    """[site] its offset, apart for each length of sequence. Sites in one slot may be variants of one design."""
    records = sequences.index_at(sites.boxes[:, 0, 0])
    offsets = sites.boxes[:, 0, 0] - sequences.starts[records]
    return sequences.lengths[records] * len(sequences.codes) + offsets


def _has_alike_columns(sequences: Sequences, sites: Places, is_rare: bool) -> bool:
    letters = int(np.diff(sites.boxes[0]).sum())
    sample = _even_sample(sites, parameters.MOST_SITES_FOR_FLANKS)
    flanks = sample.flanks(sequences, parameters.LONG_REPEAT_MIN_LETTERS)
    distinct = np.unique(flanks, axis=0)  # a duplicated read is no family
    least_bits = parameters.LONG_REPEAT_COLUMN_BITS
    if is_rare and letters > parameters.MOST_BOUND_LETTERS:
        # Indels blur the columns of an old element, so any likeness that the sites can measure counts.
        noise_bits = parameters.COLUMN_NOISE_BITS / len(distinct)
        least_bits = min(least_bits, parameters.OLD_REPEAT_COLUMN_BITS + noise_bits)
    beyond = sum(_alike_columns(distinct[:, side], least_bits) for side in (0, 1))
    goes_on = beyond >= parameters.LONG_REPEAT_MIN_FLANK
    longest = parameters.LONG_REPEAT_MIN_LETTERS - 1 if goes_on else parameters.MAX_MOTIF_LETTERS
    return letters + beyond > longest


def _has_homologous_flanks(sequences: Sequences, sites: Places) -> bool:
    """Whether many of the sites align with another beyond their ends, or beyond what a protein would bind.

    Pairs show a family whose members are too few, too diverged or too often cut short for columns to show it.
    """
    count = len(sites.reverse)
    if count < parameters.FEWEST_SITES_IN_PAIRS:
        return False
    flanks = sites.flanks(sequences, parameters.LONG_REPEAT_MIN_LETTERS)  # [site, side, distance]
    by_side = np.zeros((count, count, 2))
    for shift in range(parameters.HOMOLOGOUS_FLANKS_MOST_SHIFT + 1):
        ours = flanks[:, None, :, shift:]
        theirs = flanks[:, :, : flanks.shape[2] - shift]
        steps = np.where(ours == theirs, 1, -1) * (np.maximum(ours, theirs) < 4)
        if not shift:
            differs = (steps < 0).any(axis=(2, 3))  # a duplicated read is no family
        indel_score = parameters.HOMOLOGOUS_FLANKS_INDEL_SCORE * (shift > 0)
        by_side = np.maximum(by_side, steps.cumsum(axis=3).max(axis=3) + indel_score)
    scores = np.maximum(by_side, by_side.transpose(1, 0, 2)).sum(axis=2)
    scores += (_scores_of_pairs(sequences, sites) - parameters.MOST_SCORE_OF_BOUND_SITES).clip(0)
    slots = _slots(sequences, sites)
    is_elsewhere = np.abs(slots[:, None] - slots) > parameters.HOMOLOGOUS_FLANKS_MOST_SHIFT
    is_alike = scores >= parameters.HOMOLOGOUS_FLANKS_MIN_SCORE + math.log2(count)
    is_homologue = differs & is_elsewhere & is_alike
    return bool(is_homologue.any(axis=1).mean() > parameters.HOMOLOGOUS_SITES_FRACTION)


def _scores_of_pairs(sequences: Sequences, sites: Places) -> np.ndarray:
    """[site, site] matches less mismatches in their widest box. A gap would part homologous letters."""
    widths = np.diff(sites.in_motif_order()[:1]).ravel()
    letters = sites.letters(sequences.codes, int(widths.argmax()), int(widths.max()))
    return np.where(letters[:, None] == letters, 1, -1).sum(axis=2)


def _alike_columns(flanks: np.ndarray, least_bits: float) -> int:
    """How far out the other sites predict a site's letters well, beyond what their composition does."""
    is_letter = flanks[..., None] == np.arange(4)  # [site, distance, letter]
    counts = is_letter.sum(axis=0)
    composition = (counts.sum(axis=0) + 1) / (counts.sum() + 4)
    left_out = counts - is_letter + parameters.LONG_REPEAT_PSEUDOCOUNT * composition
    log_odds = np.log2(left_out / left_out.sum(axis=2, keepdims=True) / composition)
    mean_bits = (log_odds * is_letter).sum(axis=(0, 2)) / counts.sum(axis=1).clip(1)
    gains = (mean_bits - least_bits).cumsum()
    return int(np.argmax([0, *gains.round(6)]))


def whole_family(sequences: Sequences, sites: Places, in_simple_repeat: np.ndarray) -> np.ndarray:
    """Which positions are around these sites, or in stretches made of the words that recur there.

    Each round adds members, whose other words then reach further along the element.
    """
    positions = len(sequences.codes)
    length = math.ceil(math.log(positions, 4)) + parameters.FAMILY_WORD_EXCESS
    codes = sequences.masked(in_simple_repeat).codes
    in_family = sites.widened(sequences, parameters.LONG_REPEAT_REACH).covering(positions)
    window = 2 * parameters.FAMILY_MIN_LETTERS
    for _ in range(_FAMILY_ROUNDS):
        recurring = _recurring_words(codes, in_family, length)
        is_dense = _dense_with(recurring, codes, length, window)
        is_inner = np.roll(is_dense, 1) & np.roll(is_dense, -1)
        edges = np.flatnonzero(is_dense & ~is_inner)
        members = Places.of(edges[:, None], [1], np.zeros(len(edges), bool))
        in_family |= is_dense | members.widened(sequences, window).covering(positions)
    return in_family


def _recurring_words(codes: np.ndarray, is_chosen: np.ndarray, length: int) -> np.ndarray:
    """Of those that start at the chosen positions, as a hash table with linear probing."""
    words = np.empty(np.count_nonzero(is_chosen) + 1, np.int64)
    words = np.sort(words[: _list_words(codes, is_chosen, length, words)])
    repeated = words[1:][words[1:] == words[:-1]]
    distinct = repeated[np.diff(repeated, prepend=_NO_WORD) > 0]
    table = np.full(_SLOTS_PER_WORD << len(distinct).bit_length(), _NO_WORD)
    _fill_table(distinct, table)
    return table


def _dense_with(table: np.ndarray, codes: np.ndarray, length: int, window: int) -> np.ndarray:
    """Which positions are in words of the table, where those cover half of the `window` that ends there."""
    has_word = np.zeros(len(codes), bool)

    def look_up(first: int, stop: int) -> None:
        _look_up(codes[first : stop + length - 1], length, table, has_word[first:])

    in_parts(look_up, len(codes), len(codes))
    is_dense = np.empty_like(has_word)
    _mark_dense(has_word, length, window, np.empty_like(has_word), is_dense)
    return is_dense


@inline
def _rolled(words: tuple[int, int, int], letter: int, length: int) -> tuple[int, int, int]:
    """One letter on: a word as a number, its reverse complement, and the letters since an ambiguous one."""
    forward = (words[0] << 2 | letter & 3) & (1 << 2 * length) - 1
    backward = words[1] >> 2 | (~letter & 3) << 2 * (length - 1)
    return forward, backward, words[2] + 1 if letter < 4 else 0


@inline
def _slot_of(word: int, table: np.ndarray) -> np.uint64:
    """The word's own, or else the free one that it would get."""
    last = np.uint64(len(table) - 1)
    slot = np.uint64(word) * np.uint64(_HASH) >> np.uint64(32) & last
    while (table[slot] != word) & (table[slot] != _NO_WORD):
        slot = slot + np.uint64(1) & last
    return slot


@kernel
def _list_words(codes: np.ndarray, is_chosen: np.ndarray, length: int, words: np.ndarray) -> int:
    """Each is the lower of itself and its reverse complement."""
    rolling = 0, 0, 0
    count = 0
    for at in range(len(codes)):
        rolling = _rolled(rolling, int(codes[at]), length)
        if rolling[2] >= length and is_chosen[np.uint64(at + 1 - length)]:
            words[count] = min(rolling[0], rolling[1])
            count += 1
    return count


@kernel
def _fill_table(words: np.ndarray, table: np.ndarray) -> None:
    for word in words:
        table[_slot_of(word, table)] = word


@kernel
def _look_up(codes: np.ndarray, length: int, table: np.ndarray, has_word: np.ndarray) -> None:
    rolling = 0, 0, 0
    for at in range(len(codes)):
        rolling = _rolled(rolling, int(codes[at]), length)
        word = min(rolling[0], rolling[1])
        if rolling[2] >= length and table[_slot_of(word, table)] == word:
            has_word[np.uint64(at + 1 - length)] = True


@kernel
def _mark_dense(
    has_word: np.ndarray, length: int, window: int, in_word: np.ndarray, is_dense: np.ndarray
) -> None:
    word_end = covered = 0
    for at in range(len(has_word)):
        word_end = at + length if has_word[at] else word_end
        in_word[at] = at < word_end
        covered += in_word[at] - (at >= window and in_word[at - window])
        is_dense[at] = in_word[at] & (2 * covered >= window)

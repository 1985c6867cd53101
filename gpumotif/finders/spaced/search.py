"""From sequences to the table of motifs: seeds from every setting, each moved to its consensus, and then ranked."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gpumotif.compute.submotifs import Submotifs
from gpumotif.finders.spaced.consensus import Bounds, climb
from gpumotif.finders.spaced.enumeration import enumerated_seeds
from gpumotif.finders.spaced.instances import BitPlanes
from gpumotif.finders.spaced.job import Setting
from gpumotif.finders.spaced.mining import Mined, mine, quorum_in_sample, sample_for
from gpumotif.finders.spaced.ranking import best_first, final_ranking
from gpumotif.finders.spaced.scoring import profile_of, score
from gpumotif.finders.spaced.significance import Judge, Judged
from gpumotif.masking.copies import copy_mask
from gpumotif.masking.repeats import simple_repeats
from gpumotif.masking.transposons import is_in_long_repeat, whole_family
from gpumotif.model.motif import Motifs
from gpumotif.model.pattern import Pattern
from gpumotif.run.ledger import Ledger
from gpumotif.run.runner import Runner
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.background import Background
from gpumotif.stored.spaced_v1 import begun_search

# For each setting: the seeds that are looked at, those that are judged, and those that climb.
_EXAMINED = 300
_JUDGED = 30
_KEPT = 6
_MOST_REPEAT_FAMILIES = 4
_CONVINCING_BITS = 10  # without such a motif, the slower seeds are tried too


def find_spaced(
    stranded: StrandedSequences,
    runner: Runner,
    *,
    settings: Sequence[Sequence[int]],
    longest: int,
    submotif: int,
    mismatches: int,
    top: int,
    background: Background,
    rare_quorum: int | None = None,
) -> tuple[Motifs, dict[str, Any]]:
    """A setting is a length, a coverage and a quorum. `rare_quorum` adds one for each length."""
    both_strands = stranded.both_strands
    every = _all_settings(settings, rare_quorum)
    lowest = min(setting.quorum for setting in every)
    # A default quorum only bounds the search, and makes no unlikely instance a site.
    quorum = lowest if rare_quorum is None else 1
    rule = Submotifs(longest, submotif, mismatches, min(setting.coverage for setting in every))
    is_copy = copy_mask(stranded.sequences, runner.note)
    in_simple_repeat = simple_repeats(runner.backend, stranded.sequences, stranded.frequencies)
    visible = independent = stranded.sequences.masked(is_copy | in_simple_repeat)
    outside_repeats = stranded.sequences.masked(in_simple_repeat)
    if overlaps := stranded.overlaps(every[0].length):
        # An overlapping interval may have its site among hidden letters, where the search sees none.
        every = [
            it._replace(quorum=max(it.quorum - overlaps.count, min(it.quorum, 2))) for it in every
        ]
        independent = independent.masked(overlaps.is_hidden)
    begun = begun_search(runner.ledger, stranded.sequences, background)
    searched = StrandedSequences(visible, both_strands)
    mined = mine(searched, runner, background, every, rule, lowest, begun)

    bounds = Bounds(rule.coverage, longest, min(setting.quorum for setting in every))
    unmasked = Judge(runner.backend, BitPlanes(stranded, rule), background)
    for families in range(_MOST_REPEAT_FAMILIES + 1):
        text = BitPlanes(StrandedSequences(independent, both_strands), rule)
        # A sequence may have its site among the masked letters.
        with_masks = outside_repeats.count_with(independent.codes != outside_repeats.codes)
        lenient = bounds._replace(quorum=max(bounds.quorum - with_masks, -(-bounds.quorum // 2)))
        found = _climbed(runner, text, background, lenient, mined)
        ranked, redundancy = final_ranking(found, stranded)
        in_repeat = _in_long_repeats(unmasked, ranked)
        if families == _MOST_REPEAT_FAMILIES or not in_repeat.any():
            break
        if not families:
            runner.note("masked the copies of a long repeat, such as a transposon")
        independent = independent.masked(in_repeat)

    described = [
        profile_of(unmasked.text, background, unmasked(it.letters), quorum) for it in ranked
    ]
    matchers = (profile.matcher for profile, _ in described if profile.matcher)
    alphabet = stranded.sequences.alphabet
    patterns = [str(Pattern.of_matrices(it.boxes, it.gaps, alphabet)) for it in matchers]
    supports = np.array([support for _, support in described], int)
    columns = {
        "pattern": np.array(patterns, "S"),
        "support": supports,
        "score": np.array([score(text, background, motif) for motif in ranked], float),
        "log10_e_value": -math.log10(2) * np.array([it.log_bayes_factor for it in ranked], float),
        "redundancy": np.array(redundancy, int),
    }
    meets_quorum = supports >= quorum
    profiles = list(itertools.compress((profile for profile, _ in described), meets_quorum))
    columns = {name: column[meets_quorum] for name, column in columns.items()}
    return Motifs(columns, profiles[:top], stranded.sequences.alphabet.letters), {}


def _all_settings(settings: Sequence[Sequence[int]], rare_quorum: int | None) -> list[Setting]:
    """The rare ones come last, since the rows of stored checkpoints number the others."""
    every = [Setting(length, coverage, quorum) for length, coverage, quorum in settings]
    if rare_quorum is not None:
        coverages = {it.length: it.coverage for it in sorted(every, reverse=True)}  # the least
        every += [
            Setting(*pair, rare_quorum, by_significance=True) for pair in sorted(coverages.items())
        ]
    return list(dict.fromkeys(every))


def _climbed(
    runner: Runner,
    text: BitPlanes,
    background: Background,
    bounds: Bounds,
    mined: list[Mined],
) -> list[Judged]:
    """The best seeds of each setting, after their climb. In a large input they climb on a sample."""
    sequences = text.stranded.sequences
    judge = on_sample = Judge(runner.backend, text, background)
    sample = sample_for(sequences, bounds.quorum)
    in_sample = bounds._replace(quorum=quorum_in_sample(bounds.quorum, len(sample), len(sequences)))
    if sample is not sequences:
        sampled = BitPlanes(StrandedSequences(sample, text.stranded.both_strands), text.rule)
        on_sample = Judge(runner.backend, sampled, background)

    def best_of(seeds: Iterable[np.ndarray], judged: int, kept: int) -> list[Judged]:
        admitted = filter(in_sample.admit, map(on_sample, itertools.islice(seeds, _EXAMINED)))
        return best_first(dict.fromkeys(itertools.islice(admitted, judged)))[:kept]

    def from_starts(starts: Iterable[Judged]) -> list[Judged]:
        climbed = (judge(climb(on_sample, motif, in_sample).letters) for motif in starts)
        return list(filter(bounds.admit, climbed))

    found = from_starts(motif for one in mined for motif in best_of(one.motifs(), _JUDGED, _KEPT))
    if not any(motif.log_bayes_factor > _CONVINCING_BITS for motif in found):
        # These searches are short, so every shard does them whole, and no checkpoint holds them.
        unrecorded = dataclasses.replace(runner, ledger=Ledger(), shard=None, remote=None)
        seeds = enumerated_seeds(text.stranded, unrecorded, background, text.rule)
        found += from_starts(best_of(seeds, _EXAMINED, _JUDGED))
    return found


def _in_long_repeats(unmasked: Judge, motifs: list[Judged]) -> np.ndarray:
    """The positions of the families that likely motifs are pieces of, unless most sequences have them."""
    sequences = unmasked.text.stranded.sequences
    in_repeat = np.zeros(len(sequences.codes), bool)
    for motif in (it for it in motifs if it.log_bayes_factor > 0):
        sites = unmasked(motif.letters).likely_sites()
        support = len(np.unique(sequences.index_at(sites.boxes[:, 0, 0])))
        if 0 < 2 * support <= len(sequences) and is_in_long_repeat(sequences, sites):
            in_repeat |= whole_family(sequences, sites, np.zeros_like(in_repeat))
    return in_repeat

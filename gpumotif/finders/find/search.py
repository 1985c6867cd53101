"""The whole of `find`: tidy the sequences, then find, judge and erase one motif after another."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gpumotif.alignment.compare import is_redundant
from gpumotif.compute.mixture import Models
from gpumotif.compute.refinement.columns import EVEN
from gpumotif.finders.find.background import Choices
from gpumotif.finders.find.control import compare_composition, enrichment
from gpumotif.finders.find.describe import Found, describe
from gpumotif.finders.find.flanks import with_flanks
from gpumotif.finders.find.modelled import ModelledSequences
from gpumotif.finders.find.refine import (
    best_distinct,
    best_models,
    best_shape,
    refined,
    seeds_wanted,
)
from gpumotif.finders.find.repeats import commonest_repeat, repeat_around
from gpumotif.finders.find.seeds import Seed, as_models, as_seed
from gpumotif.finders.find.significance import is_significant, significance_bits
from gpumotif.finders.find.sites import called_sites, covering, plausible_sites
from gpumotif.finders.find.subtle import subtle_seeds
from gpumotif.finders.find.tidy import without_copies, without_primers
from gpumotif.finders.find.words import word_seeds
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.model.motif import Motifs
from gpumotif.model.sequences import Sequences
from gpumotif.run.runner import Runner

USUAL_MOTIFS, MOST_UNASKED = 3, 10
_SPARE_ROUNDS = 4


def find_motifs(
    stranded: StrandedSequences, runner: Runner, motifs: int | None, choices: Choices
) -> tuple[Motifs, dict[str, Any]]:
    shown = without_primers(stranded.sequences, runner.note)
    with runner.compiling_ahead("best_words", "bitmap_search"):
        modelled = ModelledSequences.of(
            runner.following, without_copies(shown, runner.note), choices
        )
    control = None
    if choices.control:
        unprimed = without_primers(choices.control, lambda _: None)
        control = ModelledSequences.of(
            runner.following, unprimed, dataclasses.replace(choices, control=None)
        )
        compare_composition(modelled.sequences, control.sequences, runner.note)
    fewest, most = motifs or USUAL_MOTIFS, motifs or MOST_UNASKED
    found = motifs_in_turn(modelled, shown, runner, fewest, most, control=control)
    return describe(stranded, found, modelled.fit, runner.note)


def motifs_in_turn(
    modelled: ModelledSequences,
    shown: Sequences,
    runner: Runner,
    fewest: int,
    most: int,
    seeds: Sequence[Seed] = (),
    control: ModelledSequences | None = None,
) -> list[Found]:
    """Best first. Past the `fewest`, only significant ones. Sites are called in `shown`."""
    found: list[Found] = []
    for number, new in enumerate(_rounds(modelled, shown, runner, seeds, control)):
        if not any(is_redundant(new.matrix, old.matrix, modelled.both_strands) for old in found):
            found.append(new)
        leaders = sum(not one.is_bystander for one in found)
        is_spent = not is_significant(new.excess) and len(found) >= fewest
        if is_spent or leaders >= most or number + 1 >= most + _SPARE_ROUNDS:
            break
    found.sort(key=Found.rank)
    return found[:fewest] + [one for one in found[fewest:most] if is_significant(one.bits)]


def _rounds(
    modelled: ModelledSequences,
    shown: Sequences,
    runner: Runner,
    seeds: Sequence[Seed],
    control: ModelledSequences | None,
) -> Iterator[Found]:
    """The best motif of what the earlier ones left, until none is left."""
    has_dug, is_first, size = False, True, len(shown.codes)
    while True:
        models = best_models(
            modelled, runner, [*seeds, *word_seeds(modelled, runner, seeds_wanted(modelled))]
        )
        leader, its_sequences = models.take(slice(1)), modelled
        if not has_dug and not (
            models.size and is_significant(significance_bits(modelled, leader))
        ):
            has_dug, (leader, its_sequences) = (
                True,
                _best_with_subtle(modelled, runner, leader, is_first),
            )
        if not leader.size:
            return
        model, own = _with_own_background(its_sequences, runner, leader)
        if (rival := _repeat_as_motif(modelled, runner)) and rival[0].evidence[0] > model.evidence[
            0
        ]:
            model, own = rival
        excess, model = significance_bits(modelled, model), with_flanks(own, runner, model)
        places = called_sites(own.showing(shown), model)
        is_called = covering(places, size)
        erased = is_called | covering(plausible_sites(own, model), size)
        repeat = repeat_around(own, shown, places, is_called)
        if len(places.reverse):
            ahead = enrichment(model, own, control) if control else None
            is_first &= bool(repeat.kind)
            yield Found(model, places, own.fit, repeat.kind, excess, ahead)
        elif not erased.any():
            return
        shown, modelled = shown.masked(is_called), own.without(erased | repeat.letters)
        if repeat.kind:  # it takes so many letters with it that their composition changes
            modelled = modelled.fitted_without(erased | repeat.letters)
        seeds = [as_seed(models.take([index])) for index in range(1, models.size)]


def _best_with_subtle(
    modelled: ModelledSequences, runner: Runner, leader: Models, is_first: bool
) -> tuple[Models, ModelledSequences]:
    """The best model, and the sequences with the prior that it was fitted under."""
    seeds, even = subtle_seeds(modelled, runner, is_first), modelled.expecting(EVEN)
    as_words = refined(even, runner, as_models(seeds, even), steps=5)
    rivals = [
        (leader, modelled),
        (best_models(modelled, runner, seeds).take(slice(1)), modelled),
        (best_distinct(as_words, 1), even),
    ]
    return max(rivals, key=lambda rival: rival[0].evidence.max(initial=-np.inf).round(6))


def _with_own_background(
    modelled: ModelledSequences, runner: Runner, model: Models
) -> tuple[Models, ModelledSequences]:
    """A background that was fitted to all the letters has learnt some of the motif, so it is fitted
    again without the sites. The evidence is still against the best background with no motif."""
    sites = covering(plausible_sites(modelled, model), len(modelled.sequences.codes))
    own = modelled.fitted_without(sites)
    again = refined(own, runner, as_models([as_seed(model)], own), steps=6)
    if own.background.order != modelled.background.order or _has_changed(again, model):
        again = best_shape(own, runner, again)
    again.evidence[:] += own.bits - modelled.bits
    return (again, own) if (again.evidence > model.evidence).any() else (model, modelled)


def _repeat_as_motif(
    modelled: ModelledSequences, runner: Runner
) -> tuple[Models, ModelledSequences] | None:
    """The background learns a common repeat so well that no seed would come from it."""
    if not (common := commonest_repeat(modelled)):
        return None
    seed, own = common[0], modelled.fitted_without(common[1])
    models = as_models([seed, seed._replace(per_sequence=False)], own)
    model = best_distinct(refined(own, runner, models, steps=12), 1)
    model.evidence[:] += own.bits - modelled.bits
    return (model, own) if model.size else None


def _has_changed(again: Models, model: Models) -> bool:
    return bool(again.boxes[0] > 1 or (again.widths != model.widths).any())

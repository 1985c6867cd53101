"""The discovery loop: fit the best motif, call its sites, erase them, and go on (docs/model.md, section 8).

A `Family`, defined in `family.py` beside this, has the steps that depend on the alphabet. The two are in
`nucleotide/family.py` and `protein/family.py`, whose `best_fit` makes the seeds and runs EM.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from gpumotif.alignment.sliding import is_redundant
from gpumotif.backgrounds import BackgroundModel
from gpumotif.discovery.effort import SPARE_ROUNDS
from gpumotif.discovery.family import LONG_REPEAT, Data, DiscoveryOptions, Family, MotifFit
from gpumotif.discovery.found import FoundMotif, reported
from gpumotif.discovery.significance import is_significant
from gpumotif.discovery.sites import called_sites, plausible_sites
from gpumotif.discovery.subgroups import largest_subgroup
from gpumotif.masking.dataset import MaskedDataset
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.sites import Places


def discover(
    family: Family[Data],
    dataset: MaskedDataset,
    options: DiscoveryOptions,
    watch: Callable[[list[FoundMotif]], None] = lambda _: None,
) -> list[FoundMotif]:
    """The best motifs, best first. `watch` gets the answer so far, after each."""
    both_strands = dataset.both_strands
    kept: list[FoundMotif] = []
    last_gain = 0  # the round that last gave a motif other than a repeat
    for rounds, motif in enumerate(motifs_in_turn(family, dataset), 1):
        if not any(is_redundant(motif.matrix, earlier.matrix, both_strands) for earlier in kept):
            kept.append(motif)
            last_gain = last_gain if motif.is_incidental else rounds
            watch(reported(kept, options))
        has_fewest = sum(not it.goes_last for it in kept) >= options.fewest
        has_most = sum(not it.is_incidental for it in kept) >= options.most
        # A large part of a genome has repeats enough for every round.
        is_spent = not is_significant(motif.neg_log2_e_value) or rounds >= last_gain + SPARE_ROUNDS
        if has_most or (has_fewest and is_spent) or rounds >= options.most + SPARE_ROUNDS:
            break
    return reported(kept, options)


def named_background(
    family: Family[Data], dataset: MaskedDataset, found: list[FoundMotif]
) -> BackgroundModel:
    """Return the background that a result names: the first motif's, if there is one."""
    return (found[0] if found else family.model_background(dataset)).background


def motifs_in_turn(family: Family[Data], dataset: MaskedDataset) -> Iterator[FoundMotif]:
    """Each is the best motif of what the earlier ones left. Only this round's data are held."""
    data = family.model_background(dataset)
    positions = len(dataset.sequences.codes)
    seeds: Sequence[MotifModel] = ()
    has_found_motif = False  # other than a repeat
    while True:
        fit, seeds = family.best_fit(data, seeds, has_found_motif)
        fit = fit and family.with_flanks(fit)
        if fit is None:
            return
        data = fit.data
        motif = _judged(family, fit)
        whole = _untrimmed_sites(family, fit)
        repeat = family.repeat_around(fit, motif.sites)
        may_be_blend = is_significant(motif.neg_log2_e_value) and len(whole.reverse) > 0
        # A motif that blends with a piece of a transposon would otherwise be masked with it.
        if may_be_blend and repeat.label in ("", LONG_REPEAT):
            subgroup = largest_subgroup(family, data, fit.untrimmed or fit.model, whole)
            part = subgroup and _judged(family, subgroup)
            if subgroup and part and is_significant(part.neg_log2_e_value):
                motif = part
                fit = replace(subgroup, origin=fit.origin)
                whole = _untrimmed_sites(family, fit)
                if repeat.label:
                    repeat = family.repeat_around(fit, part.sites)

        called = motif.sites.covering(positions)
        # Weaker sites are erased too, or they would come back as a second motif.
        erased = called | whole.covering(positions)
        if fit.untrimmed:
            plausible_sites(family.site_candidates(fit, in_copies=False)).mark(erased)
        if called.any():
            has_found_motif |= not repeat.label
            yield replace(motif, repeat=repeat.label, goes_last=repeat.goes_last, origin=fit.origin)
        elif not erased.any():
            return
        fit = subgroup = None  # they hold this round's data
        if repeat.label:
            erased |= repeat.letters()
        data = family.erase(data, called, erased, is_repeat=bool(repeat.label))


def _untrimmed_sites(family: Family[Data], fit: MotifFit[Data]) -> Places:
    """Return the plausible ones, with the ends that the motif has lost, which would come back as another."""
    untrimmed = MotifFit(fit.untrimmed or fit.model, fit.data)
    return plausible_sites(family.site_candidates(untrimmed, in_copies=False))


def _judged(family: Family[Data], fit: MotifFit[Data]) -> FoundMotif:
    """With its sites and its E-value."""
    sites = called_sites(family, fit)
    return FoundMotif(fit.model, sites, fit.data.background, family.neg_log2_e_value(fit))

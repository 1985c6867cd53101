"""The discovery loop: fit the best motif, call its sites, erase them, and go on (docs/model.md, section 8).

A `Family`, defined in `family.py` beside this, has the steps that depend on the alphabet. The two are in
`nucleotide/family.py` and `protein/family.py`, whose `best_fit` makes the seeds and runs EM.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from gpumotif.alignment.compare import is_redundant
from gpumotif.finders.background import BackgroundModel
from gpumotif.finders.contrast.search import Contrast
from gpumotif.finders.discovery import discriminative
from gpumotif.finders.discovery.effort import SPARE_ROUNDS
from gpumotif.finders.discovery.family import LONG_REPEAT, Data, DiscoveryOptions, Family, MotifFit
from gpumotif.finders.discovery.found import FoundMotif
from gpumotif.finders.discovery.significance import is_significant
from gpumotif.finders.discovery.sites import called_sites, plausible_sites
from gpumotif.finders.discovery.subgroups import largest_subgroup
from gpumotif.finders.preprocess.dataset import MaskedDataset
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.sites import Places


def discover(
    family: Family[Data],
    dataset: MaskedDataset,
    options: DiscoveryOptions,
    contrast: Contrast | None = None,
    watch: Callable[[list[FoundMotif]], None] = lambda _: None,
) -> list[FoundMotif]:
    """The best motifs, best first. `watch` gets the answer so far, after each."""
    both_strands = dataset.both_strands
    kept: list[FoundMotif] = []
    for rounds, motif in enumerate(_motifs_in_turn(family, dataset, contrast), 1):
        if not any(is_redundant(motif.matrix, earlier.matrix, both_strands) for earlier in kept):
            kept.append(motif)
            watch(_reported(kept, options))
        has_fewest = sum(not it.goes_last for it in kept) >= options.fewest
        has_most = sum(not it.is_incidental for it in kept) >= options.most
        is_chance = not is_significant(motif.neg_log2_e_value)
        if has_most or (has_fewest and is_chance) or rounds >= options.most + SPARE_ROUNDS:
            break
    return _reported(kept, options)


def named_background(
    family: Family[Data], dataset: MaskedDataset, found: list[FoundMotif]
) -> BackgroundModel:
    """Return the background that a result names: the first motif's, if there is one."""
    return (found[0] if found else family.model_background(dataset)).background


def _reported(found: list[FoundMotif], options: DiscoveryOptions) -> list[FoundMotif]:
    ranked = sorted(found, key=FoundMotif.rank)
    further = ranked[options.fewest : options.most]
    return ranked[: options.fewest] + [it for it in further if is_significant(it.neg_log2_e_value)]


def _motifs_in_turn(
    family: Family[Data], dataset: MaskedDataset, contrast: Contrast | None
) -> Iterator[FoundMotif]:
    """Each is the best motif of what the earlier ones left. Only this round's data are held."""
    data = family.model_background(dataset)
    positions = len(dataset.sequences.codes)
    seeds: Sequence[MotifModel] = ()
    has_found_motif = False  # other than a repeat
    while True:
        fit, seeds = family.best_fit(data, seeds, has_found_motif)
        fit = fit and family.with_flanks(fit)
        if contrast:
            fit = discriminative.most_telling(family, data, fit, contrast, not has_found_motif)
        if fit is None:
            return
        data = fit.data
        motif = _judged(family, fit, contrast)
        whole = _untrimmed_sites(family, fit, motif)
        repeat = family.repeat_around(fit, motif.sites, motif.sites.covering(positions))
        may_be_blend = is_significant(motif.neg_log2_e_value) and len(whole.reverse) > 0
        # A motif that blends with a piece of a transposon would otherwise be masked with it.
        if may_be_blend and repeat.label in ("", LONG_REPEAT):
            subgroup = largest_subgroup(family, data, fit.untrimmed or fit.model, whole)
            part = subgroup and _judged(family, subgroup, contrast)
            if subgroup and part and is_significant(part.neg_log2_e_value):
                motif = part
                whole = _untrimmed_sites(family, subgroup, motif)
                if repeat.label:
                    repeat = family.repeat_around(
                        subgroup, part.sites, part.sites.covering(positions)
                    )

        called = motif.sites.covering(positions)
        erased = called | motif.weak_sites.covering(positions) | whole.covering(positions)
        if called.any():
            has_found_motif |= not repeat.label
            yield replace(motif, repeat=repeat.label, goes_last=repeat.goes_last, origin=fit.origin)
        elif not erased.any():
            return
        if contrast and motif.shares:
            contrast = contrast.given(motif.matrix, motif.shares.matcher)
        fit = subgroup = None  # they hold this round's data
        data = family.erase(
            data,
            called,
            erased | repeat.letters if repeat.label else erased,
            is_repeat=bool(repeat.label),
        )


def _untrimmed_sites(family: Family[Data], fit: MotifFit[Data], motif: FoundMotif) -> Places:
    """With the ends that the motif has lost, which would otherwise come back as another."""
    if fit.untrimmed is None:
        return motif.weak_sites
    return plausible_sites(family.site_candidates(MotifFit(fit.untrimmed, fit.data), False))


def _judged(family: Family[Data], fit: MotifFit[Data], contrast: Contrast | None) -> FoundMotif:
    """With its sites and its E-value."""
    sites = called_sites(family, fit)
    weak_sites = plausible_sites(family.site_candidates(fit, in_copies=False))
    motif = FoundMotif(
        fit.model, sites, weak_sites, fit.data.background, family.neg_log2_e_value(fit)
    )
    if contrast is None or not len(sites.reverse):
        return motif
    motif = replace(motif, neg_log2_e_value=discriminative.neg_log2_e_value(family, fit, contrast))
    return discriminative.with_shares(motif, fit.data.dataset.sequences.codes, contrast)

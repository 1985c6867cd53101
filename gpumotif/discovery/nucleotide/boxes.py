"""Whether a motif's boxes belong together (docs/model.md, section 6, step 6)."""

from dataclasses import replace

from gpumotif.discovery import effort
from gpumotif.discovery.family import MotifFit
from gpumotif.discovery.nucleotide.data import NucleotideData
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.parameters import CLEAR_PARTNER_BITS, GAP_PENALTY_BITS, MIN_PARTNER_FRACTION


def without_loose_boxes(fit: MotifFit[NucleotideData]) -> MotifFit[NucleotideData]:
    """Return the stronger side of a gap, if the two sides are motifs of their own.

    One motif gives every box to every site. That is wrong for a partner that only some sites have, and
    for two factors that merely bind the same sequences.
    """
    model = fit.model
    if not model.gaps:
        return fit
    data = fit.data
    seeds = [side for gap in range(len(model.gaps)) for side in _sides(model, gap)]
    whole, *sides = data.refined([model.as_seed(), *seeds], effort.SIDE_STEPS, may_resize=False)
    pairs = [
        sorted(pair, key=lambda it: -round(it.log_bayes_factor, 6))
        for pair in zip(sides[::2], sides[1::2], strict=True)
    ]
    loose = [
        pair[0] for pair in pairs if _are_apart(whole, *pair) and data.em.widths.admit(pair[0])
    ]
    if not loose:
        return fit
    stronger = max(loose, key=lambda it: round(it.log_bayes_factor, 6))
    (alone,) = data.refined([stronger], effort.steps_for(data.letter_count).refit)
    of_background = model.log_bayes_factor - whole.log_bayes_factor
    alone = replace(alone, log_bayes_factor=alone.log_bayes_factor + of_background)
    return without_loose_boxes(replace(fit, model=alone))


def _are_apart(whole: MotifModel, stronger: MotifModel, weaker: MotifModel) -> bool:
    as_two = stronger.log_bayes_factor + weaker.log_bayes_factor
    # A side's own number of sites can be trusted only if it is a clear motif by itself.
    is_clear = weaker.log_bayes_factor > effort.CONVINCING_BITS + CLEAR_PARTNER_BITS * weaker.sites
    is_in_few = is_clear and weaker.sites < MIN_PARTNER_FRACTION * whole.sites
    return is_in_few or as_two > whole.log_bayes_factor + GAP_PENALTY_BITS


def _sides(model: MotifModel, gap: int) -> tuple[MotifModel, MotifModel]:
    before = MotifModel(model.boxes[: gap + 1], model.gaps[:gap], model.sites, anchor=model.anchor)
    after = MotifModel(
        model.boxes[gap + 1 :], model.gaps[gap + 1 :], model.sites, anchor=model.anchor
    )
    return before, after

"""A motif that the loop has found, and how it ranks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpumotif.backgrounds import BackgroundModel
from gpumotif.discovery.family import DiscoveryOptions
from gpumotif.discovery.joint.shares import Shares
from gpumotif.discovery.significance import is_significant
from gpumotif.model.motif import DOWN, SIMPLE_REPEAT
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.notation import Gap, gap_between
from gpumotif.model.parameters import RARE_GAP_FRACTION, SURE_POSITION_BITS
from gpumotif.model.sites import Places
from gpumotif.sites.stranded import join_boxes


@dataclass(frozen=True, eq=False)
class FoundMotif:
    model: MotifModel
    sites: Places
    background: BackgroundModel
    neg_log2_e_value: float  # against the control or the scores, or else the background
    shares: Shares | None = None  # if there is a control, or scores
    repeat: str = ""  # the kind that it is part of, if any
    goes_last: bool = False  # as that repeat does
    origin: str = ""  # see `MotifFit`
    # The letter frequencies that its sites were scored against, if not the background's.
    frequencies: np.ndarray | None = None

    @property
    def is_incidental(self) -> bool:
        """It is a repeat, and neither the labels nor a central place speaks for it."""
        if self.goes_last or self.shares:
            return self.goes_last
        has_preference = self.model.position_bits > SURE_POSITION_BITS
        is_central = has_preference and self.model.favours_centre(len(self.matrix))
        return self.repeat == SIMPLE_REPEAT and not is_central

    def rank(self) -> tuple[bool, bool, bool, bool, float]:
        """The least comes first. Labels cannot rank the motifs that chance would give, so those tie."""
        is_chance = not is_significant(self.neg_log2_e_value)
        if is_chance and self.shares:
            return self.goes_last, True, False, False, 0
        goes_down = self.shares is not None and self.shares.direction == DOWN
        return self.goes_last, is_chance, self.is_incidental, goes_down, -self.neg_log2_e_value

    def on_its_commoner_strand(self) -> "FoundMotif":
        """Return its reverse complement, if most of its sites are on the reverse strand."""
        boxes, is_reverse = self.sites
        if 2 * np.count_nonzero(is_reverse) <= len(is_reverse):
            return self
        return replace(self, model=self.model.mirrored(), sites=Places(boxes, ~is_reverse))

    @cached_property
    def gaps(self) -> tuple[Gap, ...]:
        """The lengths that its sites have, less the rarest at each end."""
        rare = int(RARE_GAP_FRACTION * len(self.sites.reverse))
        in_order = np.sort(self.sites.gaps().T).tolist()
        return tuple(gap_between(seen[rare], seen[-1 - rare]) for seen in in_order)

    @cached_property
    def matrix(self) -> np.ndarray:
        """All its boxes, with each gap at its commonest length."""
        return join_boxes(self.model.boxes, self.sites, self.gaps, self.background.frequencies)[0]


def reported(found: list[FoundMotif], options: DiscoveryOptions) -> list[FoundMotif]:
    """Return the fewest that were asked for, best first, and then those that are significant."""
    ranked = sorted(found, key=FoundMotif.rank)
    further = ranked[options.fewest : options.most]
    chosen = ranked[: options.fewest] + [
        it for it in further if is_significant(it.neg_log2_e_value)
    ]
    return [it.on_its_commoner_strand() for it in chosen]

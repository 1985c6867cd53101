"""A motif that the loop has found, and how it ranks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpumotif.finders.background import BackgroundModel
from gpumotif.finders.contrast.shares import Shares
from gpumotif.finders.discovery.family import SIMPLE_REPEAT
from gpumotif.finders.discovery.significance import is_significant
from gpumotif.finders.stranded import join_boxes
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.notation import Gap, gap_between
from gpumotif.model.parameters import RARE_GAP_FRACTION, SURE_POSITION_BITS
from gpumotif.model.sites import Places


@dataclass(frozen=True, eq=False)
class FoundMotif:
    model: MotifModel
    sites: Places
    weak_sites: Places  # which are erased too, or they would come back as a second motif
    background: BackgroundModel
    neg_log2_e_value: float  # against the control or the scores, or else the background
    shares: Shares | None = None  # if there is a control, or scores
    repeat: str = ""  # the kind that it is part of, if any
    goes_last: bool = False  # as that repeat does
    origin: str = ""  # see `MotifFit`

    @property
    def is_incidental(self) -> bool:
        """It is a repeat, and neither the labels nor a central place speaks for it."""
        if self.goes_last or self.shares:
            return self.goes_last
        has_preference = self.model.position_bits > SURE_POSITION_BITS
        is_central = has_preference and self.model.favours_centre(len(self.matrix))
        return self.repeat == SIMPLE_REPEAT and not is_central

    def rank(self) -> tuple[bool, bool, bool, float]:
        """The least comes first. A held-out test cannot rank chance motifs, so those tie."""
        is_chance = not is_significant(self.neg_log2_e_value)
        return (
            self.goes_last,
            is_chance,
            self.is_incidental,
            0 if is_chance and self.shares else -self.neg_log2_e_value,
        )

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

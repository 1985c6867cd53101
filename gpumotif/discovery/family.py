"""What the discovery loop works with, and what it asks of nucleotides and of protein."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from gpumotif.backgrounds import BackgroundModel
from gpumotif.masking.dataset import MaskedDataset
from gpumotif.model.motif_model import ANY_WIDTH, MotifModel, SiteCandidates, Widths
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places
from gpumotif.stats.background import Background

LONG_REPEAT = "long repeat"
DOMAIN = "domain"


@dataclass(frozen=True, eq=False)
class DiscoveryOptions:
    fewest: int  # motifs that are reported, significant or not
    most: int  # that are reported, if significant
    background: Background | None = None  # otherwise one is fitted
    order: int | None = None  # of its Markov chain; otherwise the data choose
    control: Sequences | None = None  # which the background may be learnt from
    widths: Widths = ANY_WIDTH
    # How far beside a motif another box is sought. With None, gaps are shorter than `GAPS`.
    distant_reach: int | None = None
    seed: int = 0


class ModelledData(Protocol):
    """A dataset under a background that was fitted to it."""

    @property
    def dataset(self) -> MaskedDataset: ...

    @property
    def background(self) -> BackgroundModel: ...

    @property
    def letter_count(self) -> int:
        """Of the letters that models are fitted to."""

    @property
    def anchors(self) -> int:
        """How many of the `ANCHORS` line its sequences up differently."""


Data = TypeVar("Data", bound=ModelledData)


@dataclass(frozen=True, eq=False)
class MotifFit(Generic[Data]):
    """A model, with the data and background that it was fitted under."""

    model: MotifModel
    data: Data
    untrimmed: MotifModel | None = None  # as EM left it, if weak ends have since been cut off
    origin: str = ""  # the kind of seed that it grew from, if its family tells them apart

    def at_width(self, model: MotifModel) -> "MotifFit[Data]":
        is_trimmed = sum(map(len, model.boxes)) < sum(map(len, self.model.boxes))
        return MotifFit(model, self.data, self.model if is_trimmed else None, self.origin)


class Repeat(NamedTuple):
    label: str  # SIMPLE_REPEAT, LONG_REPEAT, DOMAIN, or empty for none
    letters: Callable[[], np.ndarray]  # [position] part of it; finding them can take long
    goes_last: bool = False  # it would lead by its length alone


class Family(Protocol[Data]):
    """The steps in which nucleotides and protein differ. One serves one search."""

    later_operations: tuple[str, ...]  # that a first run may compile while it preprocesses
    box_widths: Widths  # of a motif with one box: the user's bounds, within the family's own

    def model_background(self, dataset: MaskedDataset) -> Data:
        """Fit the background (section 2)."""

    def refined(self, data: Data, models: Sequence[MotifModel], steps: int) -> list[MotifModel]:
        """After so many steps of EM (section 5). The last step keeps the widths."""

    def converged(self, data: Data, seed: MotifModel) -> MotifModel | None:
        """The best model that grows from this seed alone, if any counts as a motif."""

    def best_fit(
        self, data: Data, seeds: Sequence[MotifModel], has_found_motif: bool
    ) -> tuple[MotifFit[Data] | None, list[MotifModel]]:
        """Add seeds of its own, and run EM (sections 5 and 6). Returns the best fit, and the next seeds."""

    def neg_log2_e_value(self, fit: MotifFit[Data]) -> float:
        """Against the background (equation 17)."""

    def with_flanks(self, fit: MotifFit[Data]) -> MotifFit[Data]:
        """The motif at the width that is reported (section 7). It keeps its log Bayes factor."""

    def site_candidates(
        self, fit: MotifFit[Data], in_copies: bool, min_score: float = np.inf
    ) -> SiteCandidates:
        """The likely places, and all that reach `min_score`; in the fitted letters, or `in_copies` too."""

    def repeat_around(self, fit: MotifFit[Data], sites: Places) -> Repeat:
        """The repeat or the domain that the sites are part of, if any (section 8)."""

    def erase(self, data: Data, called: np.ndarray, erased: np.ndarray, is_repeat: bool) -> Data:
        """The data for the next round; see `MaskedDataset.erasing`."""

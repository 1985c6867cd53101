"""EM on protein, in terms of `MotifModel`s. The E-step is `compute/protein_mixture/`, and the M-step runs on the host.

A column that equals the letter frequencies is a background column. Offsets count from the C terminus.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.protein_em.maximize import (
    PackedProteinModels,
    ProteinScratch,
    maximize,
    spread_evenly,
)
from gpumotif.compute.protein_em.words import tally_words
from gpumotif.compute.protein_mixture import LETTERS, PADDING, PaddedProteins, expect_in_proteins
from gpumotif.compute.real import BITS
from gpumotif.model import threads
from gpumotif.model.motif_model import (
    ANCHORS,
    ANY_WIDTH,
    POSITION_UNITS,
    MotifModel,
    SiteCandidates,
    Widths,
)
from gpumotif.model.parameters import PROTEIN_SEED_NO_SITE_BITS
from gpumotif.model.residue_prior import Components
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places

_OFFSETS_AT_A_TIME = 2**22  # of all the models of a batch


@dataclass(frozen=True, eq=False)
class ProteinEm:
    sequences: Sequences
    weights: np.ndarray  # [sequence]
    frequencies: np.ndarray
    log_background: np.ndarray  # [position] ln P0 of its residue
    widths: Widths = ANY_WIDTH
    _even_spreads: dict[int, tuple[float, np.ndarray]] = field(default_factory=dict, init=False)

    @cached_property
    def _padded(self) -> PaddedProteins:
        sequences = self.sequences
        return PaddedProteins.of(
            sequences.codes, self.log_background, sequences.starts, self.weights
        )

    @cached_property
    def _components(self) -> Components:
        return Components.around(self.frequencies)

    @cached_property
    def letter_count(self) -> int:
        return int(np.count_nonzero(self._padded.clear))

    @cached_property
    def offsets(self) -> int:
        """The length of a model's row of position scores."""
        return int(self.sequences.lengths.max()) + 2

    def sequences_with_room(self, width: int) -> int:
        longest_runs = np.maximum.reduceat(self._padded.clear, self._padded.starts[:-1])
        return int(np.count_nonzero(longest_runs >= width))

    def refine(
        self, backend: Backend, models: Sequence[MotifModel], steps: int
    ) -> list[MotifModel]:
        """The last step keeps the widths whose bound it gives."""
        size = max(_OFFSETS_AT_A_TIME // self.offsets, threads.allowed())
        refined = []
        for first in range(0, len(models), size):
            some = models[first : first + size]
            packed = self._pack([self.widths.resized(it, self.frequencies) for it in some])
            for step in range(steps):
                self._step(backend, packed, may_resize=step + 1 < steps)
            refined += [self._unpack(packed, row) for row in range(len(some))]
        return refined

    def _step(self, backend: Backend, packed: PackedProteinModels, may_resize: bool) -> None:
        scored = packed.scored()
        statistics = expect_in_proteins(backend, self._padded, scored)
        spreads = {width: self._even_spread(width) for width in set(scored.widths.tolist())}
        components = self._components

        def maximize_some(rows: np.ndarray) -> None:
            scratch = ProteinScratch.of(len(components.alphas), self.offsets)
            for width, (groups, chance) in spreads.items():
                chosen = rows[scored.widths[rows] == width]
                maximize(
                    packed, chosen, scored, statistics, groups, chance,
                    components, self.widths, may_resize, scratch,
                )  # fmt: skip

        every = np.arange(len(scored.widths))
        ways = min(threads.allowed(), len(every))
        threads.each(maximize_some, [every[first::ways] for first in range(ways)])

    def _even_spread(self, width: int) -> tuple[float, np.ndarray]:
        """The weight of the sequences with room for a site, and the fraction of such sites before each offset."""
        if width not in self._even_spreads:
            sites = np.zeros(self.offsets + 1)
            spread_evenly(self._padded, width, sites)
            before = sites.cumsum()
            self._even_spreads[width] = float(before[-1]), before / max(before[-1], 1e-9)
        return self._even_spreads[width]

    def _pack(self, models: Sequence[MotifModel]) -> PackedProteinModels:
        packed = PackedProteinModels.zeros(len(models), self.offsets)
        for row, model in enumerate(models):
            (box,) = model.boxes
            packed.widths[row] = len(box)
            is_conserved = (box != self.frequencies).any(axis=1, keepdims=True)
            packed.probabilities[row, : len(box)] = box * is_conserved
            if model.position_scores is not None:
                packed.offset_scores[row] = model.position_scores[0]
            given = model.no_site_bits
            packed.no_site_bits[row] = PROTEIN_SEED_NO_SITE_BITS if given is None else given
        return packed

    def _unpack(self, packed: PackedProteinModels, row: int) -> MotifModel:
        columns = packed.probabilities[row, : packed.widths[row]]
        return MotifModel(
            boxes=[np.where(columns[:, :1] > 0, columns, self.frequencies)],
            sites=packed.sites.item(row),
            anchor=ANCHORS.index("end"),
            position_scores=packed.offset_scores[row, None],
            no_site_bits=packed.no_site_bits.item(row),
            log_bayes_factor=round(packed.log_bayes_factor.item(row), 6),
            position_bits=packed.position_bits.item(row),
        )

    def site_scores(self, model: MotifModel) -> np.ndarray:
        """[position] log2 R of equation 4; -inf where no site fits."""
        (box,) = model.boxes
        codes = self.sequences.codes.clip(max=LETTERS - 1)
        nats = np.zeros(len(codes))
        for column in np.flatnonzero((box != self.frequencies).any(axis=1)):
            log_odds = np.log(box[column])[codes[column:]] - self.log_background[column:]
            nats[: len(log_odds)] += log_odds
        has_room = self._padded.clear[PADDING:-PADDING] >= len(box)
        return np.where(has_room, BITS * nats, -np.inf)

    def site_candidates(self, model: MotifModel) -> SiteCandidates:
        """Every place. A site's score includes its position, which is all that marks a terminal motif."""
        packed = self._pack([model])
        width = len(model.boxes[0])
        scores = self.site_scores(model)
        starts = np.flatnonzero(scores > -np.inf)
        record = self.sequences.index_at(starts)
        following = self.sequences.starts[record + 1] - 1 - width - starts
        bits = scores[starts] + packed.offset_scores[0, following] / POSITION_UNITS  # log2(rho R)
        # Equation 11.
        log_starts = np.log2(np.bincount(record)[record])
        odds = np.exp2((bits - packed.no_site_bits[0] - log_starts).clip(max=900))
        posteriors = odds / (1 + np.bincount(record, odds)[record])
        lone_site_bits = math.log2(max(self.letter_count, 1) / max(model.sites, 1))
        places = Places.of(starts[:, None], [width], np.zeros(len(starts), bool))
        return SiteCandidates(places, posteriors, bits - lone_site_bits, bits)

    def enriched_words(
        self, members: np.ndarray, spacings: Iterable[tuple[int, ...]]
    ) -> Iterator[np.ndarray]:
        """Yield each spacing's rows of (binomial log-likelihood ratio, word). `members` is [symbol, residue]."""
        padded = self._padded
        symbols = np.append(members.argmax(axis=0), 0)[padded.codes]
        log_background = np.pad(self.log_background, PADDING)
        context = log_background - np.log(np.append(self.frequencies, 1))[padded.codes]
        log_frequencies = np.log(members @ self.frequencies)
        for columns in spacings:
            tallies = np.zeros((len(members) ** len(columns), 3))
            rows = np.empty((len(tallies), 2))
            text = symbols, padded.clear, context, padded.starts
            yield rows[: tally_words(*text, np.array(columns), log_frequencies, tallies, rows)]

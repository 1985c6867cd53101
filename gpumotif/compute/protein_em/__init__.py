"""EM on protein, in terms of `MotifModel`s. It has no CUDA twin, and runs on the host.

A column that equals the letter frequencies is a background column. Offsets count from the C terminus.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpumotif.compute.protein_em import steps
from gpumotif.compute.protein_em.prior import LETTERS, Components
from gpumotif.compute.protein_em.steps import PackedModel, PaddedProteins
from gpumotif.compute.protein_em.words import enriched_words
from gpumotif.compute.real import BITS
from gpumotif.model.motif_model import (
    ANCHORS,
    ANY_WIDTH,
    POSITION_UNITS,
    MotifModel,
    SiteCandidates,
    Widths,
)
from gpumotif.model.parameters import PROTEIN_SEED_NO_SITE_BITS
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places

_PADDING = 64  # more than a motif's width


@dataclass(frozen=True, eq=False)
class ProteinEm:
    sequences: Sequences
    weights: np.ndarray  # [sequence]
    frequencies: np.ndarray
    log_background: np.ndarray  # [position] ln P0 of its residue
    widths: Widths = ANY_WIDTH

    @cached_property
    def _padded(self) -> PaddedProteins:
        codes = np.pad(self.sequences.codes, _PADDING, constant_values=LETTERS)
        positions = np.arange(len(codes))
        breaks = np.flatnonzero(codes == LETTERS)
        clear = (breaks[breaks.searchsorted(positions)] - positions).clip(max=255).astype(np.uint8)
        log_background = np.pad(self.log_background, _PADDING)
        starts = self.sequences.starts + _PADDING
        return PaddedProteins(codes, clear, log_background, starts, self.weights)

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

    def prepare(self) -> None:
        """Work out now what threads would otherwise each work out at their first step."""
        _ = self._padded, self._components

    def refine(self, model: MotifModel, step_count: int) -> MotifModel:
        packed = self._pack(self.widths.resized(model, self.frequencies))
        components = len(self._components.alphas)
        scratch = steps.Scratch.of(len(self._padded.codes), components, self.offsets)
        steps.iterate(self._padded, self._components, packed, self.widths, step_count, scratch)
        columns = packed.probabilities[: int(packed.state[steps.WIDTH])]
        return MotifModel(
            boxes=[np.where(columns[:, :1] > 0, columns, self.frequencies)],
            sites=packed.state.item(steps.SITES),
            anchor=ANCHORS.index("end"),
            position_scores=packed.offset_scores[None],
            no_site_bits=packed.state.item(steps.NO_SITE_BITS),
            log_bayes_factor=round(packed.state.item(steps.LOG_BAYES_FACTOR), 6),
            position_bits=packed.state.item(steps.POSITION_BITS),
        )

    def _pack(self, model: MotifModel) -> PackedModel:
        (box,) = model.boxes
        probabilities = np.zeros((steps.COLUMNS, LETTERS))
        probabilities[: len(box)] = box * (box != self.frequencies).any(axis=1, keepdims=True)
        offset_scores = np.zeros(self.offsets, np.int16)
        if model.position_scores is not None:
            offset_scores[:] = model.position_scores[0]
        state = np.zeros(steps.POSITION_BITS + 1)
        state[steps.WIDTH] = len(box)
        state[steps.NO_SITE_BITS] = (
            PROTEIN_SEED_NO_SITE_BITS if model.no_site_bits is None else model.no_site_bits
        )
        return PackedModel(probabilities, offset_scores, state)

    def site_scores(self, model: MotifModel) -> np.ndarray:
        """[position] log2 R of equation 4; -inf where no site fits."""
        scores = np.zeros(len(self._padded.codes))
        steps.site_scores(
            self._padded, self._pack(model.as_seed(position_scores=None)), np.zeros(LETTERS), scores
        )
        has_room = self._padded.clear >= len(model.boxes[0])
        return np.where(has_room, BITS * scores, -np.inf)[_PADDING:-_PADDING]

    def site_candidates(self, model: MotifModel) -> SiteCandidates:
        """Every place. A site's score includes its position, which is all that marks a terminal motif."""
        packed = self._pack(model)
        width = len(model.boxes[0])
        scores = self.site_scores(model)
        starts = np.flatnonzero(scores > -np.inf)
        record = self.sequences.index_at(starts)
        following = self.sequences.starts[record + 1] - 1 - width - starts
        bits = scores[starts] + packed.offset_scores[following] / POSITION_UNITS  # log2(rho R)
        # Equation 11.
        log_starts = np.log2(np.bincount(record)[record])
        odds = np.exp2((bits - packed.state[steps.NO_SITE_BITS] - log_starts).clip(max=900))
        posteriors = odds / (1 + np.bincount(record, odds)[record])
        lone_site_bits = math.log2(max(self.letter_count, 1) / max(model.sites, 1))
        places = Places.of(starts[:, None], [width], np.zeros(len(starts), bool))
        return SiteCandidates(places, posteriors, bits - lone_site_bits, bits)

    def enriched_words(
        self, members: np.ndarray, spacings: Iterable[tuple[int, ...]]
    ) -> Iterator[np.ndarray]:
        """For each spacing, `words.enriched_words` in the symbols that have these [symbol, residue]."""
        padded = self._padded
        symbols = np.append(members.argmax(axis=0), 0)[padded.codes]
        context = padded.log_background - np.log(np.append(self.frequencies, 1))[padded.codes]
        log_frequencies = np.log(members @ self.frequencies)
        for columns in spacings:
            yield enriched_words(padded, symbols, context, log_frequencies, np.array(columns))

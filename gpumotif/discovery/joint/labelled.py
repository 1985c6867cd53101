"""The input and its control as one set, with columns of labels (docs/model.md, section 11)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpumotif.compute.scan import MOST_POSITIONS
from gpumotif.discovery import effort
from gpumotif.discovery.joint.columns import ColumnMixture
from gpumotif.discovery.joint.labels import (
    best_scoring,
    group_means,
    labels_of_scores,
    within_variants,
)
from gpumotif.discovery.joint.mixture import JointMotif
from gpumotif.discovery.joint.null import Composition, Null, letter_counts
from gpumotif.masking import copies_in
from gpumotif.masking.lengths import piece_bounds
from gpumotif.masking.variants import originals_of
from gpumotif.model.motif import DOWN, UP
from gpumotif.model.parameters import AFFINITY_MISFIT, INFORMATION_SLACK_BITS, PIECE_LENGTH
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, counted, note_copies
from gpumotif.stats.labels import Labels


class Contrast(NamedTuple):
    """One column of labels. Its motifs are those that go with the high ones."""

    direction: str  # UP or DOWN
    is_high: np.ndarray  # [sequence] its share of a motif is compared with the rest's
    null: Null


@dataclass(frozen=True, eq=False)
class LabelledSequences:
    reported: Sequences  # in which shares are counted
    fitted: Sequences  # the same, with copies masked
    both_strands: bool
    has_control: bool
    contrasts: list[Contrast]
    frequencies: np.ndarray  # of the letters, where the first contrast's labels are low

    @classmethod
    def against_control(
        cls,
        sequences: Sequences,
        control: Sequences,
        scores: np.ndarray | None,
        both_strands: bool,
        seed: int,
    ) -> "LabelledSequences":
        """Both sets come with their primers masked, and alike in their lengths."""
        rng = np.random.default_rng(seed)
        primary, records = _pieces(sequences)
        others = _sample_of_control(control, primary, rng)
        of_primary = np.ones(len(primary))
        if scores is not None:
            replicates = primary.first_copies()
            of_primary = (1 + group_means(labels_of_scores(scores)[records], replicates)) / 2
        # Of two copies the later is masked, so the order must not depend on the labels.
        order = rng.permutation(len(primary) + len(others))
        reported = Sequences.pooled([primary, others]).reordered(order)
        labels = np.append(of_primary, np.zeros(len(others)))[order]
        fitted = reported.masked(copies_in(reported))
        return cls._of(reported, fitted, both_strands, True, {UP: (labels, labels > 0)})

    @classmethod
    def by_scores(
        cls, sequences: Sequences, scores: np.ndarray, both_strands: bool, note: Note
    ) -> "LabelledSequences":
        """Variants of one design are not masked as copies, since how they differ is what was measured."""
        reported, records = _pieces(sequences)
        originals = originals_of(reported)
        replicates = reported.first_copies()
        is_duplicate = replicates < np.arange(len(reported))
        originals[is_duplicate] = np.flatnonzero(is_duplicate)
        is_variant = np.bincount(originals)[originals] > 1
        is_copy = copies_in(reported) & ~is_variant.repeat(reported.lengths + 1)
        note_copies(note, reported.count_with(is_copy))
        if is_variant.any():
            note(
                f"{counted(int(is_variant.sum()), 'sequence')} are variants of one another, and "
                "each one's score is compared with those of its own variants"
            )
        columns = {}
        for direction, signed in ((UP, scores), (DOWN, -scores)):
            averaged = group_means(labels_of_scores(signed)[records], replicates)
            labels = within_variants(averaged, originals)
            columns[direction] = labels, best_scoring(labels)
        return cls._of(reported, reported.masked(is_copy), both_strands, False, columns)

    @classmethod
    def _of(
        cls,
        reported: Sequences,
        fitted: Sequences,
        both_strands: bool,
        has_control: bool,
        columns: dict[str, tuple[np.ndarray, np.ndarray]],
    ) -> "LabelledSequences":
        """The columns have their labels, and which sequences are high."""
        counts = letter_counts(fitted)
        contrasts = []
        for direction, (labels, is_high) in columns.items():
            by_length = Null.of_lengths(Labels.of(labels), counts.sum(axis=0))
            contrasts.append(Contrast(direction, is_high, by_length))
        in_low = counts @ (1 - columns[UP][0]) + 1
        if both_strands:
            in_low = in_low + in_low[::-1]
        return cls(reported, fitted, both_strands, has_control, contrasts, in_low / in_low.sum())

    def given_composition(self, sequences: Sequences) -> "LabelledSequences":
        """Add to the nulls the composition of these, which are `fitted` with perhaps more masks."""
        composition = Composition.of(sequences, self.both_strands)
        contrasts = [it._replace(null=it.null.given(composition)) for it in self.contrasts]
        return replace(self, contrasts=contrasts)

    @property
    def strands(self) -> int:
        return 1 + self.both_strands

    @property
    def misfit(self) -> float:
        """No PWM has a factor's affinities exactly, and with enough scores its flaws would justify any variant."""
        return 0 if self.has_control else AFFINITY_MISFIT

    @cached_property
    def column_prior(self) -> ColumnMixture:
        return ColumnMixture.around(self.frequencies)

    @cached_property
    def mean_length(self) -> float:
        """In letters that are not masked."""
        return max(self.fitted.letter_count() / len(self.fitted), 1)

    def starts_per_sequence(self, width: int) -> float:
        return self.strands * max(self.mean_length - width + 1, 1)

    def bits_to_place_a_site(self, width: int) -> float:
        return math.log2(self.starts_per_sequence(width))

    def can_place_a_site(self, motif: JointMotif) -> bool:
        """A matrix that says much less than where in a sequence its site is measures composition."""
        needed = self.bits_to_place_a_site(len(motif.matrix))
        return motif.information > needed - INFORMATION_SLACK_BITS


def _pieces(sequences: Sequences) -> tuple[Sequences, np.ndarray]:
    """Cut the long sequences, and return each piece's record too."""
    starts, lengths = piece_bounds(sequences, 3 * PIECE_LENGTH, PIECE_LENGTH)
    return sequences.stretches(starts, lengths), sequences.index_at(starts)


def _sample_of_control(
    control: Sequences, primary: Sequences, rng: np.random.Generator
) -> Sequences:
    firsts, lengths = piece_bounds(control, 3 * PIECE_LENGTH, PIECE_LENGTH)
    order = rng.permutation(len(firsts))
    enough = max(effort.CONTROL_TIMES_INPUT * primary.lengths.sum(), effort.CONTROL_LETTERS)
    wanted = lengths[order].cumsum().searchsorted(enough) + 1
    fitting = (lengths[order] + 1).cumsum().searchsorted(MOST_POSITIONS - len(primary.codes))
    chosen = order[: min(wanted, fitting)]
    return control.stretches(firsts[chosen], lengths[chosen])

"""Spaced k-mers: the seeds that they give, and the penalty for choosing one (docs/model.md, equation 24)."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.competition import PackedSequences
from gpumotif.compute.kmers import SECOND_SUM_BITS, UNKNOWN, KmerShape, tally_kmers
from gpumotif.compute.real import BITS
from gpumotif.discovery import effort
from gpumotif.discovery.joint.labelled import LabelledSequences
from gpumotif.discovery.joint.mixture import JointMotif
from gpumotif.discovery.joint.null import Null
from gpumotif.model import parameters
from gpumotif.model.alphabet import DNA, PROTEIN
from gpumotif.model.sequences import Sequences
from gpumotif.stats.labels import LEVELS

TIE_DECIMALS = 6  # NumPy's last digits differ between processors, and must not break ties
# A k-mer's tally: the sequences that have it, the sum of their labels, and the sum that the null expects.
SEQUENCES, LABELS, FITTED = range(3)
_COUNT_SHIFT = 32
_FINEST_FITTED_BITS = 20


class KmerPattern(NamedTuple):
    members: np.ndarray  # [symbol, letter] a symbol is a letter, or a class of residues
    columns: np.ndarray  # the offsets that a k-mer has a symbol at

    @property
    def radix(self) -> tuple[int, ...]:
        return (len(self.members),) * len(self.columns)

    @property
    def coded(self) -> KmerShape:
        symbols = np.append(self.members.argmax(axis=0), UNKNOWN).astype(np.uint8)
        return KmerShape(symbols, len(self.members), self.columns)

    def box(self, kmer: int, frequencies: np.ndarray) -> np.ndarray:
        """Return the k-mer as a seed."""
        letters = self.members[list(np.unravel_index(kmer, self.radix))] * frequencies
        own = letters / letters.sum(axis=1, keepdims=True)
        sharpness = parameters.KMER_SHARPNESS
        box = np.tile(frequencies, (self.columns[-1] + 1, 1))
        box[self.columns] = sharpness * own + (1 - sharpness) * frequencies
        return box

    def kmers_of(self, box: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """Return those that a PWM spells, at any offset, with the symbols that its columns favour."""
        chances = box @ self.members.T
        bits = chances * np.log2(chances / (self.members @ frequencies))
        is_favoured = bits > parameters.KMER_MIN_BITS  # [column, symbol]
        offsets = np.arange(len(box) - self.columns[-1])
        kmers = np.zeros(len(offsets), int)
        for column in self.columns:
            prefixes, symbols = np.nonzero(is_favoured[offsets + column])
            offsets = offsets[prefixes]
            kmers = kmers[prefixes] * len(self.members) + symbols
        return kmers

    def chances(self, frequencies: np.ndarray) -> np.ndarray:
        """[k-mer] at one start, if letters were independent."""
        chances = np.ones(1)
        for _ in self.columns:
            chances = np.outer(chances, self.members @ frequencies).ravel()
        return chances


class Seed(NamedTuple):
    bits: float  # its log-likelihood ratio
    motif: JointMotif


class KmerTable:
    """The k-mers of some sequences, and how each goes with one column of labels.

    With both strands, a k-mer and its reverse complement count as the lower.
    """

    def __init__(
        self, backend: Backend, labelled: LabelledSequences, sequences: Sequences, contrast: int
    ) -> None:
        self._labelled = labelled
        self._contrast = contrast
        self._null = labelled.contrasts[contrast].null
        is_nucleic = sequences.alphabet.is_nucleic
        letters = len(sequences.codes)
        self._shapes = list(_nucleotide_shapes(letters) if is_nucleic else _protein_shapes())
        self._firsts = np.cumsum([0, *(math.prod(shape.radix) for shape in self._shapes)])
        self._kmers, self._tallies = _tallies(
            backend, sequences, labelled.strands, self._null, self._shapes
        )

    def seeds(self) -> list[Seed]:
        """Return the k-mers that go most with high labels, as motifs."""
        excess = self._tallies[:, LABELS] - self._tallies[:, FITTED]
        z_scores = (excess / np.sqrt(self._tallies[:, SEQUENCES] + 2)).round(TIE_DECIMALS)
        rows = _greatest(z_scores, 8 * effort.KMERS_CONSIDERED)
        bits = self.log_likelihood_ratios(rows)
        labelled = self._labelled
        seeds = []
        for at in _greatest(bits, effort.KMERS_CONSIDERED).tolist():
            kmer = self._kmers[rows[at]]
            shape = self._firsts.searchsorted(kmer, "right") - 1
            box = self._shapes[shape].box(kmer - self._firsts[shape], labelled.frequencies)
            # About as many sites again will differ from the k-mer.
            occupancy = min(2 * excess[rows[at]] / self._null.full_excess, 1)
            log2_rate = math.log2(occupancy / labelled.starts_per_sequence(len(box)))
            seeds.append(
                Seed(
                    bits[at],
                    JointMotif([box], labelled.frequencies, log2_rate, self._contrast, self._null),
                )
            )
        return seeds

    def bonferroni_bits(self) -> np.ndarray:
        """Return each k-mer's weighted Bonferroni penalty, log2(r H).

        r is its rank by how many more sequences have it than chance would give, which uses no labels.
        H is the sum of 1 / r over all k-mers, so the weights 1 / (r H) sum to 1.
        """
        labelled = self._labelled
        chances = np.concatenate([it.chances(labelled.frequencies) for it in self._shapes])
        count = len(labelled.fitted)
        starts = labelled.starts_per_sequence(1)
        expected = -np.expm1(-starts * chances[self._kmers]) * count
        enrichments = _binomial_nats(self._tallies[:, SEQUENCES], expected, count)
        ranks = np.empty(len(enrichments))
        order = np.argsort(-enrichments.round(TIE_DECIMALS), kind="stable")
        ranks[order] = np.arange(1, len(ranks) + 1)
        return np.log2(ranks * (1 / ranks).sum())

    def spelt_by(self, matrix: np.ndarray) -> np.ndarray:
        """Return the rows of the k-mers that a PWM spells."""
        strands = (matrix, matrix[::-1, ::-1])[: self._labelled.strands]
        spelt = [
            first + shape.kmers_of(strand, self._labelled.frequencies)
            for shape, first in zip(self._shapes, self._firsts, strict=False)
            for strand in strands
        ]
        kmers = np.concatenate(spelt)
        rows = self._kmers.searchsorted(kmers)
        return rows[self._kmers.take(rows, mode="clip") == kmers] if len(self._kmers) else rows[:0]

    def log_likelihood_ratios(self, rows: np.ndarray) -> np.ndarray:
        """In bits, that the sequences with a k-mer have higher labels than the null gives them."""
        tallies = self._tallies[rows]
        labels = self._null.labels
        sums = tallies[:, [LABELS, FITTED]].T
        count = tallies[:, SEQUENCES]
        others = len(labels.values) - count
        with_kmer = count * labels.divergence(*sums / count)
        without = others * labels.divergence(*(labels.values.sum() - sums) / others.clip(1))
        return (BITS * (with_kmer + without) * (sums[0] > sums[1])).round(TIE_DECIMALS)


def _tallies(
    backend: Backend, sequences: Sequences, strands: int, null: Null, shapes: list[KmerPattern]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the k-mers that occur, and their tallies [k-mer, field]. They are summed as integers."""
    fitted_unit = 2.0 ** -min(SECOND_SUM_BITS - len(sequences).bit_length(), _FINEST_FITTED_BITS)
    levels = np.rint(null.labels.values * LEVELS).astype(np.int64)
    # Rounded as a running sum, so that the errors of many like values cancel.
    running = np.rint(null.fit.means.clip(0, 1).cumsum() / fitted_unit).astype(np.int64)
    fitted = np.diff(running, prepend=0)
    weights = np.column_stack([(1 << _COUNT_SHIFT) + levels, fitted])
    packed = PackedSequences(sequences.codes, sequences.starts)
    sums = tally_kmers(backend, packed, strands, weights, [it.coded for it in shapes])
    kmers = np.flatnonzero(sums[:, 0])
    counts, level_sums = np.divmod(sums[kmers, 0], 1 << _COUNT_SHIFT)
    return kmers, np.column_stack([counts, level_sums / LEVELS, sums[kmers, 1] * fitted_unit])


def _greatest(values: np.ndarray, count: int) -> np.ndarray:
    """Return the places of up to so many positive values, the greatest first."""
    least = np.partition(values, -count)[-count] if len(values) > count else 0
    places = np.flatnonzero((values >= least) & (values > 0))
    return places[np.argsort(-values[places], kind="stable")[:count]]


def _nucleotide_shapes(letters: int) -> Iterator[KmerPattern]:
    """Each is its own mirror image."""
    members = np.eye(DNA.size)
    for length in effort.KMER_LENGTHS:
        yield KmerPattern(members, np.arange(length))
    is_large = letters > effort.LETTERS_FOR_LONG_KMERS
    if is_large:
        yield KmerPattern(members, np.arange(effort.LONG_KMER))
    for length, spacers in effort.KMER_DYADS + effort.LONG_KMER_DYADS * is_large:
        half = np.arange(length)
        for spacer in spacers:
            yield KmerPattern(members, np.append(half, half + length + spacer))


def _protein_shapes() -> Iterator[KmerPattern]:
    for symbols in (PROTEIN.letters, parameters.ALIKE_RESIDUES):
        members = np.array([[letter in it for letter in PROTEIN.letters] for it in symbols], float)
        for count, longest_span in effort.PROTEIN_KMERS:
            for later in itertools.combinations(range(1, longest_span), count - 1):
                yield KmerPattern(members, np.array([0, *later]))


def _binomial_nats(seen: np.ndarray, expected: np.ndarray, trials: int) -> np.ndarray:
    """The log-likelihood ratio, or 0 where fewer are seen than expected."""
    seen = np.maximum(seen, expected) + 1e-9
    unseen = trials - seen + 2e-9
    with_kmer = seen * np.log(seen / (expected + 1e-9))
    return with_kmer + unseen * np.log(unseen / (trials - expected + 1e-9))

"""The sets whose sites `enrich` counts: the input, its shuffles and a control."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpumotif.backgrounds.nucleotide import ChainChoices, fit_background
from gpumotif.compute.backend import Backend
from gpumotif.compute.best_sites import NO_SITE, BestSites
from gpumotif.finders.enrich.scoring import Scorer
from gpumotif.finders.enrich.thresholds import Comparison, Tally, within
from gpumotif.masking import copies_in
from gpumotif.masking.lengths import piece_bounds
from gpumotif.masking.repeats import simple_repeats
from gpumotif.masking.together import Prepared
from gpumotif.model.sequences import Sequences
from gpumotif.model.threads import together
from gpumotif.model.wording import Note, counted
from gpumotif.run.runner import Runner
from gpumotif.stats.shuffle import shuffled

_SHUFFLED_LETTERS = 150_000
_MOST_SHUFFLES = 20
_STRETCH = 200  # a shuffle keeps the composition of so many letters
# Chance gives nearly every longer sequence a short motif, so those are counted in pieces.
_LONGEST_MEAN_LENGTH = 1_000
_PIECE = 200


@dataclass(frozen=True, eq=False)
class CountedSet:
    """A test counts a copy once, but the table counts them all. Only sequences that have one are scored twice."""

    reported: Sequences
    fitted: Sequences  # the same, with copies masked

    def in_pieces(self) -> "CountedSet":
        bounds = piece_bounds(self.reported, _PIECE, _PIECE)
        return CountedSet(self.reported.stretches(*bounds), self.fitted.stretches(*bounds))

    @cached_property
    def has_copy(self) -> np.ndarray:
        """[sequence]"""
        is_copy = self.reported.codes != self.fitted.codes
        return np.logical_or.reduceat(is_copy, self.reported.starts[:-1])

    def within_copy_free(self, best: BestSites) -> np.ndarray:
        """From the best sites of the fitted sequences to a `Tally.within` of those that have no copy."""
        with_copy = [
            np.bincount(it, minlength=NO_SITE + 1) for it in best.penalties[:, self.has_copy]
        ]
        return within(best.tallies - np.array(with_copy))

    def tallies(self, scorer: Scorer, runner: Runner) -> tuple[Tally, Tally]:
        """Return that of the fitted sequences, and that of the reported ones."""
        copy_free = _within_some(scorer, runner, self.fitted, ~self.has_copy)
        fitted = copy_free + _within_some(scorer, runner, self.fitted, self.has_copy)
        return Tally(fitted, *size_of(self.fitted)), self.reported_tally(scorer, runner, copy_free)

    def reported_tally(self, scorer: Scorer, runner: Runner, copy_free: np.ndarray) -> Tally:
        every = copy_free + _within_some(scorer, runner, self.reported, self.has_copy)
        records = max(int(np.count_nonzero(self.reported.lengths)), 1)  # with any that are all N
        return Tally(every, int(records), max(self.reported.letter_count(), 1) / records)


def _within_some(
    scorer: Scorer, runner: Runner, sequences: Sequences, is_chosen: np.ndarray
) -> np.ndarray:
    if not is_chosen.any():
        return np.zeros((len(scorer.matchers), NO_SITE), np.int64)
    chosen = sequences.stretches(sequences.starts[:-1][is_chosen], sequences.lengths[is_chosen])
    return tally(scorer, runner, chosen).within


class Sets(NamedTuple):
    """All have their primers masked."""

    whole: CountedSet
    pieces: CountedSet | None  # which are counted in place of the input, if its sequences are long
    in_repeat: np.ndarray  # [position] of whichever is counted: it is in a simple repeat
    shuffles: Sequences
    control: CountedSet | None
    shuffled_control: Sequences | None
    description: str  # of what the input is measured against

    def comparison(self, scorer: Scorer, runner: Runner) -> tuple[Comparison, Tally]:
        """Return what the tests compare the input with, and what `control_share` is of."""
        shuffles = tally(scorer, runner, self.shuffles)
        if not self.control:
            return Comparison(shuffles), shuffles
        tested, reported = self.control.tallies(scorer, runner)
        shuffled_control = self.shuffled_control and tally(scorer, runner, self.shuffled_control)
        return Comparison(shuffles, tested, shuffled_control or None), reported


def sets_of(backend: Backend, prepared: Prepared, depleted: bool, seed: int, note: Note) -> Sets:
    stranded = prepared.stranded
    whole = CountedSet(prepared.dataset.reported, prepared.dataset.fitted)
    are_long = whole.fitted.lengths.mean() > _LONGEST_MEAN_LENGTH
    pieces = whole.in_pieces() if are_long else None
    if are_long:
        note(
            f"the sequences are long, so shares are of their pieces of about {_PIECE} letters, "
            "and a fold compares sites per letter"
        )
    tested = (pieces or whole).fitted
    in_repeat = simple_repeats(backend, tested, stranded.frequencies)
    choices = ChainChoices(stranded.both_strands)
    kmer = max(fit_background(backend, tested.masked(in_repeat), choices).order + 1, 2)
    given = prepared.control
    shuffles, control = together(
        lambda: _shuffles(tested, in_repeat, kmer, seed),
        lambda: CountedSet(given, given.masked(copies_in(given))) if given else None,
    )
    copies = len(shuffles) // len(tested)
    description = (
        f"{counted(copies, 'shuffle')} of each sequence, with its words of {kmer} letters and "
        "its simple repeats kept"
    )
    if not control:
        return Sets(whole, pieces, in_repeat, shuffles, None, None, description)

    control = control.in_pieces() if are_long else control
    shuffled_control = None
    if depleted:
        in_own_repeat = simple_repeats(backend, control.fitted, stranded.frequencies)
        shuffled_control = _shuffles(control.fitted, in_own_repeat, kmer, seed)
    description = f"the control, and {description}"
    return Sets(whole, pieces, in_repeat, shuffles, control, shuffled_control, description)


def size_of(sequences: Sequences) -> tuple[int, float]:
    """How many have any letters, and their mean length."""
    count = max(sequences.count_with(np.ones(len(sequences.codes), bool)), 1)
    return count, max(sequences.letter_count(), 1) / count


def tally(scorer: Scorer, runner: Runner, sequences: Sequences) -> Tally:
    batches = scorer.each(runner, sequences, 0, False, lambda _, best: within(best.tallies))
    return Tally(np.concatenate(batches), *size_of(sequences))


def _shuffles(sequences: Sequences, in_repeat: np.ndarray, kmer: int, seed: int) -> Sequences:
    """Simple repeats stay as they are, or their matrices would be enriched in any real DNA."""
    letters = max(sequences.letter_count(), 1)
    copies = min(max(_SHUFFLED_LETTERS // letters, 1), _MOST_SHUFFLES)
    outside = sequences.masked(in_repeat)
    each = [shuffled(outside, kmer, (seed, it), _STRETCH) for it in range(copies)]
    for shuffle in each:
        np.copyto(shuffle.codes, sequences.codes, where=in_repeat)
    return Sequences.pooled(each)

"""The sets whose sites `enrich` counts: the input, its shuffles and a control."""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.best_sites import Texts
from gpumotif.compute.native.threads import together
from gpumotif.finders.background.nucleotide import ChainChoices, fit_background
from gpumotif.finders.enrich.scoring import Scorer
from gpumotif.finders.enrich.thresholds import Comparison, Tally, within
from gpumotif.finders.lengths import piece_bounds
from gpumotif.finders.preprocess import copies_in
from gpumotif.finders.preprocess.repeats import simple_repeats
from gpumotif.finders.preprocess.together import Prepared
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, counted
from gpumotif.run.runner import Runner
from gpumotif.stats.shuffle import shuffled

_SHUFFLED_LETTERS = 150_000
_MOST_SHUFFLES = 20
_STRETCH = 200  # a shuffle keeps the composition of so many letters
# Chance gives nearly every longer sequence a short motif, so those are counted in pieces.
_LONGEST_MEAN_LENGTH = 1_000
_PIECE = 200


class CountedSet(NamedTuple):
    reported: Sequences  # in which sites are counted
    fitted: Sequences  # the same with copies masked, which is what a test counts

    def in_pieces(self) -> "CountedSet":
        bounds = piece_bounds(self.reported, _PIECE, _PIECE)
        return CountedSet(self.reported.stretches(*bounds), self.fitted.stretches(*bounds))

    def with_copies(self, scorer: Scorer, runner: Runner, fitted: Tally) -> Tally:
        """Return the tally of the reported sequences. Only those that have a copy are scored again."""
        is_copy = self.reported.codes != self.fitted.codes
        records = np.flatnonzero(np.logical_or.reduceat(is_copy, self.reported.starts[:-1]))
        if not len(records):
            return fitted
        bounds = self.reported.starts[records], self.reported.lengths[records]
        whole, masked = (tally(scorer, runner, it.stretches(*bounds)) for it in self)
        return Tally(fitted.within + whole.within - masked.within, *size_of(self.reported))


class Sets(NamedTuple):
    """All have their primers masked."""

    whole: CountedSet
    pieces: CountedSet | None  # which are counted in place of the input, if its sequences are long
    in_repeat: np.ndarray  # [position] of whichever is counted: it is in a simple repeat
    shuffles: Sequences
    control: CountedSet | None
    shuffled_control: Sequences | None
    description: str  # of what the input is measured against

    def comparison(self, scorer: Scorer, runner: Runner) -> Comparison:
        others = self.shuffles, self.control and self.control.fitted, self.shuffled_control
        return Comparison._make(it and tally(scorer, runner, it) for it in others)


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
    return count, max(int(sequences.letter_counts().sum()), 1) / count


def tally(scorer: Scorer, runner: Runner, sequences: Sequences) -> Tally:
    batches = scorer.each(runner, Texts.of(sequences, 0), False, lambda _, best: within(best))
    return Tally(np.concatenate(batches), *size_of(sequences))


def _shuffles(sequences: Sequences, in_repeat: np.ndarray, kmer: int, seed: int) -> Sequences:
    """Simple repeats stay as they are, or their matrices would be enriched in any real DNA."""
    letters = max(int(sequences.letter_counts().sum()), 1)
    copies = min(max(_SHUFFLED_LETTERS // letters, 1), _MOST_SHUFFLES)
    outside = sequences.masked(in_repeat)
    each = [shuffled(outside, kmer, (seed, it), _STRETCH) for it in range(copies)]
    for shuffle in each:
        np.copyto(shuffle.codes, sequences.codes, where=in_repeat)
    return Sequences.pooled(each)

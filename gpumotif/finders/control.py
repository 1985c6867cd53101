"""A control made comparable with the input, for `find` and `enrich` (docs/model.md, section 11)."""

import math
from typing import NamedTuple

from gpumotif.compute.backend import Backend
from gpumotif.finders.lengths import cut_like, lengths_differ
from gpumotif.finders.matching import Matcher, best_scores
from gpumotif.finders.preprocess import never_sites
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, counted

# Beyond both of these, more pieces of a control would add time, and next to no power.
_TIMES_THE_INPUT = 20
_LETTERS = 5_000_000
_NOTABLE_LENGTH_RATIO = 1.2
_FEWEST_SEQUENCES = 15


class Control(NamedTuple):
    """Both have their primers masked."""

    given: Sequences
    comparable: Sequences  # the same, or cut to the input's lengths

    @classmethod
    def like(cls, sequences: Sequences, control: Sequences, seed: int, note: Note) -> "Control":
        given = control.masked(never_sites(control, lambda _: None))
        comparable = given
        if lengths_differ(sequences, given):
            most_letters = max(_TIMES_THE_INPUT * len(sequences.codes), _LETTERS)
            comparable = cut_like(given, sequences.lengths, most_letters, seed)
        worth = int(comparable.letter_counts().sum() / max(sequences.lengths.mean(), 1))
        if worth < _FEWEST_SEQUENCES:
            note(
                f"the control has only enough letters for {counted(worth, 'sequence')} like the input's, "
                "so a real motif may not be significant against it"
            )
        return cls(given, comparable)

    def note_cut(
        self, backend: Backend, name: str, matcher: Matcher, both_strands: bool, note: Note
    ) -> None:
        """Only the user knows whether to cut was right, so the note has the uncut share of the first motif."""
        if self.comparable is self.given:
            return
        theirs = self.given.lengths.mean()
        ours = self.comparable.lengths.mean()
        if abs(math.log(theirs / ours)) < math.log(_NOTABLE_LENGTH_RATIO):
            note(
                "the control's lengths are spread differently from the input's, so it was cut to match"
            )
            return
        scores = best_scores(backend, self.given, matcher, both_strands)
        uncut = (scores >= matcher.best - matcher.allowance).mean()
        note(
            f"the control's sequences average {theirs:,.0f} letters and the input's {ours:,.0f}, so it was cut to "
            f"match, and control_share is scaled from {uncut:.2f} for {name}. That suits background "
            "sequence; for a second set of peaks, give both one width with --width"
        )

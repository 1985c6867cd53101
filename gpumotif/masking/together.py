"""The input and its control, prepared once and by one set of rules (docs/model.md, sections 1 and 11)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpumotif.masking import masked_dataset, note_primer, primer_mask
from gpumotif.masking.dataset import MaskedDataset
from gpumotif.masking.lengths import CENTRE, KeptPart, comparable_control
from gpumotif.masking.order import ContentOrder
from gpumotif.masking.primers import ConstantEnd, constant_ends
from gpumotif.masking.repeats import low_complexity_and_start
from gpumotif.model.overlaps import letters_kept_by_later, shared_letters
from gpumotif.model.parameters import MIN_WIDTH, NOTABLE_GC_DIFFERENCE
from gpumotif.model.sequences import Sequences, union
from gpumotif.model.threads import together
from gpumotif.model.wording import Note, counted
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.chance import composition

_FEWEST_SEQUENCES = 15

# Whether an end is searched like any other letters. It is told if there is a control that lacks the end.
EndRule = Callable[[ConstantEnd, bool], bool]


def _is_too_short_to_list(end: ConstantEnd, control_lacks_it: bool) -> bool:
    return control_lacks_it and len(end.inwards) < MIN_WIDTH


@dataclass(frozen=True, eq=False)
class Prepared:
    """All but `stranded` and `given_control` is in the order of the records' content."""

    stranded: StrandedSequences
    order: ContentOrder
    is_ignored: np.ndarray  # [position] part of no site
    # [position] in two intervals, so that no site is cut. A fit counts it once.
    is_doubled: np.ndarray
    own_ends: list[ConstantEnd]  # those of the masked ones that no control has too
    given_control: Sequences | None
    control: Sequences | None  # without its primers, and with the input's lengths
    scores: np.ndarray | None
    weights: np.ndarray | None
    note: Note

    @property
    def has_scores_alone(self) -> bool:
        return self.scores is not None and not self.control

    @cached_property
    def dataset(self) -> MaskedDataset:
        """Variants that differ in their scores are no copies, so then those get no note."""
        note = (lambda _: None) if self.has_scores_alone else self.note
        both_strands = self.stranded.both_strands
        return masked_dataset(
            self.order.sequences, both_strands, self.is_ignored, note, self.weights
        )


def prepare(
    stranded: StrandedSequences,
    note: Note,
    control: Sequences | None = None,
    scores: np.ndarray | None = None,
    weights: np.ndarray | None = None,
    seed: int = 0,
    usual_part: KeptPart = CENTRE,
    is_searched: EndRule = _is_too_short_to_list,
) -> Prepared:
    """Mask the primers, and give the control the input's lengths by keeping the `usual_part` of its records."""
    given = stranded.sequences
    both_strands = stranded.both_strands
    order, of_control = together(
        lambda: ContentOrder.of(given, scores), lambda: constant_ends(control) if control else []
    )
    sequences = order.sequences
    ends = _ends_of_input(sequences, of_control)
    primers = [it for it in ends if not is_searched(it, _lacks(control, it))]
    for primer in primers:
        note_primer(primer, sequences, note)
    is_primer = primer_mask(sequences, primers)
    is_nucleic = sequences.alphabet.is_nucleic
    is_ignored = is_primer if is_nucleic else low_complexity_and_start(sequences, note)
    is_doubled = order.of_positions(letters_kept_by_later(given, both_strands))
    comparable = None
    if control:
        is_hidden = order.of_positions(_hidden_in_overlaps(given, both_strands))
        ours = sequences.without(union(is_primer, is_hidden, is_doubled))
        theirs = control.without(_hidden_in_overlaps(control, both_strands))
        # What both sets have is either searched in both, or in neither.
        searched = {it.is_start for it in ends if not _lacks(control, it)}
        searched -= {it.is_start for it in primers}
        own_primers = [it for it in of_control if it.is_start not in searched]
        theirs = _without_primers(ContentOrder.of(theirs).sequences, [*primers, *own_primers])
        comparable = comparable_control(ours, theirs, usual_part, seed, note)
        _note_differences(sequences.masked(is_ignored), comparable, note)
    return Prepared(
        stranded,
        order,
        is_ignored,
        is_doubled,
        [it for it in primers if control is None or _lacks(control, it)],
        control,
        comparable,
        None if scores is None else scores[order.records],
        None if weights is None else weights[order.records],
        note,
    )


def _hidden_in_overlaps(sequences: Sequences, both_strands: bool) -> np.ndarray:
    is_shared = shared_letters(sequences, both_strands)
    return (
        is_shared & (sequences.codes == sequences.alphabet.size) if is_shared.any() else is_shared
    )


def _lacks(control: Sequences | None, end: ConstantEnd) -> bool:
    return control is not None and len(end.as_far_as_in(control).inwards) < len(end.inwards)


def _ends_of_input(sequences: Sequences, of_control: Sequence[ConstantEnd]) -> list[ConstantEnd]:
    """Return its own, or the control's as far as it has them too.

    In two draws from one library, chance decides where each one's constant letters seem to stop.
    """
    ends = {it.is_start: it for it in constant_ends(sequences)}
    for theirs in of_control:
        shared = theirs.as_far_as_in(sequences)
        ours = ends.get(theirs.is_start)
        # Otherwise a letter or two of the control's primer may be the input's by chance.
        least = len(ours.inwards) + 1 if ours else len(theirs.inwards)
        if len(shared.inwards) >= least:
            ends[theirs.is_start] = shared
    return list(ends.values())


def _without_primers(control: Sequences, primers: Sequence[ConstantEnd]) -> Sequences:
    if not control.alphabet.is_nucleic:
        return control.masked(low_complexity_and_start(control, lambda _: None))
    return control.without(primer_mask(control, [it.as_far_as_in(control) for it in primers]))


def _note_differences(sequences: Sequences, control: Sequences, note: Note) -> None:
    mean_length = max(sequences.letter_count(), 1) / len(sequences)
    worth = int(control.letter_count() / mean_length)
    if worth < _FEWEST_SEQUENCES:
        note(
            f"the control has only enough letters for {counted(worth, 'sequence')} like the input's, "
            "so a real motif may not be significant against it"
        )
    if sequences.alphabet.is_nucleic:
        ours, theirs = (composition(one, False)[1:3].sum() for one in (sequences, control))
        if abs(ours - theirs) > NOTABLE_GC_DIFFERENCE:
            note(
                f"the input is {ours:.0%} GC and the control {theirs:.0%}; that alone makes no motif"
            )

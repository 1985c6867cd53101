"""Sequences that the input is compared with: a control, or those of a background."""

from gpumotif.formats.sequences import Source, read_sequences
from gpumotif.formats.sequences.sampling import RecordSample
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.errors import InputError
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, prefixed


def read_companion(
    role: str,
    source: Source,
    alphabet: Alphabet,
    note: Note,
    typed_alphabet: str,
    sample: RecordSample | None,
    mask_lowercase: bool = False,
) -> Sequences:
    """Read them in the input's `alphabet`. Bases are amino acids too, so beside protein they are judged alone."""
    wanted = alphabet.name if alphabet.is_nucleic else typed_alphabet
    sequences = read_sequences(source, prefixed(note, role), wanted, mask_lowercase, sample)
    if sequences.alphabet.is_nucleic != alphabet.is_nucleic:
        raise InputError(
            f"the {role} is {sequences.alphabet.name.upper()} and the input protein; "
            "give proteins, or pass --alphabet protein if these are"
        )
    return sequences

"""What the arguments of a search say of its inputs, once they have been parsed and checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

from gpumotif.formats.sequences import Source
from gpumotif.formats.sequences.sampling import RecordSample
from gpumotif.formats.text.input_file import InputFile
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.errors import InputError
from gpumotif.model.genes import UTR, GeneRegion


class DerivedControl(Enum):
    """A control that gpumotif builds. The value is what result.json records."""

    MATCHED = "matched"
    OTHER_GENES = "the other genes"


ControlSource = Source | DerivedControl | None


class Controls(NamedTuple):
    """The control for each kind of input, since only reading the input tells its kind."""

    of_sequences: Source | None = None
    of_intervals: ControlSource = None
    of_genes: ControlSource = None
    is_asked_for: bool = False  # one that nobody asked for may be left out, with a note


class OwnScores(Enum):
    """Scores that the input holds. The value is the keyword."""

    HEADER = "header"
    PEAK = "peak"
    ORDER = "order"


class ScoreFile(NamedTuple):
    file: InputFile
    column: str | None  # its heading, if the user named it


ScoreSource = OwnScores | ScoreFile | Mapping[Any, float] | Iterable[float] | None


@dataclass(frozen=True)
class GenomeOptions:
    genome: InputFile
    annotation: InputFile | None
    width: int | None  # for intervals
    region: GeneRegion  # for a list of genes
    gene_column: str | None
    has_gene_options: bool  # one was given, so the input must list genes


@dataclass(frozen=True)
class InputOptions:
    sequences: Source
    controls: Controls
    scores: ScoreSource
    genomic: GenomeOptions | None
    alphabet: str
    strand: str | None
    mask_lowercase: bool
    count_from: int | None
    sample: RecordSample | None
    seed: int

    def both_strands(self, alphabet: Alphabet, usual_for_dna: str) -> bool:
        is_utr = self.genomic is not None and self.genomic.region.kind == UTR
        usual = usual_for_dna if alphabet.name == "dna" and not is_utr else "forward"
        strand = self.strand or usual
        if strand == "both" and not alphabet.is_nucleic:
            raise InputError("protein has only one strand; leave out --strand both")
        return strand == "both"

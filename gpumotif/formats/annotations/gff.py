"""Genes from GTF or GFF3.

A human annotation has three million lines, so it is read as a stream, and only its genes are kept. The
parsers that libraries offer keep every line, in several gigabytes.
"""

from gpumotif.formats import cells
from gpumotif.formats.annotations.gff_lines import Feature, columns_of
from gpumotif.formats.annotations.gff_runs import BY_GENE, BY_TRANSCRIPT, Run, runs_and_lines
from gpumotif.formats.annotations.transcripts import PART_TYPES, Key, Transcripts
from gpumotif.formats.input_file import FilePath, name_of
from gpumotif.formats.interval_layouts import NO_STRAND, STRANDS
from gpumotif.formats.text import Limit, decode, error_at, read_blocks
from gpumotif.model.errors import InputError
from gpumotif.model.genes import Gene
from gpumotif.model.limits import MAX_ANNOTATION_BYTES, MAX_GENES
from gpumotif.model.wording import shown

_COMMENTS = ("#", "track ", "browser ")
_SEQUENCES = (">", "##FASTA")  # which may end a GFF3 file
_MOST_TITLE_LINES = 10


def genes_of_gff(path: FilePath, with_utrs: bool) -> list[Gene]:
    collector = _Collector(name_of(path), with_utrs)
    patterns = BY_TRANSCRIPT if with_utrs else BY_GENE
    for block in read_blocks(path, Limit(MAX_ANNOTATION_BYTES)):
        for number, piece in runs_and_lines(decode(block.text), block.line, patterns):
            if isinstance(piece, Run):
                collector.add_run(number, piece)
            elif piece.startswith(_SEQUENCES):
                return collector.genes()
            else:
                collector.add_line(number, piece)
    return collector.genes()


class _Collector:
    """A gene spans its own line, or if it has none, all its other features."""

    def __init__(self, name: str, with_utrs: bool) -> None:
        self._name = name
        self._with_utrs = with_utrs
        self._genes: dict[Key, Gene] = {}
        self._with_own_line: set[Key] = set()
        self._transcripts = Transcripts()  # for UTRs alone

    def genes(self) -> list[Gene]:
        utrs = self._transcripts.longest_utrs()
        return [gene._replace(utr=utrs.get(key, ())) for key, gene in self._genes.items()]

    def add_line(self, number: int, line: str) -> None:
        feature = self._parsed(number, line)
        if feature is None:
            return
        if feature.gene:
            self._add_to_gene(feature)
        if self._with_utrs:
            self._add_to_transcripts(feature)

    def add_run(self, number: int, run: Run) -> None:
        """To the same effect as `add_line` on each of its lines."""
        gene = run.gene
        if gene and run.is_gtf and gene not in self._with_own_line:
            if gene not in self._genes:
                self.add_line(number, run.first_line())
            self._genes[gene] = self._genes[gene].spanning(run.span())
        if self._with_utrs:
            transcript = run.transcript
            self._transcripts.add_written(transcript, run.parts())
            if gene:
                self._transcripts.gene_of[transcript] = gene

    def _parsed(self, number: int, line: str) -> Feature | None:
        if not line.strip(' \t",;') or line.lstrip(' "').startswith(_COMMENTS):
            return None
        row = columns_of(line)
        first, last = (cells.whole(row[at]) if len(row) > 6 else None for at in (3, 4))
        if first is None and not self._genes and number <= _MOST_TITLE_LINES:
            return None  # a title, or the names of the columns
        if first is None or last is None or row[6] not in STRANDS or not 1 <= first <= last:
            raise error_at(
                self._name, number, f"expected the nine columns of GTF or GFF3, not {shown(line)}"
            )
        if row[6] in NO_STRAND or len(row) < 9:  # no promoter without a strand and a name
            return None
        return Feature(row, range(first - 1, last), number)

    def _add_to_gene(self, feature: Feature) -> None:
        key = feature.key(feature.gene)
        has_own_line = key in self._with_own_line
        if key not in self._genes or (feature.is_gene and not has_own_line):
            self._genes[key] = feature.as_gene()
        elif feature.is_gene or not has_own_line:
            self._genes[key] = self._genes[key].spanning(feature.span)
        if feature.is_gene:
            self._with_own_line.add(key)
        if len(self._genes) > MAX_GENES:
            raise InputError(
                f"{self._name} is past the limit of {MAX_GENES:,} genes; use a part of it"
            )

    def _add_to_transcripts(self, feature: Feature) -> None:
        parents = list(map(feature.key, feature.parents))
        if feature.kind in PART_TYPES:
            for parent in parents:
                self._transcripts.add(parent, feature.kind, feature.span)
        elif feature.is_gff3 and parents and not feature.is_gene:
            self._transcripts.gene_of[feature.key(feature.id)] = parents[0]
        if not feature.is_gff3:
            self._transcripts.gene_of[parents[0]] = feature.key(feature.gene)

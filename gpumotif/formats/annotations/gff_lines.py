"""One line of GTF or GFF3, however it was saved."""

import re
import urllib.parse

from gpumotif.formats import cells
from gpumotif.formats.annotations.transcripts import Key
from gpumotif.formats.interval_layouts import STRANDS, is_gff
from gpumotif.model.genes import Gene

_GENE_TYPE = re.compile(r"(\w+_|pseudo)?gene")
# Of a GFF3 feature that stands for its gene, if it has none above it.
_TRANSCRIPT_TYPE = re.compile(r"\w*(rna|transcript)|cds")
_GTF_PAIR = re.compile(r'(\w+) +(?:"([^"]*)"|([^;\s]+))')
_GFF3_START = re.compile(r"\s*[\w.-]+=")
_SYMBOL_KEYS = ("gene_name", "gene_symbol", "gene", "Name")
_ALIAS_KEYS = ("ID", "Name", "gene", "locus_tag", "Alias", "gene_synonym")
_BIOTYPE_KEYS = ("gene_type", "gene_biotype", "biotype")


def columns_of(line: str) -> list[str]:
    """A spreadsheet may quote them, and part them by commas or semicolons."""
    if "\t" in line:
        is_quoted = line.startswith('"') or '\t"' in line
        return cells.split(line, "\t") if is_quoted else [it.strip() for it in line.split("\t")]
    for delimiter in ",;":
        if is_gff(row := cells.split(line, delimiter)):
            return [*row[:8], delimiter.join(row[8:])]
    return line.split(None, 8)


def gtf_transcript(gene: str, transcript: str) -> str:
    """An id that names its gene too, since NCBI gives many genes an `unknown_transcript_1`."""
    return f"{gene}\t{transcript}"


class Feature:
    """A row of nine columns, whose span counts from 0."""

    def __init__(self, row: list[str], span: range, line: int) -> None:
        self._chromosome = urllib.parse.unquote(row[0])
        self._reverse = STRANDS[row[6]]
        self.kind = row[2].lower()
        self.span = span
        self.is_gene = bool(_GENE_TYPE.fullmatch(self.kind))
        self.is_gff3 = bool(_GFF3_START.match(row[8]))
        self._line = line
        self._text = row[8]
        self._attributes = _gff3_attributes(row[8]) if self.is_gff3 else _gtf_attributes(row[8])

    def key(self, name: str) -> Key:
        """Of the feature with that id on this one's strand."""
        return self._chromosome, self._reverse, name

    @property
    def id(self) -> str:
        """In GFF3."""
        return self._first_of("ID", "Name", "gene_id")

    @property
    def parents(self) -> list[str]:
        """The ids of what it is a part of: in GTF, its transcript."""
        if self.is_gff3:
            return [name for name in self._first_of("Parent").split(",") if name]
        return [gtf_transcript(self.gene, self._first_of("transcript_id"))]

    @property
    def gene(self) -> str:
        """Its gene's id. In GFF3, only a feature at the top has one; it is empty for the rest."""
        if not self.is_gff3:
            return self._first_of("gene_id", "gene_name")
        is_top = self.is_gene or (not self.parents and _TRANSCRIPT_TYPE.fullmatch(self.kind))
        return self.id if is_top else ""

    def as_gene(self) -> Gene:
        unescaped = urllib.parse.unquote if self.is_gff3 else str
        # Ensembl writes gene:ENSG..., and NCBI gene-TP53.
        gene_id = unescaped(self._first_of("gene_id") or re.sub(r"^gene[:-]", "", self.gene))
        symbol = unescaped(self._first_of(*_SYMBOL_KEYS)) or gene_id
        names = [unescaped(it) for key in _ALIAS_KEYS for it in self._first_of(key).split(",")]
        names += re.findall(r"GeneID:(\d+)", self._text)
        names += re.findall(r'gene_synonym "([^"]*)"', self._text)  # a key that may be repeated
        return Gene(
            id=gene_id,
            symbol=symbol,
            aliases=tuple(dict.fromkeys(it for it in names if it not in ("", gene_id, symbol))),
            biotype=unescaped(self._first_of(*_BIOTYPE_KEYS))
            or (self.kind if self.is_gene else ""),
            chromosome=self._chromosome,
            start=self.span.start,
            end=self.span.stop,
            reverse=self._reverse,
            line=self._line,
        )

    def _first_of(self, *keys: str) -> str:
        """The value of the first of these attributes that it has, or empty."""
        for key in keys:
            if value := self._attributes.get(key):
                return value
        return ""


def _gtf_attributes(text: str) -> dict[str, str]:
    """Of a key that is repeated, the first value counts."""
    return {key: quoted or bare for key, quoted, bare in reversed(_GTF_PAIR.findall(text))}


def _gff3_attributes(text: str) -> dict[str, str]:
    pairs = (pair.strip().partition("=") for pair in text.split(";"))
    return {key: value.strip('" ') for key, _, value in pairs}

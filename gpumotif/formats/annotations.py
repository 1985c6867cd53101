"""Genes from GTF, GFF3 or BED.

A human annotation has three million lines, of which one in fifty is a gene. So it is read as a stream, and a
long stretch that has lines for its genes or transcripts is searched for those alone. The parsers that libraries offer
keep every line, in several gigabytes.
"""

import itertools
import re
import urllib.parse
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from gpumotif.formats import cells
from gpumotif.formats.input_file import FilePath, name_of
from gpumotif.formats.interval_files import read_interval_file
from gpumotif.formats.interval_layouts import STRANDS, is_gff
from gpumotif.formats.text import Block, Limit, decode, error_at, first_text, read_blocks
from gpumotif.model.errors import InputError
from gpumotif.model.genes import Annotation, Gene
from gpumotif.model.limits import MAX_ANNOTATION_BYTES, MAX_GENES
from gpumotif.model.wording import shown

_LONG_BLOCK = 3_000_000  # bytes. The last is shorter, so genes that were appended by hand are seen.
_GENE_TYPE = re.compile(r"(\w+_|pseudo)?gene")
# Of a GFF3 feature that stands for its gene, if it has none above it.
_TRANSCRIPT_TYPE = re.compile(r"\w*(rna|transcript)|cds")
_CODING_TYPES = ("cds", "stop_codon")
_UTR_TYPES = ("three_prime_utr", "3utr", "3'utr")
_GTF_PAIR = re.compile(r'(\w+) +(?:"([^"]*)"|([^;\s]+))')
_GFF3_START = re.compile(r"\s*[\w.-]+=")
_TIDY_PART = re.compile(
    r"([^\t]+)\t[^\t]*\t(exon|CDS|\w+_codon|\w*(?:UTR|utr))\t([1-9]\d{0,11})\t(\d{1,12})\t[^\t]*\t([+-])\t[^\t]*\t"
    r'(?:[^;]*; ?){0,4}?(?:transcript_id "([^"]+)"|Parent=([^;,]+)(?:;|$))'
)
_TIDY_EXON = re.compile(
    r'([^\t]+)\t[^\t]*\t(?:exon|CDS|\w+_codon)\t([1-9]\d{0,11})\t(\d{1,12})\t[^\t]*\t([+-])\t[^\t]*\tgene_id "([^"]+)"'
)
_SYMBOL_KEYS = ("gene_name", "gene_symbol", "gene", "Name")
_ALIAS_KEYS = ("ID", "Name", "gene", "locus_tag", "Alias", "gene_synonym")
_BIOTYPE_KEYS = ("gene_type", "gene_biotype", "biotype")

_Key = tuple[str, bool, str]  # a feature's chromosome, whether it is reversed, and its id


def read_annotation(path: FilePath, with_utrs: bool = False) -> Annotation:
    name = name_of(path)
    head = decode(first_text(path)[:1_000_000]).splitlines()
    data = [line for line in head if line.strip() and not line.startswith("#")][:20]
    if any(is_gff(_columns(line)) for line in data):
        genes = _GffReader(name, with_utrs).genes(path)
    elif not data or data[0].startswith(">"):
        raise InputError(f"{name} is no annotation; --annotation takes genes as GTF, GFF3 or BED")
    else:
        genes = _genes_of_bed(path)
    if not genes:
        raise InputError(
            f"{name} has no named genes on a strand; --annotation takes GTF, GFF3 or BED6"
        )
    return Annotation(name, genes)


def _columns(line: str) -> list[str]:
    """Of GFF. A spreadsheet may quote them, and part them by commas or semicolons."""
    if "\t" in line:
        is_quoted = line.startswith('"') or '\t"' in line
        return cells.split(line, "\t") if is_quoted else [it.strip() for it in line.split("\t")]
    for delimiter in ",;":
        if is_gff(row := cells.split(line, delimiter)):
            return [*row[:8], delimiter.join(row[8:])]
    return line.split(None, 8)


def _attributes(text: str) -> dict[str, str]:
    if not _GFF3_START.match(text):
        return {key: quoted or bare for key, quoted, bare in reversed(_GTF_PAIR.findall(text))}
    pairs = (pair.strip().partition("=") for pair in text.split(";"))
    return {key: value.strip('" ') for key, _, value in pairs}


@dataclass(slots=True)
class _Transcript:
    """Its parts of each kind, as their starts and ends in turn."""

    exons: "array[int]" = field(default_factory=lambda: array("q"))
    coding: tuple[int, ...] = ()
    utr: tuple[int, ...] = ()  # as the file gives it, if it does

    def add(self, kind: str, start: int, end: int) -> None:
        if kind == "exon":
            self.exons.extend((start, end))
        elif kind in _CODING_TYPES:
            first, last = self.coding or (start, end)
            self.coding = (min(first, start), max(last, end))
        elif kind in _UTR_TYPES:
            self.utr += (start, end)

    def three_prime_utr(self, reverse: bool) -> tuple[range, ...]:
        """As given, or else the exons beyond the stop codon."""
        blocks = list(map(range, self.utr[::2], self.utr[1::2]))
        if not blocks and self.coding:
            first, stop = (0, self.coding[0]) if reverse else (self.coding[1], 2**62)
            exons = zip(self.exons[::2], self.exons[1::2], strict=True)
            blocks = [range(max(start, first), min(end, stop)) for start, end in exons]
        return tuple(sorted(filter(None, set(blocks)), key=lambda block: block.start))


def _longest(*utrs: tuple[range, ...]) -> tuple[range, ...]:
    return max(utrs, key=lambda blocks: sum(map(len, blocks)))


class _GffReader:
    def __init__(self, name: str, with_utrs: bool) -> None:
        self._name = name
        self._with_utrs = with_utrs
        # By chromosome, strand and id. A gene with no line of its own spans its other features.
        self._genes: dict[_Key, Gene] = {}
        self._with_own_line: set[_Key] = set()
        self._transcripts: dict[_Key, _Transcript] = defaultdict(_Transcript)
        self._parents: dict[_Key, str] = {}  # the gene of each transcript
        self._latest_key: _Key | None = None
        self._latest = _Transcript()

    def genes(self, path: FilePath) -> list[Gene]:
        add_quickly = self._is_added_as_a_part if self._with_utrs else self._is_added_to_a_span
        for number, line in self._lines(path):
            if line.startswith((">", "##FASTA")):
                break
            if add_quickly(line):
                continue
            if line.strip(' \t",;') and not line.lstrip(' "').startswith(("#", "track", "browser")):
                self._add(number, line)
        utrs: dict[_Key, tuple[range, ...]] = {}
        for key, transcript in self._transcripts.items():
            chromosome, reverse, name = key
            gene = chromosome, reverse, self._parents.get(key, name)
            utrs[gene] = _longest(utrs.get(gene, ()), transcript.three_prime_utr(reverse))
        return [gene._replace(utr=utrs.get(key, ())) for key, gene in self._genes.items()]

    def _lines(self, path: FilePath) -> Iterator[tuple[int, str]]:
        for block in read_blocks(path, Limit(MAX_ANNOTATION_BYTES)):
            may_skip = (
                len(block.text) > _LONG_BLOCK and not self._with_utrs and b"\n>" not in block.text
            )
            if may_skip and b"\tgene\t" in block.text:
                yield from _lines_with(block, b"gene\t")
            elif may_skip and b"\ttranscript\t" in block.text:  # UCSC writes no line for a gene
                yield from _lines_with(block, b"\ttranscript\t")
            else:
                yield from enumerate(decode(block.text).split("\n"), block.line)

    def _is_added_to_a_span(self, line: str) -> bool:
        """In a GTF of exons alone, most lines only widen a gene that is known."""
        if not (match := _TIDY_EXON.match(line)):
            return False
        chromosome, first, last, strand, name = match.groups()
        key = chromosome, strand == "-", name
        if not (gene := self._genes.get(key)):
            return False
        start = int(first) - 1
        end = int(last)
        if (start < gene.start or end > gene.end) and key not in self._with_own_line:
            self._genes[key] = gene._replace(start=min(gene.start, start), end=max(gene.end, end))
        return True

    def _is_added_as_a_part(self, line: str) -> bool:
        """Most lines are tidy parts of a transcript whose gene is known, and need no more than this."""
        if not (match := _TIDY_PART.match(line)):
            return False
        chromosome, kind, first, last, strand, of_gtf, of_gff3 = match.groups()
        key = chromosome, strand == "-", of_gtf or of_gff3
        if key != self._latest_key:  # a transcript's lines mostly follow one another
            if (*key[:2], self._parents.get(key)) not in self._with_own_line:
                return False
            self._latest_key = key
            self._latest = self._transcripts[key]
        self._latest.add(kind.lower(), int(first) - 1, int(last))
        return True

    def _add(self, number: int, line: str) -> None:
        row = _columns(line)
        first, last = (cells.whole(row[at]) if len(row) > 6 else None for at in (3, 4))
        if first is None or last is None or row[6] not in STRANDS or not 1 <= first <= last:
            if self._genes or number > 10 or first is not None:
                raise error_at(
                    self._name,
                    number,
                    f"expected the nine columns of GTF or GFF3, not {shown(line)}",
                )
            return  # a title, or the names of the columns
        if row[6] in (".", "*", "?") or len(row) < 9:  # no promoter without a strand and a name
            return
        kind = row[2].lower()
        span = range(first - 1, last)
        place = urllib.parse.unquote(row[0]), STRANDS[row[6]]
        attributes = _attributes(row[8])
        is_gene = bool(_GENE_TYPE.fullmatch(kind))
        if _GFF3_START.match(row[8]):
            parents = list(filter(None, attributes.get("Parent", "").split(",")))
            own = attributes.get("ID") or attributes.get("Name") or attributes.get("gene_id", "")
            is_top = is_gene or (not parents and _TRANSCRIPT_TYPE.fullmatch(kind))
            gene = own if is_top else ""
            if self._with_utrs and parents and not is_gene and kind not in ("exon", *_CODING_TYPES):
                self._parents[(*place, own)] = parents[0]
        else:
            gene = attributes.get("gene_id") or attributes.get("gene_name", "")
            parents = [attributes.get("transcript_id") or gene]
            if self._with_utrs:
                self._parents[(*place, parents[0])] = gene
        if gene:
            self._add_gene((*place, gene), span, is_gene, number, kind, attributes, row[8])
        if self._with_utrs and kind in ("exon", *_CODING_TYPES, *_UTR_TYPES):
            for parent in parents:
                self._transcripts[(*place, parent)].add(kind, span.start, span.stop)

    def _add_gene(
        self,
        key: _Key,
        span: range,
        is_own_line: bool,
        number: int,
        kind: str,
        attributes: dict[str, str],
        text: str,
    ) -> None:
        known = self._genes.get(key)
        if known and is_own_line == (key in self._with_own_line):
            self._genes[key] = known._replace(
                start=min(known.start, span.start), end=max(known.end, span.stop)
            )
        elif not known or is_own_line:
            self._genes[key] = _gene(
                key, span, number, kind if is_own_line else "", attributes, text
            )
            self._with_own_line |= {key} if is_own_line else set()
        if len(self._genes) > MAX_GENES:
            raise InputError(
                f"{self._name} is past the limit of {MAX_GENES:,} genes; use a part of it"
            )


def _lines_with(block: Block, word: bytes) -> Iterator[tuple[int, str]]:
    text, number = block
    start = end = 0
    while (at := text.find(word, end)) >= 0:
        counted_to = start
        start = text.rfind(b"\n", 0, at) + 1
        end = text.find(b"\n", at) % (len(text) + 1)
        number += text.count(b"\n", counted_to, start)
        yield number, decode(text[start:end])


def _gene(
    key: _Key, span: range, line: int, kind: str, attributes: dict[str, str], text: str
) -> Gene:
    chromosome, reverse, feature = key
    unescaped = urllib.parse.unquote if _GFF3_START.match(text) else str

    def first_of(keys: tuple[str, ...]) -> str:
        return unescaped(next(filter(None, map(attributes.get, keys)), ""))

    # Ensembl writes gene:ENSG..., and NCBI gene-TP53.
    gene_id = first_of(("gene_id",)) or re.sub(r"^gene[:-]", "", unescaped(feature))
    listed = (attributes.get(name, "").split(",") for name in _ALIAS_KEYS)
    aliases = [
        *map(unescaped, itertools.chain(*listed)),
        *re.findall(r"GeneID:(\d+)", text),
        *re.findall(r'gene_synonym "([^"]*)"', text),
    ]
    symbol = first_of(_SYMBOL_KEYS) or gene_id
    others = tuple(dict.fromkeys(it for it in aliases if it not in ("", gene_id, symbol)))
    biotype = first_of(_BIOTYPE_KEYS) or kind
    return Gene(gene_id, symbol, others, biotype, chromosome, span.start, span.stop, reverse, line)


def _genes_of_bed(path: FilePath) -> list[Gene]:
    """Lines with one name, chromosome and strand are the transcripts of one gene."""
    layout, intervals = read_interval_file(path, None)
    if layout.strand is None:
        raise InputError(
            f"{name_of(path)} gives its genes no strand; a BED annotation needs six columns"
        )
    genes: dict[_Key, Gene] = {}
    for it in (interval for interval in intervals if interval.label not in ("", ".")):
        start = it.blocks[0].start
        end = it.blocks[-1].stop
        exons = array("q", (edge for block in it.blocks for edge in (block.start, block.stop)))
        coding = (it.coding.start, it.coding.stop) if it.coding else ()
        utr = _Transcript(exons, coding).three_prime_utr(it.reverse)
        key = it.chromosome, it.reverse, it.label
        gene = genes.get(key) or Gene(
            it.label, it.label, (), "", it.chromosome, start, end, it.reverse, it.line
        )
        genes[key] = gene._replace(
            start=min(gene.start, start), end=max(gene.end, end), utr=_longest(gene.utr, utr)
        )
    return list(genes.values())

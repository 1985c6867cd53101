"""Runs of GTF or GFF3: lines in a row that are parts of one gene or transcript, as programs write them.

Nearly all of an annotation's lines are in runs. A regular expression takes a whole run at once, several
times as fast as Python parses its lines. A line that does not fit is left to `gff_lines`.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gpumotif.formats.annotations.gff_lines import gtf_transcript
from gpumotif.formats.annotations.transcripts import Key

_PART_TYPE = r"exon|CDS|\w+_codon|\w*(?:UTR|utr)"
_TRANSCRIPT_TYPE = r"\w*(?:transcript|RNA)"
_EITHER_TYPE = f"{_PART_TYPE}|{_TRANSCRIPT_TYPE}"
_UNREAD = r'[^\t\n"]*'  # the source or the score
_POSITIONS = r"\t[1-9][0-9]{0,11}\t[1-9][0-9]{0,11}"
_GTF_PAIRS = r'(?:\w+ "[^"\t\n]*"; ){0,4}?'
_GTF_ID = r'[^"\t\n]+'
_GFF3_ID = r'[^;,"\s]+(?=[;\n])'
_GFF3_PARENT = f"(?:ID={_GFF3_ID};)?Parent="
_COLUMNS_3_TO_5 = re.compile(r"\t[^\t]*\t([^\t]*\t[0-9]*\t[0-9]*).*")


class _Line(NamedTuple):
    """Two regular expressions: for its type, and for the start of its attributes."""

    kind: str
    attributes: str


def _run(first: _Line, further: _Line) -> re.Pattern[str]:
    """All its lines have the same chromosome, source, score and strand."""
    first_line = (
        rf"(?P<columns_1_2>(?P<chromosome>\w[\w.|-]*)\t{_UNREAD}\t)(?:{first.kind}){_POSITIONS}"
        rf"(?P<columns_6_7>\t{_UNREAD}\t(?P<strand>[+-])\t)[.012]\t{first.attributes}.*\n"
    )
    further_line = (
        rf"(?P=columns_1_2)(?:{further.kind}){_POSITIONS}"
        rf"(?P=columns_6_7)[.012]\t{further.attributes}.*\n"
    )
    return re.compile(f"{first_line}(?:{further_line})*")


_GTF_GENE = _run(
    _Line(_EITHER_TYPE, f'(?P<ids>{_GTF_PAIRS}gene_id "(?P<gene>{_GTF_ID})")'),
    _Line(_EITHER_TYPE, "(?P=ids)"),
)
_GTF_TRANSCRIPT = _run(
    _Line(
        _EITHER_TYPE,
        f'(?={_GTF_PAIRS}gene_id "(?P<gene>{_GTF_ID})")'
        f'(?={_GTF_PAIRS}transcript_id "(?P<transcript>{_GTF_ID})")'
        f'(?P<ids>(?:{_GTF_PAIRS}(?:gene|transcript)_id "{_GTF_ID}"; ?){{2}})',
    ),
    _Line(_PART_TYPE, "(?P=ids)"),
)
_GFF3_CHILD = _Line(_EITHER_TYPE, rf"{_GFF3_PARENT}\w")
_GFF3_CHILDREN = _run(_GFF3_CHILD, _GFF3_CHILD)
_GFF3_SIBLING = _Line(_PART_TYPE, rf"{_GFF3_PARENT}(?P=transcript)(?=[;\n])")
_GFF3_TRANSCRIPT = _run(
    _Line(_TRANSCRIPT_TYPE, f"ID=(?P<transcript>{_GFF3_ID});Parent=(?P<gene>{_GFF3_ID})"),
    _GFF3_SIBLING,
)
_GFF3_PARTS = _run(_Line(_PART_TYPE, f"{_GFF3_PARENT}(?P<transcript>{_GFF3_ID})"), _GFF3_SIBLING)

# Promoters need no transcripts, so their runs can be longer.
BY_GENE = (_GTF_GENE, _GFF3_CHILDREN)
BY_TRANSCRIPT = (_GTF_TRANSCRIPT, _GFF3_TRANSCRIPT, _GFF3_PARTS)


class Run:
    def __init__(self, match: re.Match[str]) -> None:
        self._match = match
        self.is_gtf = match.re is _GTF_GENE or match.re is _GTF_TRANSCRIPT

    @property
    def gene(self) -> Key | None:
        """None if the lines do not say."""
        return self._key(self._match["gene"]) if "gene" in self._match.re.groupindex else None

    @property
    def transcript(self) -> Key:
        """Of a run by transcript."""
        name = self._match["transcript"]
        return self._key(gtf_transcript(self._match["gene"], name) if self.is_gtf else name)

    def first_line(self) -> str:
        return self._match[0].partition("\n")[0]

    def parts(self) -> list[str]:
        """The type, first letter and last letter of each line, parted by tabs."""
        return _COLUMNS_3_TO_5.findall(self._match.string, *self._match.span())

    def span(self) -> range:
        columns = "\t".join(self.parts()).split("\t")
        return range(min(map(int, columns[1::3])) - 1, max(map(int, columns[2::3])))

    def _key(self, name: str) -> Key:
        return self._match["chromosome"], self._match["strand"] == "-", name


def runs_and_lines(
    text: str, number: int, patterns: tuple[re.Pattern[str], ...]
) -> Iterator[tuple[int, Run | str]]:
    """Each with the number of its first line, where `number` is that of the text's."""
    at = 0
    while at < len(text):
        for pattern in patterns:
            if match := pattern.match(text, at):
                end = match.end()
                yield number, Run(match)
                break
        else:
            end = text.find("\n", at) + 1 or len(text)
            yield number, text[at:end].removesuffix("\n")
        number += text.count("\n", at, end)
        at = end

"""The genes of an annotation, and the regions of them that are searched."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

PROMOTER = "promoter"
UTR = "3utr"
USUAL_UPSTREAM = 500
USUAL_DOWNSTREAM = 0

# ENSG00000141510.18, NM_000546.6 or ENSG00000182378.15_PAR_Y; but not the worm's F52H3.7.
_VERSIONED = re.compile(r"(.*\d{3})\.\d+(_\w+)?")


class Gene(NamedTuple):
    """Counted from 0, without its end."""

    id: str
    symbol: str
    aliases: tuple[str, ...]
    biotype: str
    chromosome: str
    start: int
    end: int
    reverse: bool
    line: int  # of the annotation
    transcript_starts: tuple[int, ...] = ()  # the TSS of each, if it has several
    principal_start: int | None = None  # the TSS of the transcript that stands for it
    utr: tuple[range, ...] = ()  # the exons of its 3' UTR, if those were read

    @property
    def tss(self) -> int:
        """The first letter that is transcribed: in its principal transcript, or else in any."""
        if self.principal_start is not None:
            return self.principal_start
        return self.end - 1 if self.reverse else self.start

    def with_transcripts(self, starts: Sequence[int], preferences: Sequence[int]) -> "Gene":
        """Of the transcripts with the highest preference above 0, the outermost is the principal one."""
        distinct = set(starts)
        if distinct <= {self.tss}:
            return self
        best = max(preferences)
        marked = [start for start, it in zip(starts, preferences, strict=True) if it == best > 0]
        principal = (max if self.reverse else min)(marked, default=None)
        return self._replace(transcript_starts=tuple(sorted(distinct)), principal_start=principal)

    def on_circle(self, length: int) -> "Gene":
        """Positions past the length of a circular chromosome go on from its first letter."""
        if self.end <= length:
            return self
        return self._replace(
            start=min(self.start, length - 1),
            end=length,
            transcript_starts=tuple(it % length for it in self.transcript_starts),
            principal_start=self.tss % length,
        )

    def spanning(self, letters: range) -> "Gene":
        """Widened, where it must be, to hold them."""
        if self.start <= letters.start and letters.stop <= self.end:
            return self
        return self._replace(start=min(self.start, letters.start), end=max(self.end, letters.stop))

    def promoter(self, upstream: int, downstream: int) -> range:
        """It may reach past either end of the chromosome."""
        if self.reverse:
            return range(self.tss + 1 - downstream, self.tss + 1 + upstream)
        return range(self.tss - upstream, self.tss + downstream)


class Annotation:
    def __init__(self, name: str, genes: list[Gene]) -> None:
        self.name = name
        self.genes = genes
        self.genes_on = Counter(gene.chromosome for gene in genes)

    def named(self, name: str) -> list[Gene]:
        """The genes that go by it, with those of the main chromosomes first."""
        found = next(filter(None, self._candidates(name)), [])
        return sorted(found, key=lambda gene: -self.genes_on[gene.chromosome])

    def _candidates(self, name: str) -> Iterator[list[Gene]]:
        """From the surest kind of match on. Flies have genes whose symbols differ in case alone."""
        folded = name.casefold()
        alike = self._by_name.get(folded, [])
        yield [gene for gene in alike if name in (gene.id, gene.symbol)]
        yield alike
        stem = re.sub(r"\.\d+$", "", folded)
        yield [gene for gene in self._by_name.get(stem, []) if gene.id.casefold() == stem]
        of_any_version = self._by_stem.get(stem, [])
        # Genes that are named for one clone, such as ZK1127.9 and ZK1127.10, are no versions.
        is_one_gene = len({gene.id.partition("_PAR")[0] for gene in of_any_version}) == 1
        yield of_any_version if is_one_gene else []
        yield self._by_alias.get(folded, [])
        # ENSG00000141510|TP53, if both halves are one gene's.
        first, *rest = re.split(r"[|_]", name, maxsplit=1)
        yield [gene for gene in self.named(first) if gene in self.named(rest[0])] if rest else []

    @cached_property
    def _by_name(self) -> dict[str, list[Gene]]:
        return _index(
            (name, it) for it in self.genes for name in {it.id.casefold(), it.symbol.casefold()}
        )

    @cached_property
    def _by_stem(self) -> dict[str, list[Gene]]:
        matches = ((_VERSIONED.fullmatch(gene.id.casefold()), gene) for gene in self.genes)
        return _index((match[1], gene) for match, gene in matches if match)

    @cached_property
    def _by_alias(self) -> dict[str, list[Gene]]:
        return _index((alias.casefold(), gene) for gene in self.genes for alias in gene.aliases)

    def nearest(self, chromosome: str, places: np.ndarray) -> tuple[list[Gene], np.ndarray]:
        """Return the gene with the nearest TSS of any transcript, and each place's distance downstream of that."""
        own = self._by_chromosome[chromosome]
        pairs = [(start, gene) for gene in own for start in gene.transcript_starts or [gene.tss]]
        pairs.sort(key=lambda pair: pair[0])
        starts = np.array([start for start, _ in pairs])
        genes = [gene for _, gene in pairs]
        after = starts.searchsorted(places).clip(max=len(starts) - 1)
        before = (after - 1).clip(0)
        chosen = np.where(
            abs(places - starts[before]) <= abs(starts[after] - places), before, after
        )
        found = [genes[at] for at in chosen.tolist()]
        return found, (places - starts[chosen]) * np.array(
            [-1 if it.reverse else 1 for it in found]
        )

    @cached_property
    def _by_chromosome(self) -> dict[str, list[Gene]]:
        return _index((gene.chromosome, gene) for gene in self.genes)


def _index(pairs: Iterator[tuple[str, Gene]]) -> dict[str, list[Gene]]:
    index = defaultdict(list)
    for key, gene in pairs:
        index[key].append(gene)
    return index


class GeneRegion(NamedTuple):
    """Which part of a gene is searched."""

    kind: str
    upstream: int
    downstream: int

    def blocks(self, gene: Gene) -> list[range]:
        return (
            list(gene.utr) if self.kind == UTR else [gene.promoter(self.upstream, self.downstream)]
        )

    def __str__(self) -> str:
        if self.kind == UTR:
            return "3' UTRs"
        return f"promoters: {self.upstream:,} letters before the start of transcription, and {self.downstream:,} after"

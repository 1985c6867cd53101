"""The commands that search sequences."""

from typing import Any

import click

from gpumotif.cli import shared


@click.command()
@shared.sequences
@shared.motif_count("3, and up to 50 while they are significant")
@click.option("-l", "--length", metavar="MIN-MAX", help="Bounds on a motif's width, gaps included.")
@shared.control
@click.option(
    "--scores",
    metavar="header|peak|order|FILE",
    help="Learn what tells strong sequences from weak, by the number after each id, the peaks' "
    "signal, their order (best first), or a table of ids and numbers.",
)
@click.option(
    "--score-column",
    metavar="HEADING",
    help="The column of that table.  [default: a score, a test's statistic or a log fold change]",
)
@click.option(
    "--known",
    metavar="DB",
    help="Name each motif's matches in this motif file, and rank its motifs as enrich does.",
)
@shared.background("what fits the data best")
@shared.strand("both")
@shared.search
def find(sequences: str, **options: Any) -> None:
    """Discover motifs of any shape, with no parameters.

    \b
    Example:
      gpumotif find peaks.fa --known jaspar.meme -o results
    """
    shared.search_and_show("find", sequences, **options)


@click.command()
@shared.sequences
@click.option(
    "--motif",
    multiple=True,
    required=True,
    metavar="DB",
    help="A motif file, a folder of them, a result folder or a pattern. Repeatable.",
)
@shared.control
@click.option(
    "--depleted", is_flag=True, help="Rank by depletion: rarer in the input than expected."
)
@click.option(
    "--top",
    type=int,
    metavar="N",
    help="Groups whose representative gets sites and a logo.  [default: 20]",
)
@shared.strand("both")
@shared.search
def enrich(sequences: str, **options: Any) -> None:
    """Rank known motifs by their enrichment.

    \b
    Example:
      gpumotif enrich peaks.fa --motif jaspar.meme -o results
    """
    shared.search_and_show("enrich", sequences, **options)


@click.command()
@shared.sequences
@click.option(
    "-l", "--length", type=int, required=True, metavar="N", help="Letters in a motif, up to 64."
)
@click.option(
    "-d", "--mismatches", type=int, required=True, metavar="N", help="Most mismatches in a site."
)
@shared.quorum("all")
@click.option(
    "--engine",
    metavar="NAME",
    help="bitmap, cover, halves, tuple, sigma, cmmf or crmf; all give one list.  [default: auto]",
)
@shared.strand("forward")
@shared.top
@shared.search
@shared.long_run
def exact(sequences: str, **options: Any) -> None:
    """List every (l, d, q) motif.

    A motif is a word of l letters that occurs, with at most d mismatches, in at least q sequences.

    \b
    Example:
      gpumotif exact promoters.fa -l 15 -d 4 -q 80% -o results
    """
    shared.search_and_show("exact", sequences, **options)


@click.command()
@shared.sequences
@click.option(
    "--template",
    required=True,
    metavar="TEMPLATE",
    help="LENGTH:ERRORS for each box, with gaps between: 6:1[15,19]6:1.",
)
@shared.quorum("all")
@click.option(
    "-d", "--max-errors", type=int, metavar="N", help="Most errors in all boxes together."
)
@click.option(
    "--delta", type=int, metavar="N", help="Sites must agree on each gap to within N letters."
)
@click.option(
    "--composition",
    multiple=True,
    metavar="LIMIT",
    help="Such as 'A<=6', or '1:CG>=3' for box 1. Repeatable.",
)
@click.option(
    "--count-repeats", is_flag=True, help="Count the places where a site starts, not sequences."
)
@shared.background("2")
@click.option(
    "--shuffles", type=int, metavar="N", help="Add Z and chi-squared scores from N shuffles."
)
@click.option(
    "--kmer", type=int, metavar="K", help="Shuffles keep the counts of K-mers.  [default: 3]"
)
@shared.strand("forward")
@shared.top
@shared.search
@shared.long_run
def structured(sequences: str, **options: Any) -> None:
    """List every motif that fits a template of boxes and gaps.

    \b
    Example:
      gpumotif structured promoters.fa --template '6:1[15,19]6:1' -q 12% -o results
    """
    shared.search_and_show("structured", sequences, **options)


@click.command()
@shared.sequences
@shared.motif_count("3")
@click.option(
    "-l", "--length", metavar="MIN-MAX", help="A guess at the motif's span.  [default: 10-30]"
)
@click.option(
    "--conserved", metavar="MIN-MAX", help="Letters in a fragment's boxes.  [default: 4-6]"
)
@click.option(
    "-d", "--mismatches", type=int, metavar="N", help="Most mismatches in a fragment.  [default: 0]"
)
@shared.quorum("as low as chance allows")
@click.option("--fragments", type=int, metavar="N", help="How many to assemble.  [default: 40]")
@shared.background("what fits the data best")
@shared.strand("both")
@shared.search
def extract(sequences: str, **options: Any) -> None:
    """Find structured motifs of unknown shape.

    \b
    Example:
      gpumotif extract promoters.fa -o results
    """
    shared.search_and_show("extract", sequences, **options)


@click.command()
@shared.sequences
@click.option(
    "-l",
    "--length",
    type=int,
    metavar="N",
    help="Letters that a motif lies within.  [default: 8, 15 and 20]",
)
@click.option(
    "--coverage",
    type=shared.share,
    metavar="R",
    help="Least share of them in segments.  [default: 0.5 and 0.8]",
)
@shared.quorum("100%, 50% and 10%")
@click.option(
    "--submotif", type=int, metavar="N", help="Letters in the shortest segment.  [default: 5]"
)
@click.option(
    "-d",
    "--mismatches",
    type=int,
    metavar="N",
    help="Most mismatches in each submotif.  [default: 1]",
)
@shared.background("2")
@shared.strand("both")
@shared.top
@shared.search
@shared.long_run
def spaced(sequences: str, **options: Any) -> None:
    """Find motifs with fixed spacers.

    \b
    Example:
      gpumotif spaced promoters.fa --background all_promoters.fa -o results
    """
    shared.search_and_show("spaced", sequences, **options)


@click.command()
@shared.sequences
@click.argument("results", metavar="[RESULT]...", nargs=-1)
@click.option(
    "--panel", is_flag=True, default=None, help="Run our own finders, beside the RESULTs."
)
@click.option(
    "--per-finder",
    type=int,
    metavar="N",
    help="Motifs of each finder that take part.  [default: 5]",
)
@click.option(
    "-p",
    "--p-value",
    type=float,
    metavar="P",
    help="Largest p-value of a site of a bare matrix.  [default: 1e-4]",
)
@shared.strand("both")
@shared.search
def vote(sequences: str, results: tuple[str, ...], **options: Any) -> None:
    """Combine several finders' sites into one motif.

    With no RESULT, it runs seven finders of its own.
    A RESULT is a result folder, MEME's text, BED, FIMO's TSV, or a file of matrices (STREME, HOMER).

    \b
    Examples:
      gpumotif vote promoters.fa -o consensus
      gpumotif vote promoters.fa meme.txt --panel -o consensus
    """
    shared.search_and_show("vote", sequences, results, **options)


@click.command()
@shared.sequences
@click.option(
    "--motif",
    multiple=True,
    required=True,
    metavar="PATTERN_OR_FILE",
    help="A pattern, a motif file, a folder of them or a result folder. Repeatable.",
)
@click.option(
    "-d",
    "--mismatches",
    type=int,
    metavar="N",
    help="Most mismatches in a site of a pattern.  [default: 0]",
)
@click.option(
    "-p",
    "--p-value",
    type=float,
    metavar="P",
    help="Largest p-value of a site of a matrix.  [default: 1e-4, or that of a short one's best words]",
)
@shared.background("0", "the genome's, the motif file's, or uniform; with --order, the input")
@shared.strand("both, unless a motif's file says one")
@shared.search
def scan(sequences: str, **options: Any) -> None:
    """Find the sites of known patterns or matrices.

    Reads the motif files of the usual tools and databases. A pipe gets the sites, in FIMO's columns.

    \b
    Examples:
      gpumotif scan genome.fa.gz --motif jaspar.meme -o results
      gpumotif scan promoters.fa --motif 'TTGACA[15,19]TATAAT' -d 2
    """
    from gpumotif.formats.results.tsv import sites_tsv

    result = shared.call("scan", sequences, **options)
    shared.show(result, options["output"], piped=sites_tsv(result))


@click.command()
@click.argument("directories", metavar="DIR...", nargs=-1, required=True)
@shared.output
@shared.device
def merge(directories: tuple[str, ...], **options: Any) -> None:
    """Make one result from the shards of a run.

    \b
    Example:
      gpumotif merge shard-*/ -o results
    """
    shared.search_and_show("merge", directories, **options)

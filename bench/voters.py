"""The vote beside each of its voters, and how alike those are, on Tompa's benchmark.

    python -m bench.voters FOLDER

The folder is laid out as for `bench.real`. A set's name is its factor's and one letter for its background.
The panel and the rules of the vote were chosen on every other factor, from the first.
"""

import argparse
from pathlib import Path

import numpy as np

from bench.accuracy import in_parallel
from bench.real import true_sites
from bench.timing import print_row
from gpumotif.finders.vote.panel import MOTIFS_PER_VOTER, PANEL, run_panel
from gpumotif.finders.vote.search import vote_on
from gpumotif.formats.sequences import read_sequences
from gpumotif.run.runner import Runner
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.accuracy import accuracy


def one_set(fasta):
    """The sites of the vote and of each voter's first motif; each voter's similarity; and the letters."""
    runner = Runner()
    sequences = read_sequences(fasta, runner.note)
    stranded = StrandedSequences(sequences, both_strands=True)
    ballots = run_panel(stranded, runner, MOTIFS_PER_VOTER)
    motifs, summary = vote_on(stranded, ballots, runner.note)

    sites = {name: [] for name in PANEL}
    for ballot in (ballot for ballot in ballots if ballot.rank == 1):
        records = sequences.index_at(ballot.spans[:, 0])
        spans = (ballot.spans - sequences.starts[records, None]).tolist()
        named = (f"{fasta.stem} {sequences.ids[record]}" for record in records)
        sites[ballot.finder] = [(name, *span) for name, span in zip(named, spans, strict=True)]
    voted = (site for motif in motifs for site in motif.sites)
    sites["vote"] = [(f"{fasta.stem} {it.sequence_id}", it.start, it.end) for it in voted]
    similarities = {voter["finder"]: voter["similarity"] for voter in summary["voters"]}
    return sites, similarities, int(sequences.lengths.sum())


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    files = sorted(folder.glob("*.fa"))
    outcomes = dict(zip((file.stem for file in files), in_parallel(one_set, files), strict=True))
    factors = sorted({name[:-1] for name in outcomes})
    true = true_sites(folder)

    def correlation(finder, chosen):
        own = [outcome for name, outcome in outcomes.items() if name[:-1] in chosen]
        called = [site for sites, _, _ in own for site in sites[finder]]
        wanted = [site for site in true if site[0].split()[0][:-1] in chosen]
        return f"{accuracy(called, wanted, sum(letters for *_, letters in own))['nCC']:.3f}"

    print_row("Finder", "nCC: chosen on", "The other half", "All", "Similarity to the other voters")
    for finder in (*PANEL, "vote"):
        alike = [it[finder] for _, it, _ in outcomes.values() if finder in it]
        halves = (correlation(finder, chosen) for chosen in (factors[::2], factors[1::2], factors))
        print_row(finder, *halves, f"{np.mean(alike):.2f}" if alike else "")


if __name__ == "__main__":
    main()

"""The finders that `vote` runs by itself.

They model a motif in different ways, so that they seldom make the same mistake. The panel was chosen on
every other factor of Tompa's benchmark.
"""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.discovery.family import DiscoveryOptions
from gpumotif.finders.find import find_motifs
from gpumotif.finders.spaced.search import find_spaced
from gpumotif.finders.spaced.settings import settings_for
from gpumotif.finders.vote.ballots import Ballot, count_within, covered
from gpumotif.masking import preprocess
from gpumotif.masking.repeats import simple_repeats
from gpumotif.masking.together import prepare
from gpumotif.model.matcher import Matcher
from gpumotif.model.motif import Motifs
from gpumotif.model.motif_model import ANY_WIDTH, Widths
from gpumotif.model.parameters import MAX_INPUT_ORDER
from gpumotif.model.wording import log
from gpumotif.run.runner import Runner
from gpumotif.seeds.exhaustive import ExactSearch, best_exact
from gpumotif.sites.matching import find_sites
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.background import Background, order_for

MOTIFS_PER_VOTER = 3
_SAMPLED_LETTERS = 100_000
_WORDS_EXAMINED = 30  # most are one motif, shifted


class Nomination(NamedTuple):
    pattern: str
    spans: np.ndarray
    log10_e_value: float | None = None  # none of a word, whose own takes letters to be independent


class Voter(NamedTuple):
    propose: Callable[[StrandedSequences, Runner], Iterator[Nomination]]  # best first
    is_width_bounded: bool = True


def run_panel(stranded: StrandedSequences, runner: Runner, count: int) -> list[Ballot]:
    """The first motifs of each voter, and at most `count`."""
    quiet = dataclasses.replace(runner, note=lambda _: None)  # the voters would all say the same
    ballots = []
    for number, (name, voter) in enumerate(PANEL.items(), 1):
        log.info(f"running {name}, voter {number} of {len(PANEL)}")
        proposals = itertools.islice(voter.propose(stranded, quiet), min(count, MOTIFS_PER_VOTER))
        ballots += [
            Ballot(name, it.pattern, rank, it.spans, True, voter.is_width_bounded, it.log10_e_value)
            for rank, it in enumerate(proposals, 1)
        ]
    return ballots


def _matrices(stranded: StrandedSequences, runner: Runner, widths: Widths) -> Iterator[Nomination]:
    options = DiscoveryOptions(MOTIFS_PER_VOTER, MOTIFS_PER_VOTER, widths=widths)
    motifs, _ = find_motifs(prepare(stranded, runner.note), runner, options)
    return _proposals(stranded, motifs)


def _spaced(stranded: StrandedSequences, runner: Runner) -> Iterator[Nomination]:
    sequences = stranded.sequences
    settings = settings_for(len(sequences))
    order = order_for(sequences.letter_count(), MAX_INPUT_ORDER)
    background = Background.of_codes(sequences.codes, order).for_strands(stranded.both_strands)
    motifs, _ = find_spaced(
        stranded, runner, **settings, top=MOTIFS_PER_VOTER, background=background
    )
    return _proposals(stranded, motifs)


def _proposals(stranded: StrandedSequences, motifs: Motifs) -> Iterator[Nomination]:
    """Every finder would agree on a repeat, so those are left out."""
    for motif, profile in motifs.described():
        if not motif.details.get("label"):
            sites = profile.sites.whole()
            spans = (
                sites.places.boxes[:, [0, -1], [0, 1]]
                + stranded.sequences.starts[sites.record, None]
            )
            yield Nomination(motif.pattern, spans, motif.log10_e_value)


def _words(
    stranded: StrandedSequences, runner: Runner, search: ExactSearch
) -> Iterator[Nomination]:
    """The best (l, d) motifs that do not share most of their sites, outside copies and simple repeats."""
    both_strands = stranded.both_strands
    fitted = preprocess(stranded.sequences, both_strands, runner.note).fitted
    visible = fitted.masked(simple_repeats(runner.backend, fitted, stranded.frequencies))
    sample = StrandedSequences(visible.sample(search.sampled_letters), both_strands)
    words, _ = best_exact(sample, runner, search, _WORDS_EXAMINED)
    matchers = [Matcher([np.eye(4, dtype=np.int64)[word]], (), search.mismatches) for word in words]
    sites = find_sites(runner.backend, visible, matchers, both_strands)
    taken = np.empty(0, np.int64)
    for word, (places, _) in zip(words, sites, strict=True):
        spans = places.boxes[:, 0]
        if 2 * np.count_nonzero(count_within(spans, taken)) < len(spans):
            taken = np.union1d(taken, covered(spans))
            yield Nomination(stranded.sequences.alphabet.decode(word), spans)


PANEL: dict[str, Voter] = {
    "find": Voter(functools.partial(_matrices, widths=ANY_WIDTH), is_width_bounded=False),
    "find -l 6-8": Voter(functools.partial(_matrices, widths=Widths(6, 8))),
    "find -l 9-12": Voter(functools.partial(_matrices, widths=Widths(9, 12))),
    "find -l 12-20": Voter(functools.partial(_matrices, widths=Widths(12, 20))),
    "spaced": Voter(_spaced, is_width_bounded=False),
    "exact (10,1)": Voter(functools.partial(_words, search=ExactSearch(10, 1, _SAMPLED_LETTERS))),
    "exact (12,2)": Voter(functools.partial(_words, search=ExactSearch(12, 2, _SAMPLED_LETTERS))),
}

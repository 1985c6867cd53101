"""The discovery loop's steps, with seeds from the fragments of whatever earlier motifs have left."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gpumotif.discovery import effort
from gpumotif.discovery.family import DiscoveryOptions, MotifFit
from gpumotif.discovery.nucleotide.data import NucleotideData
from gpumotif.discovery.nucleotide.family import Fit, NucleotideFamily, with_best_background
from gpumotif.discovery.nucleotide.refine import best_models
from gpumotif.finders.extract.assembly import Assembly, assemble
from gpumotif.finders.extract.fragments import Fragment, Fragments, Span, find_fragments, formulate
from gpumotif.finders.extract.spacing import without_unrelated_boxes
from gpumotif.model.motif_model import MotifModel, with_background_columns
from gpumotif.model.parameters import MIN_WIDTH
from gpumotif.model.template import Template
from gpumotif.run.runner import Runner
from gpumotif.seeds.words import box_of
from gpumotif.sites.stranded import StrandedSequences

FRAGMENTS = "fragments"
WORDS = "words"
_SEEDS_PER_SEARCH = 3
_SAMPLED_LETTERS = 300_000  # in which fragments are counted; EM then takes all


@dataclass(frozen=True)
class FragmentOptions:
    length: Span
    conserved: Span
    mismatches: int
    quorum: int | None
    fragments: int  # that are assembled


class Pass(NamedTuple):
    template: Template
    fragments: Fragments
    assembly: Assembly


class FragmentFamily(NucleotideFamily):
    """`rounds` keeps the passes that each round made."""

    def __init__(self, runner: Runner, options: DiscoveryOptions, own: FragmentOptions) -> None:
        super().__init__(runner, options)
        self._own = own
        self.rounds: list[list[Pass]] = []

    def best_fit(
        self, data: NucleotideData, seeds: Sequence[MotifModel], has_found_motif: bool
    ) -> tuple[Fit | None, list[MotifModel]]:
        """That of `find` is taken only if it is clearly better than what the fragments lead to."""
        models = best_models(data, self._fragment_seeds(data))
        ours = MotifFit(without_unrelated_boxes(data, models[0]), data) if models else None
        theirs, runners_up = self.best_of_seeds(data, seeds, has_found_motif, rival=ours)
        if theirs:
            theirs = replace(theirs, model=without_unrelated_boxes(theirs.data, theirs.model))
        if ours and not (theirs and _is_clearly_better(theirs.model, ours.model)):
            best = ours
            origin = FRAGMENTS
        elif theirs:
            best = theirs
            origin = WORDS
        else:
            return None, []
        best = with_best_background(data, best, self.is_convincing(best))
        return replace(best, origin=origin), runners_up

    def neg_log2_e_value(self, fit: Fit) -> float:
        """E = 2^-B. The factor by which `find` lowers that was fitted to generated DNA, and is too bold for real."""
        return round(fit.model.log_bayes_factor, 6)

    def _fragment_seeds(self, data: NucleotideData) -> list[MotifModel]:
        """The assemblies; and the best fragments of each search, which EM may bear out where counts cannot."""
        own = self._own
        passes = [self._pass(data, own.length, own.conserved)]
        longest = passes[0].assembly.longest_span
        if longest > own.length[1]:
            # The second pass needs only to reach further, so it looks at one length of box.
            middle = sum(own.conserved) // 2
            length = max(own.length[0], 2 * middle + 2), min(longest, 2 * own.length[1])
            passes.append(self._pass(data, length, (middle, middle)))
        self.rounds.append(passes)
        assembled = [seed for one in passes for seed in one.assembly.seeds()]
        best = (it for found in passes[0].fragments.by_search for it in found[:_SEEDS_PER_SEARCH])
        return [*assembled, *(_as_seed(fragment, data) for fragment in best)]

    def _pass(self, data: NucleotideData, length: Span, conserved: Span) -> Pass:
        own = self._own
        sample = data.sequences.masked(data.in_simple_repeat).sample(_SAMPLED_LETTERS)
        visible = StrandedSequences(sample, data.dataset.both_strands)
        quorum = own.quorum and -(-own.quorum * len(sample) // len(data.sequences))
        template = formulate(length, conserved, own.mismatches)
        background = data.background.chain.words
        fragments = find_fragments(
            visible, data.runner, background, template, own.mismatches, quorum, own.fragments
        )
        significant = fragments.significant(own.fragments)
        matchers = [it.shape.matcher(it.letters, own.mismatches) for it in significant]
        return Pass(template, fragments, assemble(data.runner.backend, visible, matchers))


def _is_clearly_better(model: MotifModel, other: MotifModel) -> bool:
    margin = effort.WORTHWHILE_BITS + effort.WORTHWHILE_FRACTION * abs(other.log_bayes_factor)
    return model.log_bayes_factor > other.log_bayes_factor + margin


def _as_seed(fragment: Fragment, data: NucleotideData) -> MotifModel:
    """A box that is narrower than EM allows gets background columns on its outer side."""
    left, right = (
        box_of(word, data.frequencies) for word in fragment.shape.split(fragment.letters)
    )
    left = with_background_columns(left, data.frequencies, max(MIN_WIDTH - len(left), 0), 0)
    right = with_background_columns(right, data.frequencies, 0, max(MIN_WIDTH - len(right), 0))
    (gap,) = fragment.shape.gaps
    return MotifModel([left, right], [(gap[0], gap[-1])])

import dataclasses
import functools
import itertools

import numpy as np
from typing_extensions import Unpack

from gpumotif.api.plumbing.options import SearchOptions, real_number, whole_number
from gpumotif.api.plumbing.search import Search, Searched
from gpumotif.api.result import Result
from gpumotif.compute.backend import Backend
from gpumotif.finders.scan import Query, as_motifs, scan_parts
from gpumotif.formats.sequences import Source
from gpumotif.formats.sequences.stream import Spool, Whole
from gpumotif.inputs.known import AnyMotif, MotifSource
from gpumotif.inputs.load import stream
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.expressions import Expression
from gpumotif.model.limits import MAX_MATRIX_WIDTH
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.overlaps import shared_letters
from gpumotif.model.pattern import Pattern
from gpumotif.model.wording import Note, counted, counted_and_named
from gpumotif.sites.scoring import USUAL_P_VALUE
from gpumotif.stats.background import Background, count_words

_LEAST_FREQUENCY = 1e-6  # a file may round a rare residue's to 0


def scan(
    sequences: Source,
    *,
    motif: MotifSource,
    mismatches: int = 0,
    p_value: float | None = None,
    background: Source | None = None,
    order: int | None = None,
    **options: Unpack[SearchOptions],
) -> Result:
    """Find the sites of known motifs. The input may be a whole genome.

    `motif` is a pattern (also PROSITE's, or a regular expression), a motif file, a result, a
    Motif or a matrix (an array, a DataFrame or Biopython's); or a list or dict of these.
    A pattern's sites have at most `mismatches` in all; a matrix's have at most this `p_value`.
    By default that is 1e-4, and a matrix that is too short to reach it matches its best words.
    A motif of a result keeps its own scores, threshold and strands, unless there is a `p_value`.
    P-values are exact under the background, which is by default the composition of the `genome`, or the
    one in the motif's file or result, or else uniform. An `order` alone takes it from the input.
    """
    mismatches = whole_number("the number of mismatches", mismatches, 0, MAX_MATRIX_WIDTH)
    p_value = None if p_value is None else real_number("the p-value", p_value, 1e-300, 1)
    with Search(
        "scan", options, sequences=sequences, motif=motif, background=background, order=order
    ) as search:
        spool, regions, genome_letters = stream(search.arguments.inputs, search.files, search.note)
        alphabet = spool.alphabet
        known = search.known_motifs("motif").by_id(alphabet)
        if p_value is not None:
            known = {name: _without_matcher(it) for name, it in known.items()}
        both_strands, one_strand = _strands(search, known, alphabet)
        if spool.records.origins and shared_letters(spool.part(0, 0).sequences, both_strands).any():
            search.note("some intervals overlap; a site that they share is listed once")
        has_matrices = any(isinstance(one, KnownMotif) for one in known.values())
        if not has_matrices and p_value is not None:
            search.note("--p-value has no effect on patterns; they take --mismatches")
        if mismatches and all(isinstance(one, KnownMotif) for one in known.values()):
            search.note("--mismatches has no effect on matrices; they take --p-value")
        models = _backgrounds(search, spool, genome_letters, known)
        models = {name: it.for_strands(both_strands) for name, it in models.items()}
        runner = search.start()

        def prepare(_: Backend, name: str) -> list[Query]:
            wanted = known[name]
            model = models[name]
            if isinstance(wanted, Pattern):
                return [Query.of_pattern(name, wanted, alphabet, mismatches, model)]
            if isinstance(wanted, Expression):
                return [Query.of_form(name, it, alphabet, mismatches, model) for it in wanted.forms]
            wanted = dataclasses.replace(wanted, id=name, is_one_strand=name in one_strand)
            return [Query.of_matrix(wanted, alphabet, p_value, model)]

        queries = list(itertools.chain.from_iterable(runner.map(prepare, list(known))))
        threshold = p_value or USUAL_P_VALUE
        _note_thresholds(queries, known, threshold, search.note)
        scanned = scan_parts(spool, queries, runner, both_strands, search.folder)
        expressions = {name: it for name, it in known.items() if isinstance(it, Expression)}
        model = next(iter(models.values()))  # a result records one
        motifs = as_motifs(queries, scanned, expressions, alphabet, model, both_strands)
        searched = Searched(
            alphabet, both_strands, model.frequencies, spool.records, spool.checksum, regions
        )
        settings = {"mismatches": mismatches, "p_value": threshold, "order": model.order}
        return search.finish(motifs, {}, settings, searched, runner)


def _strands(
    search: Search, known: dict[str, AnyMotif], alphabet: Alphabet
) -> tuple[bool, set[str]]:
    """Return whether to scan both strands, and the motifs that keep to the forward one all the same."""
    inputs = search.arguments.inputs
    one_strand = {name for name, it in known.items() if _is_for_one_strand(it)}
    if inputs.strand:
        return inputs.both_strands(alphabet, "both"), set()
    if alphabet.name != "dna":
        of_rna = {name for name, it in known.items() if isinstance(it, KnownMotif) and it.is_rna}
        two_strands = of_rna - one_strand  # from a search of RNA on both
        return bool(two_strands), known.keys() - two_strands if two_strands else set()
    if one_strand:
        which = counted(len(one_strand), "RNA or one-strand motif")
        search.note(f"scanning the forward strand alone for {which}; --strand both scans both")
    usual = "forward" if one_strand == set(known) else "both"
    return inputs.both_strands(alphabet, usual), one_strand


def _without_matcher(motif: AnyMotif) -> AnyMotif:
    return dataclasses.replace(motif, matcher=None) if isinstance(motif, KnownMotif) else motif


def _note_thresholds(
    queries: list[Query], known: dict[str, AnyMotif], p_value: float, note: Note
) -> None:
    matrices = {name: it for name, it in known.items() if isinstance(it, KnownMotif)}
    if any(it.matcher for it in matrices.values()):
        note("a result's motifs keep their own thresholds; --p-value sets another")
    by_p_value = [it for it in queries if it.id in matrices and not matrices[it.id].matcher]
    if hopeless := [it.id for it in by_p_value if not len(it.p_values)]:
        note(
            f"{counted_and_named(hopeless, 'motif')} too short, or too like the "
            f"background, to reach p <= {p_value:g} anywhere; raise --p-value to see sites"
        )
    if short := [it.id for it in by_p_value if any(it.p_values[:1] > p_value * (1 + 1e-9))]:
        note(
            f"{counted_and_named(short, 'motif')} too short to reach p <= {p_value:g}, "
            "and so matched by the best words alone"
        )
    inexact = (it.matcher for it in queries if it.id not in matrices and it.matcher.allowance > 0)
    if any(len(gap) > 1 for matcher in inexact for gap in matcher.gaps):
        note("a place counts as a site of a pattern once for each length of a gap that fits there")


def _backgrounds(
    search: Search,
    spool: Spool | Whole,
    genome_letters: np.ndarray | None,
    known: dict[str, AnyMotif],
) -> dict[str, Background]:
    """Return each motif's. By default none depends on the input, or one record would decide another's sites."""
    source, order = search.arguments.background
    if source is not None or order is not None:
        return dict.fromkeys(known, _given_background(search, spool))
    uniform = Background.of_counts(np.zeros(spool.alphabet.size))
    if genome_letters is not None:
        models = dict.fromkeys(known, Background.of_counts(genome_letters))
        described = {"the genome's composition"}
    else:
        own = {name: getattr(it, "background", None) for name, it in known.items()}
        models = {
            name: Background.of_counts(np.array(it), _LEAST_FREQUENCY) if it else uniform
            for name, it in own.items()
        }
        described = {"the motif file's" if it else "uniform" for it in own.values()}
    if any(isinstance(it, KnownMotif) for it in known.values()):
        search.note(
            f"the background is {', or else '.join(sorted(described))}; --background gives another"
        )
    return models


def _given_background(search: Search, spool: Spool | Whole) -> Background:
    alphabet = spool.alphabet

    def count_input(length: int) -> np.ndarray:
        if length == 1:
            return spool.letter_counts

        def count_part(number: int) -> np.ndarray:
            codes = spool.part(number, length - 1).sequences.codes
            return count_words(codes, length, alphabet.size)

        return functools.reduce(np.add, map(count_part, range(spool.part_count)))

    return search.background_by_counts(alphabet, count_input, usual_order=0)


def _is_for_one_strand(motif: AnyMotif) -> bool:
    if not isinstance(motif, KnownMotif):
        return False
    return motif.matcher.is_one_strand if motif.matcher else motif.is_rna or motif.is_one_strand

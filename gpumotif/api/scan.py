from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from gpumotif.api.plumbing.background import choose_background
from gpumotif.api.plumbing.known import MotifSource, gather_motifs
from gpumotif.api.plumbing.options import SearchOptions, real_number, refuse_unknown, whole_number
from gpumotif.api.plumbing.search import Search, Searched
from gpumotif.api.result import Result
from gpumotif.compute.backend import Backend
from gpumotif.finders.scan import Query, as_motifs, scan_parts
from gpumotif.formats.overlaps import shared_letters
from gpumotif.formats.sequences import Source
from gpumotif.model.limits import MAX_MATRIX_WIDTH
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.pattern import Pattern
from gpumotif.model.wording import counted
from gpumotif.stats.background import count_words

if TYPE_CHECKING:
    from typing_extensions import Unpack

_USUAL_P_VALUE = 1e-4


def scan(
    sequences: Source,
    *,
    motif: MotifSource,
    mismatches: int = 0,
    p_value: float = _USUAL_P_VALUE,
    background: Source | None = None,
    order: int | None = None,
    **options: Unpack[SearchOptions],
) -> Result:
    """Find the sites of known motifs. The input may be a whole genome.

    `motif` is a pattern, a motif file, a result, a Motif or a matrix; or a list or dict of these.
    A pattern's sites have at most `mismatches` in all; a matrix's have at most this `p_value`.
    P-values are exact under the background, which is by default the input's composition.
    """
    refuse_unknown("scan", options, SearchOptions)
    mismatches = whole_number("the number of mismatches", mismatches, 0, MAX_MATRIX_WIDTH)
    p_value = real_number("the p-value", p_value, 1e-300, 1)
    with Search("scan", options) as search:
        spool = search.stream(sequences)
        alphabet, known = spool.alphabet, gather_motifs(motif, spool.alphabet)
        one_strand = {name for name, it in known.items() if _is_for_one_strand(it)}
        if options.get("strand") or alphabet.name != "dna":
            one_strand = set()
        elif one_strand:
            which = counted(len(one_strand), "RNA or one-strand motif")
            search.note(f"scanning the forward strand alone for {which}; --strand both scans both")
        both_strands = search.both_strands(
            alphabet, "forward" if one_strand == set(known) else "both"
        )
        if (
            spool.records.origins
            and shared_letters(next(spool.parts(0)).sequences, both_strands).any()
        ):
            search.note("some intervals overlap; a site that they share is listed once")
        are_patterns = [isinstance(one, Pattern) for one in known.values()]
        if all(are_patterns) and p_value != _USUAL_P_VALUE:
            search.note("--p-value has no effect on patterns; they take --mismatches")
        if mismatches and not any(are_patterns):
            search.note("--mismatches has no effect on matrices; they take --p-value")

        def count_input(length: int) -> np.ndarray:
            if length == 1:
                return spool.letter_counts
            parts = (part.sequences.codes for part in spool.parts(length - 1))
            return np.sum([count_words(codes, length, alphabet.size) for codes in parts], axis=0)

        model = choose_background(
            background, order, alphabet, count_input, 0, search.note
        ).for_strands(both_strands)
        runner = search.start()

        def prepare(_: Backend, name: str) -> Query:
            wanted = known[name]
            if isinstance(wanted, Pattern):
                return Query.of_pattern(name, wanted, alphabet, mismatches, model)
            return Query.of_matrix(
                dataclasses.replace(wanted, id=name, is_one_strand=name in one_strand),
                alphabet,
                p_value,
                model,
            )

        queries = runner.map(prepare, list(known))
        if hopeless := sum(query.matcher.allowance < 0 for query in queries):
            search.note(
                f"{counted(hopeless, 'motif')} too short to reach p <= {p_value:g} anywhere; "
                "raise --p-value to see sites"
            )
        parts = spool.parts(max(query.longest for query in queries) - 1)
        sites = scan_parts(parts, spool.records, queries, runner, both_strands, search.folder)
        searched = Searched(
            alphabet, both_strands, model.frequencies, spool.records, spool.checksum
        )
        settings = {"mismatches": mismatches, "p_value": p_value, "order": model.order}
        return search.finish(
            as_motifs(queries, sites, alphabet, model), {}, settings, searched, runner
        )


def _is_for_one_strand(motif: KnownMotif | Pattern) -> bool:
    return isinstance(motif, KnownMotif) and (motif.is_rna or motif.is_one_strand)

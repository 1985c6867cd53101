from __future__ import annotations

import hashlib
import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gpumotif.api.plumbing.options import (
    SearchOptions,
    as_list,
    real_number,
    refuse_unknown,
    whole_number,
)
from gpumotif.api.plumbing.search import Search
from gpumotif.api.result import Result
from gpumotif.compute.backend import CPU
from gpumotif.finders.matching import find_sites
from gpumotif.finders.scan import Query
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.finders.vote.ballots import Ballot
from gpumotif.finders.vote.panel import PANEL, run_panel
from gpumotif.finders.vote.search import vote_on
from gpumotif.formats.input_file import name_of
from gpumotif.formats.motif_files import read_motifs
from gpumotif.formats.result_json import is_result, read_result
from gpumotif.formats.sequences import Source
from gpumotif.formats.site_files import is_site_file, read_sites
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.errors import InputError
from gpumotif.model.findings import Findings
from gpumotif.model.limits import MAX_VOTERS
from gpumotif.model.matrix import ListedSite
from gpumotif.model.motif import Motifs
from gpumotif.model.origins import blocks_of
from gpumotif.model.parameters import MIN_WIDTH
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, shown
from gpumotif.run.runner import Runner
from gpumotif.stats.background import Background

if TYPE_CHECKING:
    from typing_extensions import Unpack

_MEME_NAME = 24  # MEME's tables cut longer names short


def vote(
    sequences: Source,
    results: Sequence[Any] = (),
    *,
    panel: bool = False,
    per_finder: int = 5,
    p_value: float = 1e-4,
    **options: Unpack[SearchOptions],
) -> Result:
    """One motif from the sites that several finders agree on (MotifVoter).

    With no `results`, or with `panel`, it runs seven finders of its own. Each of `results` is one
    more finder's: a Result or its folder, MEME's text, BED, FIMO's TSV, or a file of matrices,
    whose sites are those within `p_value`. The first `per_finder` motifs of each take part, and at
    most three of each in the panel.
    """
    refuse_unknown("vote", options, SearchOptions)
    count = whole_number("the number of motifs for each finder", per_finder, 1, 100)
    p_value = real_number("the p-value", p_value, 1e-300, 1)
    sources = as_list(results)
    whole_number("the number of results", len(sources), 0, MAX_VOTERS)
    has_panel = bool(panel) or not sources
    with Search("vote", options, sequences=sequences, results=sources) as search:
        stranded = search.stranded(MIN_WIDTH if has_panel else 1)
        given = _given_ballots(search, stranded, count, p_value)

        def finder(
            stranded: StrandedSequences, runner: Runner, **_recorded: Any
        ) -> tuple[Motifs, dict[str, Any]]:
            own = run_panel(stranded, runner, count) if has_panel else []
            return vote_on(stranded, [*own, *given], runner.note)

        return search.run(
            finder, stranded, {"panel": has_panel, "per_finder": count, "p_value": p_value}
        )


def _given_ballots(
    search: Search, stranded: StrandedSequences, count: int, p_value: float
) -> list[Ballot]:
    ballots = []
    taken = set(PANEL)
    objects = hashlib.sha256()  # of the sites of the results that are no files
    for number, source in enumerate(search.given["results"], 1):
        label = name_of(source) if isinstance(source, str | os.PathLike) else f"result {number}"
        finder = f"{label} (result {number})" if label in taken else label
        taken.add(finder)
        motifs = itertools.islice(_motifs_of(source, label, stranded, p_value, search.note), count)
        own = [Ballot(finder, name, rank, spans) for rank, (name, spans) in enumerate(motifs, 1)]
        if not any(len(ballot.spans) for ballot in own):
            search.note(f"{label} has no sites, and so no vote")
        if isinstance(source, Findings):
            objects.update(b"".join(ballot.spans.tobytes() for ballot in own))
            search.record_object("results", f"sha256:{objects.hexdigest()}")
        ballots += own
    return ballots


def _motifs_of(
    source: Any, label: str, stranded: StrandedSequences, p_value: float, note: Note
) -> Iterator[tuple[str, np.ndarray]]:
    if not isinstance(source, Findings | str | os.PathLike):
        raise InputError(f"{label} is a {type(source).__name__}; pass results or paths")
    if isinstance(source, Findings) or is_result(source):
        found = source if isinstance(source, Findings) else read_result(source)
        for motif, profile in found.motifs.described():
            sites = profile.sites.whole()
            boxes, reverse = sites.places
            names = (found.records.ids[record] for record in sites.record)
            yield (
                motif.id,
                _spans(
                    stranded,
                    label,
                    map(
                        ListedSite,
                        names,
                        boxes[:, 0, 0],
                        boxes[:, -1, 1],
                        reverse,
                        sites.texts.astype(str),
                    ),
                ),
            )
    elif is_site_file(source):
        groups = read_sites(source)
        if len(groups) > 1 and all(
            len(group) == 1 for group in groups.values()
        ):  # names of sites, not of motifs
            groups = {"sites": [group[0] for group in groups.values()]}
        yield from ((name, _spans(stranded, label, group)) for name, group in groups.items())
    else:
        for known in read_motifs(source, note):
            if known.boxes[0].shape[1] != 4:
                raise InputError(f"{label} holds protein motifs, and vote is for DNA and RNA only")
            if known.sites is None:
                matcher = Query.of_matrix(
                    known, stranded.sequences.alphabet, p_value, Background(stranded.frequencies)
                ).matcher
                places, _ = next(
                    find_sites(CPU, stranded.sequences, [matcher], stranded.both_strands)
                )
                yield known.id, places.boxes[:, [0, -1], [0, 1]]
            else:
                yield known.id, _spans(stranded, label, known.sites)


def _spans(stranded: StrandedSequences, label: str, sites: Iterable[ListedSite]) -> np.ndarray:
    sequences = stranded.sequences
    spans = []
    numbers = {name[:_MEME_NAME]: index for index, name in enumerate(sequences.ids)} | {
        name: index for index, name in enumerate(sequences.ids)
    }
    for site in sites:
        if sequences.origins and site.sequence_id not in numbers:
            site = _within_an_interval(sequences, site)
        problem = ""
        index = numbers.get(site.sequence_id)
        if index is None:
            problem = "names a sequence that the input does not have"
        elif not 0 <= site.start < site.end <= sequences.lengths[index]:
            problem = f"does not lie within its {sequences.lengths[index]} letters"
        else:
            letters = sequences[index][site.start : site.end]
            letters = reverse_complement(letters) if site.reverse else letters
            given = sequences.alphabet.encode(site.text)
            if site.text and (
                len(given) != len(letters)
                or ((given != letters) & (given < 4) & (letters < 4)).any()
            ):
                actual = sequences.alphabet.decode(letters)
                problem = f"reads {shown(site.text)}, but the input has {shown(actual)} there"
            spans.append(sequences.starts[index] + [site.start, site.end])
        if problem:
            raise InputError(
                f"{label}: the site {shown(site.sequence_id)}:{site.start}-{site.end} {problem}; "
                "give the sequences that the finder was run on"
            )
    return np.array(spans, np.int64).reshape(-1, 2)


def _within_an_interval(sequences: Sequences, site: ListedSite) -> ListedSite:
    """From genome coordinates to those of the first interval that holds the site, if one does."""
    records = zip(sequences.ids, sequences.lengths.tolist(), sequences.origins or [], strict=True)
    for name, length, origin in records:
        if origin.chromosome != site.sequence_id:
            continue
        blocks = blocks_of(origin, length)
        if all(any(at in block for block in blocks) for at in (site.start, site.end - 1)):
            start, end = (
                sum(len(block[: max(at - block.start, 0)]) for block in blocks)
                for at in (site.start, site.end)
            )
            start, end = (length - end, length - start) if origin.reverse else (start, end)
            return ListedSite(name, start, end, site.reverse != origin.reverse, site.text)
    return site

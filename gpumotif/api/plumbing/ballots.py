"""The results that a user gives to `vote`, as the sites of each motif in the input."""

import hashlib
import itertools
import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from gpumotif.api.plumbing.search import Search
from gpumotif.compute.backend import CPU
from gpumotif.finders.scan import Query
from gpumotif.finders.vote.ballots import Ballot
from gpumotif.finders.vote.panel import PANEL
from gpumotif.formats.motifs import read_motifs
from gpumotif.formats.motifs.site_files import is_site_file, read_sites
from gpumotif.formats.text.input_file import name_of
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.errors import InputError
from gpumotif.model.findings import Findings
from gpumotif.model.matrix import KnownMotif, ListedSite
from gpumotif.model.origins import blocks_of
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Sites
from gpumotif.model.stored_sites import StoredSites
from gpumotif.model.wording import Note, shown
from gpumotif.sites.matching import find_sites
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.background import Background
from gpumotif.stored.result_json import is_result, read_result

_MEME_NAME = 24  # MEME's tables cut longer names short


def given_ballots(
    search: Search, stranded: StrandedSequences, count: int, p_value: float
) -> list[Ballot]:
    ballots = []
    taken = set(PANEL)
    objects = hashlib.sha256()  # of the sites of the results that are no files
    for number, source in enumerate(search.arguments.results, 1):
        label = name_of(source) if isinstance(source, str | os.PathLike) else f"result {number}"
        finder = f"{label} (result {number})" if label in taken else label
        taken.add(finder)
        motifs = itertools.islice(_motifs_of(source, label, stranded, p_value, search.note), count)
        own = [Ballot(finder, name, rank, spans) for rank, (name, spans) in enumerate(motifs, 1)]
        if not any(len(ballot.spans) for ballot in own):
            search.note(f"{label} has no sites, and so no vote")
        if isinstance(source, Findings):
            objects.update(b"".join(ballot.spans.tobytes() for ballot in own))
            search.files.record_object("results", f"sha256:{objects.hexdigest()}")
        ballots += own
    return ballots


def _motifs_of(
    source: Any, label: str, stranded: StrandedSequences, p_value: float, note: Note
) -> Iterator[tuple[str, np.ndarray]]:
    """The name of each, and its sites as [site, (start, end)] in the input's codes."""
    if not isinstance(source, Findings | str | os.PathLike):
        raise InputError(f"{label} is a {type(source).__name__}; pass results or paths")
    if isinstance(source, Findings) or is_result(source):
        found = source if isinstance(source, Findings) else read_result(source)
        for motif, profile in found.motifs.described():
            yield motif.id, _spans(stranded.sequences, label, _listed(found, profile.sites))
    elif is_site_file(source):
        groups = read_sites(source)
        are_names_of_sites = len(groups) > 1 and all(len(it) == 1 for it in groups.values())
        if are_names_of_sites:
            groups = {"sites": [group[0] for group in groups.values()]}
        for name, group in groups.items():
            yield name, _spans(stranded.sequences, label, group)
    else:
        for known in read_motifs(source, note):
            if known.boxes[0].shape[1] != 4:
                raise InputError(f"{label} holds protein motifs, and vote is for DNA and RNA only")
            if known.sites is None:
                yield known.id, _scanned(stranded, known, p_value)
            else:
                yield known.id, _spans(stranded.sequences, label, known.sites)


def _listed(found: Findings, sites: Sites | StoredSites) -> Iterator[ListedSite]:
    whole = sites.whole()
    boxes, reverse = whole.places
    names = (found.records.ids[record] for record in whole.record)
    return map(ListedSite, names, boxes[:, 0, 0], boxes[:, -1, 1], reverse, whole.texts.astype(str))


def _scanned(stranded: StrandedSequences, known: KnownMotif, p_value: float) -> np.ndarray:
    background = Background(stranded.frequencies)
    query = Query.of_matrix(known, stranded.sequences.alphabet, p_value, background)
    places, _ = next(find_sites(CPU, stranded.sequences, [query.matcher], stranded.both_strands))
    return np.column_stack([places.boxes[:, 0, 0], places.boxes[:, -1, 1]])


def _spans(sequences: Sequences, label: str, sites: Iterable[ListedSite]) -> np.ndarray:
    numbers = {name[:_MEME_NAME]: index for index, name in enumerate(sequences.ids)}
    numbers |= {name: index for index, name in enumerate(sequences.ids)}
    spans = []
    for site in sites:
        if sequences.origins and site.sequence_id not in numbers:
            site = _within_an_interval(sequences, site)
        index = numbers.get(site.sequence_id)
        if problem := _misfit(sequences, index, site):
            raise InputError(
                f"{label}: the site {shown(site.sequence_id)}:{site.start}-{site.end} {problem}; "
                "give the sequences that the finder was run on"
            )
        spans.append(sequences.starts[index] + [site.start, site.end])
    return np.array(spans, np.int64).reshape(-1, 2)


def _misfit(sequences: Sequences, index: int | None, site: ListedSite) -> str:
    """Why it is no site of that sequence, or empty."""
    if index is None:
        return "names a sequence that the input does not have"
    if not 0 <= site.start < site.end <= sequences.lengths[index]:
        return f"does not lie within its {sequences.lengths[index]} letters"
    if not site.text:
        return ""
    letters = sequences[index][site.start : site.end]
    letters = reverse_complement(letters) if site.reverse else letters
    given = sequences.alphabet.encode(site.text)
    if len(given) == len(letters) and ((given == letters) | (given > 3) | (letters > 3)).all():
        return ""
    actual = sequences.alphabet.decode(letters)
    return f"reads {shown(site.text)}, but the input has {shown(actual)} there"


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

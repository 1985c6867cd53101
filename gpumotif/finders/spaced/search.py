"""All the settings, and the final ranking over them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.cpu.windows import pack_windows
from gpumotif.compute.submotifs import Submotifs
from gpumotif.compute.words import distinct_rows, unpack
from gpumotif.finders.corpus import Corpus
from gpumotif.finders.discover.search import tidied
from gpumotif.finders.spaced.job import Setting, SpacedJob
from gpumotif.finders.spaced.scoring import (
    SPACER,
    Scored,
    chances_by_errors,
    instances,
    scored,
    segments_of,
)
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.motif import Motifs, Profile
from gpumotif.model.notation import format_gap
from gpumotif.model.sites import Places, Sites
from gpumotif.run.runner import Runner
from gpumotif.stats.background import Background

_RESCORED = 20  # for each setting
_KEPT = 10
_REDUNDANT = 0.6


def find_spaced(
    corpus: Corpus,
    runner: Runner,
    *,
    settings: Sequence[Sequence[int]],
    submotif: int,
    mismatches: int,
    top: int,
    background: Background,
) -> tuple[Motifs, dict[str, Any]]:
    visible = Corpus(tidied(corpus, background, runner.note).sequences, corpus.both_strands)
    every, runs, tried = list(dict.fromkeys(Setting(*setting) for setting in settings)), [], 1
    for length in dict.fromkeys(setting.length for setting in every):
        own = [setting for setting in every if setting.length == length]
        rule = Submotifs(length, submotif, mismatches, min(setting.coverage for setting in own))
        forward = pack_windows(visible.sequences, length, both_strands=False)
        candidates = distinct_rows(forward.planes[:, : forward.starts[-1]].T).T.copy()
        job = SpacedJob(
            pack_windows(visible.sequences, length, corpus.both_strands),
            candidates,
            rule,
            own,
            background,
        )
        tried += candidates.shape[1] * int(np.count_nonzero(job.shapes.columns & 1))
        rows = runner.search(job).astype(np.int64)
        runs += [
            _best_of_a_setting(visible, runner, job, setting, rows[rows[:, 0] == number])
            for number, setting in enumerate(own)
        ]

    ranked, redundancy = final_ranking(runs, corpus.both_strands)
    rule = Submotifs(0, submotif, mismatches, 0)
    profiles = runner.map(
        lambda backend, motif: _profile(backend, corpus, background, motif, rule), ranked
    )
    columns = {
        "pattern": np.array([_pattern(corpus, motif.letters) for motif in ranked], "S"),
        "support": np.array([len(np.unique(profile.sites.record)) for profile in profiles], int),
        "score": np.array([motif.score for motif in ranked], float),
        "log10_e_value": np.array([motif.log10_p + math.log10(tried) for motif in ranked], float),
        "redundancy": np.array(redundancy, int),
    }
    return Motifs(columns, profiles[:top], corpus.sequences.alphabet.letters), {}


def _best_of_a_setting(
    corpus: Corpus, runner: Runner, job: SpacedJob, setting: Setting, rows: np.ndarray
) -> list[Scored]:
    motifs: dict[bytes, np.ndarray] = {}
    for *_, candidate, columns in rows.tolist():
        in_segment = columns >> np.arange(setting.length) & 1
        letters = np.where(
            in_segment, unpack(job.candidates[:, [candidate]], setting.length)[0], np.uint8(SPACER)
        )
        letters = letters[in_segment.argmax() : columns.bit_length()]
        letters = (
            min(letters, reverse_complement(letters), key=bytes) if corpus.both_strands else letters
        )
        motifs[bytes(letters)] = letters
        if len(motifs) == _RESCORED:
            break
    found = [
        scored(runner.backend, corpus, job.background, letters, job.rule, setting.quorum)
        for letters in motifs.values()
    ]
    return sorted(found, key=lambda motif: (motif.log10_p, -motif.score))[:_KEPT]


def final_ranking(runs: list[list[Scored]], both_strands: bool) -> tuple[list[Scored], list[int]]:
    """Section 2.5: a real motif comes back in many forms and settings. Its best form stands for the rest."""
    motifs = sorted(
        (motif for run in runs for motif in run),
        key=lambda motif: (motif.log10_p, -motif.score, bytes(motif.letters)),
    )
    alike = redundancies([motif.letters for motif in motifs], both_strands)
    kept: list[int] = []
    for index in range(len(motifs)):
        if not any(alike[index, earlier] or alike[earlier, index] for earlier in kept):
            kept.append(index)
    return [motifs[index] for index in kept], [int(alike[index].sum()) - 1 for index in kept]


def redundancies(motifs: list[np.ndarray], both_strands: bool) -> np.ndarray:
    """[a, b]: whether, at some offset, b has most of the letters of a."""
    width = max(map(len, motifs), default=1)
    forward, backward = (np.zeros((len(motifs), 3 * width, 4), np.float32) for _ in range(2))
    for index, letters in enumerate(motifs):
        forward[index, width : width + len(letters)] = np.eye(5, 4)[letters]
        backward[index, width : width + len(letters)] = np.eye(5, 4)[reverse_complement(letters)]
    ours = forward[:, width : 2 * width].reshape(len(motifs), 4 * width)
    others = (
        side[:, shift : shift + width].reshape(ours.shape)
        for side in (forward, backward)[: 1 + both_strands]
        for shift in range(2 * width)
    )
    return np.max([ours @ theirs.T for theirs in others], axis=0) > _REDUNDANT * ours.sum(
        axis=1, keepdims=True
    )


def _pattern(corpus: Corpus, letters: np.ndarray) -> str:
    segments = segments_of(letters)
    gaps = [*(format_gap((length,)) for length in segments[1:, 0] - segments[:-1, 1]), ""]
    return "".join(
        corpus.sequences.alphabet.decode(letters[start:end]) + gap
        for (start, end), gap in zip(segments, gaps, strict=True)
    )


def _profile(
    backend: Backend, corpus: Corpus, background: Background, motif: Scored, rule: Submotifs
) -> Profile:
    """The matrix shows the spacers' letters too. A site's score is its number of matching letters."""
    letters, segments = motif.letters, segments_of(motif.letters)
    whole, errors = instances(backend, corpus, letters, rule, motif.errors)
    offsets = np.where(whole.reverse[:, None], len(letters) - segments[:, 1], segments[:, 0])
    places = Places.of(
        whole.boxes[:, :, 0] + offsets, np.diff(segments).ravel().tolist(), whole.reverse
    )
    matches = float(np.count_nonzero(letters != SPACER)) - errors
    sites = Sites.found_in(
        corpus.sequences,
        corpus.records,
        places,
        matches,
        chances_by_errors(letters, background)[errors],
    )
    return Profile(
        corpus.box_counts(whole, [len(letters)])[0] / len(errors),
        tuple(map(tuple, segments.tolist())),
        sites,
    )

"""From sequences to the ranked list of all their (l, d, q) motifs."""

import math
from typing import Any

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.cpu.windows import pack_windows
from gpumotif.compute.words import MotifProblem, unpack
from gpumotif.finders.corpus import Corpus
from gpumotif.finders.exact.choice import choose_engine
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_MOTIFS
from gpumotif.model.motif import Motifs, Profile, format_power
from gpumotif.model.sites import Places
from gpumotif.run.runner import Runner
from gpumotif.stats.chance import WordChance, mismatch_distribution

_MOTIFS_AT_A_TIME = 262_144
_MANY_BY_CHANCE = 6  # as a power of ten


def find_exact(
    corpus: Corpus, runner: Runner, length: int, mismatches: int, quorum: int, engine: str, top: int
) -> tuple[Motifs, dict[str, Any]]:
    sequences = corpus.sequences
    chance = WordChance(sequences, length, mismatches, corpus.both_strands)
    log10_expected = chance.log10_expected(quorum)
    expectation = f"about {format_power(log10_expected)} motifs are expected by chance alone"
    if log10_expected > math.log10(MAX_MOTIFS):
        raise InputError(
            f"{expectation}, past the limit of {MAX_MOTIFS:,}; raise the quorum, or allow fewer mismatches"
        )
    if log10_expected > _MANY_BY_CHANCE:
        runner.note(f"{expectation}; a higher quorum or fewer mismatches would say more")

    problem = MotifProblem(pack_windows(sequences, length, corpus.both_strands), mismatches, quorum)
    job = choose_engine(engine, problem, chance.frequencies, runner)
    rows = runner.search(job)
    motifs, support, log10_p = _ranked(
        corpus, chance, unpack(rows[:, :-1].T, length), rows[:, -1].astype(np.int64)
    )
    columns = {
        "pattern": sequences.alphabet.spell(motifs),
        "support": support,
        "score": 0 - log10_p,
        "log10_e_value": log10_p + chance.log10_motifs,
    }
    profiles = runner.map(
        lambda backend, motif: _profile(corpus, backend, motif, mismatches), list(motifs[:top])
    )
    summary = {"engine": job.name, "expected_by_chance": float(f"{10.0**log10_expected:.4g}")}
    return Motifs(columns, profiles, sequences.alphabet.letters), summary


def _ranked(
    corpus: Corpus, chance: WordChance, motifs: np.ndarray, support: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Most significant first, then alphabetical. Of two reverse complements, the earlier stays."""
    spell = corpus.sequences.alphabet.spell
    palindromes = np.zeros(len(motifs), bool)
    if corpus.both_strands:
        forward, backward = spell(motifs), spell(reverse_complement(motifs))
        motifs, support, palindromes = (
            column[forward <= backward] for column in (motifs, support, forward == backward)
        )
    log10_p = np.empty(len(motifs))
    for first in range(0, len(motifs), _MOTIFS_AT_A_TIME):
        part = slice(first, first + _MOTIFS_AT_A_TIME)
        log10_p[part] = chance.log10_p_values(motifs[part], support[part], palindromes[part]).round(
            6
        )
    order = np.lexsort((spell(motifs), -support, log10_p))
    return motifs[order], support[order], log10_p[order]


def _profile(corpus: Corpus, backend: Backend, motif: np.ndarray, mismatches: int) -> Profile:
    """A site's score is its number of matching letters."""
    sequences, length = corpus.sequences, len(motif)
    strands = [motif]
    if corpus.both_strands and not np.array_equal(motif, reverse_complement(motif)):
        strands.append(reverse_complement(motif))
    identity = np.eye(sequences.alphabet.size, dtype=np.int64)
    hits = list(
        backend.matrix_hits(
            sequences.codes,
            [identity[word] for word in strands],
            [length - mismatches] * len(strands),
        )
    )
    starts, matches = (np.concatenate(column) for column in zip(*hits, strict=True))
    places = Places.of(starts[:, None], [length], np.arange(len(starts)) >= len(hits[0].positions))
    at_most = mismatch_distribution(corpus.frequencies[motif][None], mismatches)[0].cumsum()
    return corpus.profile(
        places,
        corpus.box_counts(places, [length]),
        matches.astype(float),
        at_most[length - matches],
    )

"""From sequences to the ranked list of all their (l, d, q) motifs."""

import functools
from typing import Any

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.hamming import coverage
from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import MotifProblem, pack, unpack
from gpumotif.engines.exact.choice import choose_engine, later_operations
from gpumotif.engines.exact.list_size import refuse_too_long_a_list
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.matcher import Matcher
from gpumotif.model.motif import Motifs
from gpumotif.model.sequences import Sequences
from gpumotif.run.runner import Runner
from gpumotif.sites.stranded import StrandedSequences, weigh_flood
from gpumotif.stats.background import Background
from gpumotif.stats.chance import WordChance

_MOTIFS_AT_A_TIME = 262_144
_DISTANCES_AT_A_TIME = 2**28


def find_exact(
    stranded: StrandedSequences,
    runner: Runner,
    length: int,
    mismatches: int,
    quorum: int,
    engine: str,
    top: int,
) -> tuple[Motifs, dict[str, Any]]:
    sequences = stranded.sequences
    chance = WordChance(sequences, length, mismatches, stranded.both_strands)
    with runner.compiling_ahead(*later_operations(engine, length, sequences.alphabet.is_nucleic)):
        summary = weigh_flood(chance.log10_expected(quorum), runner.note)
    problem = MotifProblem(
        pack_windows(sequences, length, stranded.both_strands), mismatches, quorum
    )
    refuse_too_long_a_list(problem)
    begun = list(runner.ledger.batches)
    job = choose_engine(engine, problem, chance.frequencies, stranded.both_strands, begun)
    if len(begun) > 1:
        runner.note(
            f"the shards were searched by different engines; the {job.name} engine does the rest"
        )
    rows = runner.search(job)
    words = unpack(rows[:, :-1].T, length)
    support = independent_support = rows[:, -1].astype(np.int64)
    if len(words) and (overlaps := stranded.overlaps(length)):
        count = functools.partial(_support, runner, words, mismatches, stranded.both_strands)
        independent_support = support - overlaps.borrowed_support(count)
        chance = WordChance(overlaps.distinct, length, mismatches, stranded.both_strands)
    motifs, support, log10_p = _ranked(stranded, chance, words, support, independent_support)
    columns = {
        "pattern": sequences.alphabet.spell(motifs),
        "support": support,
        "score": 0 - log10_p,
        "log10_e_value": log10_p + chance.log10_motifs,
    }
    identity = np.eye(sequences.alphabet.size, dtype=np.int64)
    background = Background(chance.frequencies)
    matchers = [Matcher([identity[motif]], (), mismatches) for motif in motifs[:top]]
    profiles = runner.map(
        lambda backend, matcher: stranded.profile_of(backend, matcher, background, runner.note),
        matchers,
    )
    return Motifs(columns, profiles, sequences.alphabet.letters), {"engine": job.name, **summary}


def _support(
    runner: Runner, words: np.ndarray, mismatches: int, both_strands: bool, sequences: Sequences
) -> np.ndarray:
    problem = MotifProblem(pack_windows(sequences, words.shape[1], both_strands), mismatches, 1)
    step = max(_DISTANCES_AT_A_TIME // len(sequences.codes), 1)

    def count(backend: Backend, first: int) -> np.ndarray:
        packed = pack(words[first : first + step], sequences.alphabet.planes)
        return coverage(backend, problem, packed)

    return np.concatenate(runner.map(count, range(0, len(words), step)))


def _ranked(
    stranded: StrandedSequences,
    chance: WordChance,
    motifs: np.ndarray,
    support: np.ndarray,
    independent_support: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Most significant first, then alphabetical. Of two reverse complements, the earlier stays."""
    spell = stranded.sequences.alphabet.spell
    palindromes = np.zeros(len(motifs), bool)
    if stranded.both_strands:
        forward = spell(motifs)
        backward = spell(reverse_complement(motifs))
        is_first = forward <= backward
        motifs = motifs[is_first]
        support = support[is_first]
        independent_support = independent_support[is_first]
        palindromes = (forward == backward)[is_first]
    log10_p = np.empty(len(motifs))
    for first in range(0, len(motifs), _MOTIFS_AT_A_TIME):
        part = slice(first, first + _MOTIFS_AT_A_TIME)
        log10_p[part] = chance.log10_p_values(
            motifs[part], independent_support[part], palindromes[part]
        ).round(6)
    order = np.lexsort((spell(motifs), -support, log10_p))
    return motifs[order], support[order], log10_p[order]

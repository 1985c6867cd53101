"""From sequences to the ranked list of all their (l, d, q) motifs."""

from typing import Any

import numpy as np

from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import MotifProblem, unpack
from gpumotif.finders.exact.choice import choose_engine, later_operations
from gpumotif.finders.matching import Matcher
from gpumotif.finders.stranded import StrandedSequences, weigh_flood
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.motif import Motifs
from gpumotif.run.runner import Runner
from gpumotif.stats.background import Background
from gpumotif.stats.chance import WordChance

_MOTIFS_AT_A_TIME = 262_144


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
    begun = list(runner.ledger.batches)
    job = choose_engine(engine, problem, chance.frequencies, stranded.both_strands, begun)
    if len(begun) > 1:
        runner.note(
            f"the shards were searched by different engines; the {job.name} engine does the rest"
        )
    rows = runner.search(job)
    motifs, support, log10_p = _ranked(
        stranded, chance, unpack(rows[:, :-1].T, length), rows[:, -1].astype(np.int64)
    )
    columns = {
        "pattern": sequences.alphabet.spell(motifs),
        "support": support,
        "score": 0 - log10_p,
        "log10_e_value": log10_p + chance.log10_motifs,
    }
    identity, background = (
        np.eye(sequences.alphabet.size, dtype=np.int64),
        Background(chance.frequencies),
    )
    matchers = [Matcher([identity[motif]], (), mismatches) for motif in motifs[:top]]
    profiles = runner.map(
        lambda backend, matcher: stranded.profile_of(backend, matcher, background), matchers
    )
    return Motifs(columns, profiles, sequences.alphabet.letters), {"engine": job.name, **summary}


def _ranked(
    stranded: StrandedSequences, chance: WordChance, motifs: np.ndarray, support: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Most significant first, then alphabetical. Of two reverse complements, the earlier stays."""
    spell = stranded.sequences.alphabet.spell
    palindromes = np.zeros(len(motifs), bool)
    if stranded.both_strands:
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

"""Seeds from SPACE's own search: windows of the input, cut down to the segments that recur (sections 2.1 and 2.2).

Every candidate is compared with every window, so a large input is sampled. The sample keeps enough
sites of a motif at the lowest quorum, and the motifs are later judged on all the sequences.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.compute.submotifs import Submotifs
from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import distinct_rows, unpack
from gpumotif.finders.spaced.instances import SPACER
from gpumotif.finders.spaced.job import Setting, SpacedJob
from gpumotif.model.sequences import Sequences
from gpumotif.run.runner import Runner
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.background import Background
from gpumotif.stored.spaced_v1 import BegunSearch

# Chosen by hand. A core compares this many pairs of windows in about a quarter of a minute.
_PAIRS = 12e9
_SAMPLED_LETTERS = 200_000
# Of a motif at the lowest quorum: its sites in the sample, and those among the candidates.
_SAMPLED_SITES = 30
_CANDIDATE_SITES = 6
_STANDARD_DEVIATIONS = 2  # by which a sample's support may fall short of the quorum's share


class Mined(NamedTuple):
    """What one setting found."""

    setting: Setting
    candidates: np.ndarray  # [plane, word]
    rows: np.ndarray  # [motif, (candidate, mask of its segments)] best first

    def motifs(self) -> Iterator[np.ndarray]:
        """Best first, and each once."""
        length = self.setting.length
        seen = set()
        for candidate, columns in self.rows.tolist():
            in_segment = columns >> np.arange(length) & 1
            word = unpack(self.candidates[:, [candidate]], length)[0]
            letters = np.where(in_segment, word, np.uint8(SPACER))
            letters = letters[in_segment.argmax() : columns.bit_length()]
            if bytes(letters) not in seen:
                seen.add(bytes(letters))
                yield letters


def sample_for(sequences: Sequences, quorum: int) -> Sequences:
    letters = int(sequences.lengths.sum())
    return sequences.sample(max(_SAMPLED_LETTERS, letters * _SAMPLED_SITES // quorum))


def mine(
    stranded: StrandedSequences,
    runner: Runner,
    background: Background,
    settings: list[Setting],
    rule: Submotifs,
    lowest_quorum: int,
    begun: BegunSearch | None,
) -> list[Mined]:
    """One job for each length. The rule's window and coverage are ignored. `lowest_quorum` sizes the sample.

    A search that was `begun` on other sequences is finished on those.
    """
    lengths = dict.fromkeys(setting.length for setting in settings)
    whole = begun.sequences if begun else stranded.sequences
    is_begun_whole = begun is not None and not begun.is_sampled
    sample = whole if is_begun_whole else sample_for(whole, lowest_quorum)
    fraction = len(sample) / len(whole)
    pairs = int(sample.lengths.sum()) ** 2 * (1 + stranded.both_strands)
    for_enough_sites = _CANDIDATE_SITES / (fraction * lowest_quorum)
    candidate_fraction = 1 if is_begun_whole else max(_PAIRS / max(pairs, 1), for_enough_sites)
    if fraction < 1 or candidate_fraction < 1:
        runner.note("the search starts from a sample of the input; motifs are judged on all of it")

    mined = []
    for length in lengths:
        own = [setting for setting in settings if setting.length == length]
        candidates = _candidates(sample, length, candidate_fraction)
        job = SpacedJob(
            begun.job_name(length) if begun else f"spaced, length {length}",
            pack_windows(sample, length, stranded.both_strands),
            candidates,
            rule._replace(window=length, coverage=min(setting.coverage for setting in own)),
            [
                it._replace(quorum=quorum_in_sample(it.quorum, len(sample), len(whole)))
                for it in own
            ],
            background,
        )
        rows = runner.search(job).astype(np.int64)
        mined += [Mined(it, candidates, rows[rows[:, 0] == at, 2:]) for at, it in enumerate(own)]
    return mined


def _candidates(sequences: Sequences, length: int, fraction: float) -> np.ndarray:
    """[plane, word]: the distinct ones among that fraction of the forward windows."""
    forward = pack_windows(sequences, length, both_strands=False)
    words = forward.planes[:, : forward.starts[-1]].T
    if fraction < 1:
        words = words[np.random.default_rng(0).random(len(words)) < fraction]
    return distinct_rows(words).T.copy()


def quorum_in_sample(quorum: int, sampled: int, sequences: int) -> int:
    """The support of such a motif is hypergeometric, with a variance of n p (1 - p) (1 - n / N)."""
    mean = quorum * sampled / sequences
    variance = mean * (1 - quorum / sequences) * (1 - sampled / sequences)
    return max(math.floor(mean - _STANDARD_DEVIATIONS * math.sqrt(variance)), 1)

"""The pass in which motifs compete for sites, against its definition."""

import numpy as np
import pytest

from gpumotif.compute import competition
from gpumotif.compute.backend import CPU, CpuBackend
from gpumotif.compute.competition import UNITS, Competitors, PackedSequences, compete, cpu
from gpumotif.compute.scan import LABEL_SHIFT, POSITION_SHIFT
from gpumotif.model.alphabet import PROTEIN
from tests import samples
from tests.reference import competition as reference

MOTIFS = [0, 0, 1, 2, 2]


def case(alphabet, seed):
    """Some sequences are shorter than a matrix; all may have unknown letters."""
    rng = np.random.default_rng(seed)
    letters = "ACGT" * 5 + "N" if alphabet == "dna" else PROTEIN.letters + "X"
    texts = [samples.random_text(rng, it, letters) for it in (1, 3, 9, 31, 64, 65, 130, 20, 15)]
    sequences = samples.as_sequences(texts, alphabet)
    matrices = [rng.integers(0, 5 * UNITS, (it, sequences.alphabet.size)) for it in (4, 4, 7, 5, 6)]
    best_log_odds = rng.integers(0, 6 * UNITS, len(matrices)).tolist()
    weights = rng.integers(-999, 999, (3, len(texts)), np.int16)
    return sequences, matrices, best_log_odds, weights


def run(backend, sequences, matrices, best_log_odds, weights, each_alone=False):
    competitors = Competitors.of(matrices, best_log_odds, MOTIFS, each_alone)
    return compete(
        backend, PackedSequences(sequences.codes, sequences.starts), competitors, weights
    )


@pytest.mark.parametrize("each_alone", [False, True])
@pytest.mark.parametrize(("alphabet", "seed"), [("dna", 0), ("dna", 1), ("protein", 2)])
def test_a_pass_is_its_definition(backend, alphabet, seed, each_alone):
    sequences, matrices, best_log_odds, weights = case(alphabet, seed)
    odds, counts, winners = reference.compete(
        sequences, matrices, best_log_odds, MOTIFS, weights, each_alone
    )
    got = run(backend, sequences, matrices, best_log_odds, weights, each_alone)
    assert len(winners) > 20
    assert got.odds / 2**competition.ODDS_SHIFT == pytest.approx(odds, rel=0.01, abs=0.02)
    assert got.counts / 2**competition.POSTERIOR_SHIFT == pytest.approx(np.vstack(counts), abs=6)
    positions = (got.winners & (1 << LABEL_SHIFT) - 1) >> POSITION_SHIFT
    assert list(zip(got.winners >> LABEL_SHIFT, positions, strict=True)) == winners


def test_backends_threads_and_runs_agree_to_the_bit(backend, monkeypatch):
    given = case("dna", 3)
    expected = run(CPU, *given)
    monkeypatch.setattr(cpu, "_LETTERS_PER_RUN", 40)
    for other in (backend, CpuBackend(3)):
        assert all(map(np.array_equal, run(other, *given), expected))


def test_sequences_with_no_hit(backend):
    _, matrices, best_log_odds, weights = case("dna", 0)
    got = run(backend, samples.as_sequences(["NNNNNNNN"] * 9), matrices, best_log_odds, weights)
    assert not any(it.any() for it in got)

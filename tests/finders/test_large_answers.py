"""Motifs with more sites, and lists with more motifs, than the limits allow."""

import os

import numpy as np
import pytest

import gpumotif
from gpumotif.compute.backend import CPU
from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import MotifProblem
from gpumotif.engines.exact.list_size import fewest_motifs
from gpumotif.model.matcher import Matcher
from gpumotif.run import rows, workers
from gpumotif.sites import matching
from tests import samples


def sites_of(sequences, matchers):
    found = matching.find_sites(CPU, sequences, matchers, both_strands=True)
    return [(*map(np.ndarray.tolist, places), scores.tolist()) for places, scores in found]


@pytest.mark.parametrize("seed", range(6))
def test_stretches_of_any_size_give_the_same_sites(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    sequences = samples.as_sequences(samples.untidy_texts(rng, 8, 60), "dna")
    gapped = Matcher(list(rng.integers(0, 9, (3, 2, 4))), [(0, 1, 4), (2, 3)], 12)
    plain = Matcher([rng.integers(0, 9, (5, 4))], (), 9)
    whole = sites_of(sequences, [gapped, plain])

    monkeypatch.setattr(matching, "_LETTERS_AT_A_TIME", 1 + 13 * seed)
    assert sites_of(sequences, [gapped, plain]) == whole
    assert all(scores for *_, scores in whole)


@pytest.mark.parametrize("labels", ["control", "scores"])
def test_find_gives_one_answer_whatever_the_limit_on_sites(labels, monkeypatch):
    rng = np.random.default_rng(0)
    others = [samples.random_text(rng, 60) for _ in range(150)]
    planted = samples.planted(1, "TGACGTCATC", 0, 150, 60)
    texts = planted if labels == "control" else planted + others
    given = {"control": others} if labels == "control" else {"scores": list(range(300, 0, -1))}
    free = gpumotif.find(texts, **given, device="cpu")
    monkeypatch.setattr(matching, "MAX_SITES", 60)
    assert samples.essence(gpumotif.find(texts, **given, device="cpu")) == samples.essence(free)
    assert free.motifs[0].pattern in ("TGACGTCATC", "GATGACGTCA")


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("exact", {"length": 6, "mismatches": 2}),
        ("structured", {"template": "3:1[1,3]3:1", "quorum": 10}),
    ],
)
def test_past_the_limit_a_motif_keeps_its_best_sites(command, options, monkeypatch):
    texts = samples.planted(0, "GATTACAGG", 0, 10, 200)
    search = getattr(gpumotif, command)
    free = search(texts, **options, top=1, device="cpu").motifs
    monkeypatch.setattr(matching, "MAX_SITES", 30)
    limited = search(texts, **options, top=1, device="cpu")
    scores = sorted(site.score for site in free[0].sites)
    assert len(scores) > 30
    assert sorted(site.score for site in limited.motifs[0].sites) == scores[-30:]
    assert set(limited.motifs[0].sites) < set(free[0].sites)
    assert len(limited.motifs) == len(free)
    assert any("only its best 30" in note for note in limited.notes)


@pytest.mark.parametrize(("changes", "quorum"), [(0, 6), (1, 6), (2, 4), (30, 2)])
def test_the_bound_on_a_lists_size_is_under_it_and_near_it_for_alike_sequences(changes, quorum):
    rng = np.random.default_rng(changes)
    ancestor = samples.random_text(rng, 40)
    texts = [samples.mutated(rng, ancestor, changes) for _ in range(6)]
    true = len(gpumotif.exact(texts, length=10, mismatches=2, quorum=quorum, device="cpu").motifs)
    windows = pack_windows(samples.as_sequences(texts), 10, both_strands=False)
    bound = fewest_motifs(MotifProblem(windows, 2, quorum))
    assert 0.7 * true * (changes < 30) <= bound <= true


@pytest.mark.parametrize("letters", ["ACGT", samples.AMINO_ACIDS])
def test_near_copies_are_refused_before_the_search(letters, tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    ancestor = samples.random_text(rng, 200, letters)
    texts = [samples.mutated(rng, ancestor, 2, letters) for _ in range(20)]
    monkeypatch.delattr(workers.LocalWorker, "run")
    with pytest.raises(gpumotif.InputError, match="so alike"):
        gpumotif.exact(texts, length=21, mismatches=8, device="cpu", output=tmp_path)
    assert not os.listdir(tmp_path)


def test_a_search_that_passes_the_limit_leaves_no_checkpoint(tmp_path, monkeypatch):
    texts = [samples.random_text(np.random.default_rng(0), 60)] * 12
    monkeypatch.setattr(rows, "MAX_MOTIFS", 5_000)
    with pytest.raises(gpumotif.InputError, match="more than the limit of 5,000 motifs"):
        gpumotif.structured(texts, template="6:1[1,3]6:1", quorum=12, output=tmp_path, device="cpu")
    assert not os.listdir(tmp_path)


def test_repeated_rows_do_not_count_towards_the_limit(monkeypatch):
    monkeypatch.setattr(rows, "MAX_MOTIFS", 900)
    monkeypatch.setattr(rows, "_ROWS_AT_A_TIME", 100)
    every = np.argwhere(np.ones((30, 30))).astype(np.uint64)
    found = rows.FoundRows(2)
    for part in np.array_split(np.random.default_rng(0).permutation(np.tile(every, (5, 1))), 17):
        found.add(part)
    np.testing.assert_array_equal(found.distinct(), every)
    with pytest.raises(gpumotif.InputError, match="limit"):
        found.add(every + np.uint64(30))

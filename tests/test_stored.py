"""What an earlier release stored still opens."""

import numpy as np
import pytest

import gpumotif
from gpumotif.stats.background import Background
from gpumotif.stored import spaced_v1
from gpumotif.stored.checkpoint import FILE_NAME, Checkpoint
from tests import samples

STORED = samples.DATA / "format_1"
SEARCHES = {
    **{
        engine: (gpumotif.exact, {"length": 11, "mismatches": 3, "quorum": 6, "engine": engine})
        for engine in ("bitmap", "tuple", "sigma", "cmmf", "crmf")
    },
    "structured": (gpumotif.structured, {"template": "6:1[1,3]4:1", "quorum": 4}),
    "spaced": (gpumotif.spaced, {"length": 12, "coverage": 0.8, "quorum": 3}),
}


def test_a_result_opens():
    (motif, *_) = gpumotif.load(STORED / "result").motifs
    assert (motif.pattern, motif.support) == ("CCAG[1,3]GACC", 3)
    assert motif.sites[0].boxes == ((6, 10), (12, 16))


@pytest.mark.parametrize("name", SEARCHES)
def test_a_stored_shard_fits_one_made_today(name, tmp_path):
    """So a job's units keep their numbers, and its rows their meaning."""
    (search, settings), fasta = SEARCHES[name], STORED / "input.fa"
    search(fasta, **settings, shard=(2, 2), output=tmp_path, device="cpu")
    merged = gpumotif.merge([STORED / name, tmp_path], device="cpu")
    assert samples.essence(merged) == samples.essence(search(fasta, **settings, device="cpu"))
    for shard in (STORED / name, tmp_path):
        jobs = Checkpoint.read(shard / FILE_NAME).batches.values()
        assert any(len(batch.rows) for batches in jobs for batch in batches)


SPACED_DEFAULTS = samples.DATA / "spaced_48743ae"


def test_a_shard_from_before_the_rare_quorum_merges_with_one_of_today(tmp_path):
    fasta = STORED / "input.fa"
    gpumotif.spaced(fasta, shard=(2, 2), output=tmp_path, device="cpu")
    merged = gpumotif.merge([SPACED_DEFAULTS, tmp_path], device="cpu")
    assert merged.motifs[0].pattern == gpumotif.spaced(fasta, device="cpu").motifs[0].pattern
    assert sum("an earlier release" in note for note in merged.notes) == 1


def test_its_checkpoint_is_resumed_whole_where_today_would_take_a_sample(tmp_path, monkeypatch):
    monkeypatch.setattr("gpumotif.finders.spaced.mining._PAIRS", 1)
    monkeypatch.setattr("gpumotif.finders.spaced.mining._CANDIDATE_SITES", 1)
    stored = (SPACED_DEFAULTS / FILE_NAME).read_bytes()
    (tmp_path / FILE_NAME).write_bytes(stored[: len(stored) // 2])
    options = {"shard": (1, 2), "device": "cpu"}
    gpumotif.spaced(STORED / "input.fa", **options, output=tmp_path, resume=True)
    gpumotif.spaced(STORED / "input.fa", **options, output=tmp_path / "afresh")

    def units(folder):
        jobs = Checkpoint.read(folder / FILE_NAME).batches
        return {
            job: sorted(unit for it in batches for unit in it.units)
            for job, batches in jobs.items()
        }

    assert units(tmp_path) == units(SPACED_DEFAULTS)
    assert not units(tmp_path / "afresh").keys() & units(tmp_path).keys()


def test_the_letters_that_spaced_hid_stay_as_released():
    """They decide what each unit of a stored checkpoint holds."""
    rng = np.random.default_rng(0)
    texts = samples.untidy_texts(rng, 30, 300)
    repeats = "CAG" * 9 + texts[3][20:90] + "GT" * 12
    texts += [samples.random_text(rng, 5001) + repeats, samples.random_text(rng, 3999)]
    sequences = samples.as_sequences(texts)
    background = Background.of_codes(sequences.codes, 2).for_strands(True)
    visible = spaced_v1._masked(sequences, background)
    assert visible.checksum().startswith("sha256:b1e98b6fd85d2dda9f5c85b8e10729faec6f78a4")

import itertools
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import gpumotif
from gpumotif.compute.bitmap import bitmap_search
from gpumotif.compute.gpu.device import Gpu
from gpumotif.run import devices, workers
from gpumotif.run.dispenser import without
from gpumotif.run.shards import simple_cut
from gpumotif.stored import checkpoint, folder
from tests import samples

TEXTS = samples.planted(0, "GATTACAGGTCC", 2, 8, 90)
SEARCHES = {
    "bitmap": (gpumotif.exact, {"length": 12, "mismatches": 3, "quorum": 5, "engine": "bitmap"}),
    "tuple": (gpumotif.exact, {"length": 12, "mismatches": 3, "quorum": 6, "engine": "tuple"}),
    "structured": (
        gpumotif.structured,
        {"template": "3-4:0[1,4]4:1", "quorum": 4, "strand": "both"},
    ),
    "spaced": (gpumotif.spaced, {"quorum": 3}),
}
CASE = samples.DATA / "exact" / "l15_d4_q10.fa"
LONG = {"length": 15, "mismatches": 4, "quorum": 10, "device": "cpu"}


def search(name, texts=TEXTS, **options):
    function, settings = SEARCHES[name]
    return function(texts, **{"device": "cpu", **settings, **options})


def test_simple_cut_gives_the_example_of_the_thesis():
    assert simple_cut([2, 1, 1, 2], 4, 5) == [
        range(2),
        range(2, 6),
        range(6, 11),
        range(11, 14),
        range(14, 16),
    ]


def test_ranges_without_others():
    rng = np.random.default_rng(0)
    for _ in range(200):
        wanted, done = (
            [range(*pair) for pair in np.sort(rng.integers(0, 40, (4, 2)), axis=None).reshape(4, 2)]
            for _ in range(2)
        )
        assert list(itertools.chain(*without(wanted, done[::-1]))) == sorted(
            set().union(*wanted) - set().union(*done)
        )


@pytest.mark.parametrize("total", [1, 3, 7])
@pytest.mark.parametrize("name", SEARCHES)
def test_merged_shards_equal_the_plain_run(name, total, tmp_path):
    for number in range(1, total + 1):
        search(name, shard=f"{number}/{total}", output=tmp_path / str(number))
    merged, plain = (
        gpumotif.merge(sorted(tmp_path.iterdir(), reverse=True), device="cpu"),
        search(name),
    )
    assert samples.essence(merged) == samples.essence(plain) != []
    assert (merged.options, merged.checksum) == (plain.options, plain.checksum)


def test_merge_refuses_what_does_not_add_up(tmp_path):
    one, two, foreign, other_split, plain = (tmp_path / name for name in "abcde")
    for output, options in [
        (one, {"shard": (1, 2)}),
        (two, {"shard": (2, 2)}),
        (foreign, {"shard": (2, 2), "quorum": 6}),
        (other_split, {"shard": (2, 3)}),
        (plain, {}),
    ]:
        search("bitmap", output=output, **options)
    cases = {
        "missing: 2": [one],
        "given twice": [one, two, one],
        "another quorum": [one, foreign],
        "another shard count": [one, other_split],
        "holds no shard": [one, plain],
    }
    for message, folders in cases.items():
        with pytest.raises(gpumotif.InputError, match=message):
            gpumotif.merge(folders)
    os.truncate(two / checkpoint.FILE_NAME, (two / checkpoint.FILE_NAME).stat().st_size - 1)
    with pytest.raises(gpumotif.InputError, match="not finished"):
        gpumotif.merge([one, two])


@pytest.fixture
def interrupted(tmp_path, monkeypatch):
    """A folder whose run met a full disk after its last batch."""

    def stop(name):
        with monkeypatch.context() as patch:
            patch.setattr(workers.LocalWorker, "seconds_per_batch", 0.001)
            patch.setattr(
                folder.OutputFolder,
                "write",
                lambda *_: os.write(os.open("/dev/full", os.O_WRONLY), b"x"),
            )
            with pytest.raises(OSError, match="No space"):
                search(name, output=tmp_path)
        return tmp_path / checkpoint.FILE_NAME

    return stop


@pytest.mark.parametrize("name", SEARCHES)
def test_a_checkpoint_torn_anywhere_resumes(name, interrupted, tmp_path):
    path, plain = interrupted(name), samples.essence(search(name))
    whole = path.read_bytes()
    for size in [0, 9, 30, *np.random.default_rng(0).integers(len(whole), size=3), len(whole)]:
        path.write_bytes(whole[:size] + bytes(int(size) % 3 * 20))
        assert samples.essence(search(name, output=tmp_path, resume=True)) == plain
        assert not path.exists()


def test_resuming_repeats_no_work_and_refuses_another_run(interrupted, tmp_path, monkeypatch):
    kept = interrupted("bitmap").read_bytes()
    for different, options in {
        "input": {"texts": TEXTS[1:]},
        "mismatches": {"mismatches": 2},
        "strand": {"strand": "both"},
    }.items():
        with pytest.raises(gpumotif.InputError, match=f"another {different}"):
            search("bitmap", output=tmp_path, resume=True, **options)
    assert (tmp_path / checkpoint.FILE_NAME).read_bytes() == kept
    monkeypatch.delattr("gpumotif.compute.bitmap.cpu.bitmap_search")
    assert search("bitmap", output=tmp_path, resume=True).motifs


def test_a_checkpoint_whose_quorum_counted_an_empty_record_resumes(tmp_path):
    options = {"length": 4, "mismatches": 0, "output": tmp_path, "shard": "1/1", "device": "cpu"}
    texts = ["ACGTA", "ACGTC", "TTTTT", "GGGGG", ""]
    assert gpumotif.exact(texts, quorum=0.5, **options).options["quorum"] == 2
    gpumotif.exact(texts, quorum=3, **options)
    assert gpumotif.exact(texts, quorum=0.5, resume=True, **options).options["quorum"] == 3


def test_starting_afresh_never_loses_the_furthest_checkpoint(interrupted, tmp_path, monkeypatch):
    path = interrupted("bitmap")
    furthest = path.read_bytes()
    for size in (len(furthest) // 2, len(furthest) // 3):
        os.truncate(interrupted("bitmap"), size)
    of_another_search = interrupted("tuple").read_bytes()
    interrupted("structured")
    kept = {it.name: it.read_bytes() for it in tmp_path.glob("*.old")}
    assert kept == {"checkpoint.old": furthest, "checkpoint.2.old": of_another_search}
    monkeypatch.delattr("gpumotif.compute.bitmap.cpu.bitmap_search")
    assert search("bitmap", output=tmp_path, resume=True).motifs
    assert len(list(tmp_path.glob("*.old"))) == 2


def test_a_users_checkpoint_old_is_kept(interrupted, tmp_path):
    (tmp_path / "checkpoint.old").write_text("mine")
    interrupted("bitmap")
    search("bitmap", output=tmp_path)
    assert (tmp_path / "checkpoint.old").read_text() == "mine"


def test_two_runs_cannot_share_a_folder(tmp_path):
    with (
        folder.claimed(tmp_path, "result.json"),
        pytest.raises(gpumotif.InputError, match="another run"),
    ):
        search("bitmap", output=tmp_path)


def test_a_run_killed_twenty_times_gives_the_plain_result(tmp_path):
    """Each start is killed outright a random number of bytes after it has recorded something new."""
    script = f"""
import os, sys, gpumotif
from gpumotif.stored import checkpoint
from gpumotif.run import workers
workers.LocalWorker.seconds_per_batch, append, room = 0.005, checkpoint.Checkpoint._append, int(sys.argv[1])
def append_or_die(self, data):
    global room
    append(self, data[:room])
    room -= len(data)
    if room < 0:
        os.kill(os.getpid(), 9)
checkpoint.Checkpoint._append = append_or_die
gpumotif.exact({str(CASE)!r}, **{LONG}, output={str(tmp_path)!r}, resume=True)
"""
    plain = samples.essence(gpumotif.exact(CASE, **LONG))
    for room in np.random.default_rng(0).integers(500, size=20):
        assert (
            subprocess.run([sys.executable, "-c", script, str(room)], check=False).returncode
            == -signal.SIGKILL
        )
    resumed = gpumotif.exact(CASE, **LONG, output=tmp_path, resume=True)
    assert "resuming from the checkpoint" in resumed.notes
    assert samples.essence(resumed) == plain


@pytest.mark.parametrize(
    ("failing", "heir"), [(["cuda:1"], "cuda:0"), (["cuda:0", "cuda:1"], "cpu")]
)
@pytest.mark.card
def test_gpus_that_fail_or_run_short_of_memory(failing, heir, monkeypatch):
    right, one_has_failed = bitmap_search.body("cuda"), threading.Event()

    def faulty(gpu, problem, head, is_wanted, units):
        if gpu.name in failing:
            one_has_failed.set()
            raise RuntimeError("an illegal memory access")
        one_has_failed.wait(30)
        if len(units) > 5:
            raise MemoryError
        return right(gpu, problem, head, is_wanted, units)

    def two_gpus(index):
        gpu = Gpu(0)
        gpu.name = f"cuda:{index}"
        return gpu

    monkeypatch.setattr("gpumotif.compute.bitmap.cuda.bitmap_search", faulty)
    monkeypatch.setattr(devices, "count_gpus", lambda: 2)
    monkeypatch.setattr(devices, "open_gpu", two_gpus)
    result = search("bitmap", device="cuda")
    assert result.device == heir
    assert sum("failed (an illegal memory access)" in note for note in result.notes) == len(failing)
    assert samples.essence(result) == samples.essence(search("bitmap"))


def test_a_dask_cluster_that_loses_a_worker(tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": 50,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        assert samples.essence(search("structured", scheduler=client)) == samples.essence(
            search("structured")
        )
        victims, record, batches = (
            list(client.run(os.getpid).values())[:1],
            checkpoint.Checkpoint.record,
            itertools.count(),
        )

        def record_and_kill(*arguments):
            record(*arguments)
            if next(batches) == 6:
                os.kill(victims.pop(), signal.SIGKILL)

        monkeypatch.setattr(checkpoint.Checkpoint, "record", record_and_kill)
        result = gpumotif.exact(CASE, **LONG, scheduler=cluster.scheduler_address, output=tmp_path)
    assert not victims
    assert samples.essence(result) == samples.essence(gpumotif.exact(CASE, **LONG))

import json

import numpy as np
import pytest

import gpumotif
from gpumotif.api.bench import _rows, _Setting, _Task
from gpumotif.discovery import effort


@pytest.mark.card
def test_every_task_runs_on_every_device(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(effort, "NUCLEOTIDE_SEEDS", effort.SeedBudget(0, fewest=2, most=2))
    rows = json.loads(
        cli(
            "bench", "--quick", "--repeats", 1, "--threads", 3, "--json", "-o", tmp_path / "f.json"
        )[1]
    )
    sent = json.loads((tmp_path / "f.json").read_text())
    assert [row["task"] for row in sent["rows"]] == [row["task"] for row in rows]
    assert "cuda:0" in sent["machine"]
    tasks = {
        device: list(dict.fromkeys(row["task"] for row in rows if row["device"] == device))
        for device in ("cpu", "cuda:0", "auto")
    }
    assert tasks["cpu"] == tasks["cuda:0"]
    assert tasks["auto"] == tasks["cpu"][tasks["cpu"].index("bitmap (9,1)") :]
    assert {
        "hamming_matrix",
        "alignment_scores",
        "bitmap (9,1)",
        "tuple (9,1)",
        "find 5 x 16",
        "scan 5 x 16",
    } <= set(tasks["cpu"])
    one, two, three = (it for it in rows if (it["task"], it["device"]) == ("scan 5 x 16", "cpu"))
    assert [it["threads"] for it in (one, two, three)] == [1, 2, 3]
    assert three["speed_up"] == pytest.approx(one["seconds"] / three["seconds"])


def test_the_serial_share_is_amdahls(monkeypatch):
    seconds = iter([10, 6, 4])
    monkeypatch.setattr("timeit.repeat", lambda *_, **__: [next(seconds)])
    task = _Task("any", "letters", 1, lambda _: np.zeros(1))
    rows = _rows(task, [_Setting("cpu", threads) for threads in (1, 2, 4)], repeats=1)
    assert [it["serial_share"] for it in rows] == [None, pytest.approx(0.2), pytest.approx(0.2)]


@pytest.mark.card
def test_a_wrong_answer_gets_no_figure(monkeypatch):
    monkeypatch.setattr(
        "gpumotif.compute.submotifs.cuda.best_shapes", lambda *_: [np.zeros((1, 4), int)]
    )
    with pytest.raises(gpumotif.GpumotifError, match="best_shapes gives another answer"):
        gpumotif.bench(quick=True, repeats=1)

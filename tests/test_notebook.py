"""The example notebook, in a real kernel, on the package that its first cell installs."""

import pytest

from tests import samples

nbformat = pytest.importorskip("nbformat")
NotebookClient = pytest.importorskip("nbclient").NotebookClient


def shown(cell, kind):
    return "".join(output.get("data", {}).get(kind, "") for output in cell.outputs)


def test_the_notebook_runs(tmp_path, monkeypatch):
    target = tmp_path / "installed"
    target.mkdir()
    # pip builds offline, and leaves this environment alone. It reads the third setting inverted.
    for name, value in {
        "PIP_TARGET": target, "PIP_NO_DEPS": 1, "PIP_NO_BUILD_ISOLATION": 0, "PYTHONPATH": target,
    }.items():  # fmt: skip
        monkeypatch.setenv(name, str(value))
    notebook = nbformat.read(samples.EXAMPLES / "colab.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell(WHERE_AND_A_BAR))
    del notebook.cells[-1]["id"]
    for cell in notebook.cells:
        cell.source = cell.source.replace('".."', repr(str(samples.ROOT)))
        # The emulator is too slow for these.
        cell.source = cell.source.replace("**files,", "**files, device='cpu',")
        cell.source = cell.source.replace("quick=False", "quick=True, repeats=1")
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()

    _, doctor, genes, figure, peaks, bench, last = (
        cell for cell in notebook.cells if "outputs" in cell
    )
    assert "gpu " in "".join(output.text for output in doctor.outputs)  # it may come in pieces
    assert "Met31" in shown(genes, "text/html")
    assert "MET2" in shown(figure, "text/html")
    assert shown(figure, "image/png")
    assert all(it in shown(peaks, "text/html") for it in ("<svg", "TTACCCG", "nearest_gene"))
    assert all((tmp_path / it / "report.html").exists() for it in ("sulfur", "peaks"))
    assert "hamming_matrix" in shown(bench, "text/html")
    assert '<progress value="0.250">' in shown(last, "text/html")
    assert str(target) in shown(last, "text/plain")


# A finished bar erases itself, so this one is left open.
WHERE_AND_A_BAR = """
from gpumotif.run import progress
progress._PATIENCE = 0
bar = progress.Progress("search", 4, visible=True)
bar.advance(1)
gpumotif.__file__
"""

import pytest

import gpumotif
from gpumotif.compute.cuda.backend import CudaBackend
from gpumotif.run import devices

SEARCH = {"sequences": ["ACGT", "ACGA"], "length": 3, "mismatches": 0}


@pytest.fixture
def wrong_gpu(monkeypatch):
    right = CudaBackend.hamming_matrix
    monkeypatch.setattr(CudaBackend, "hamming_matrix", lambda *args: right(*args) + 1)
    monkeypatch.setattr(devices, "open_gpu", devices.open_gpu.__wrapped__)


def test_auto_uses_a_gpu_that_works():
    assert gpumotif.exact(**SEARCH).device.startswith("cuda:0")
    assert gpumotif.doctor().is_healthy


@pytest.mark.usefixtures("wrong_gpu")
def test_auto_leaves_a_wrong_gpu_and_says_why():
    result = gpumotif.exact(**SEARCH)
    assert (result.device, result.motifs[0].pattern) == ("cpu", "ACG")
    assert "using the CPU: cuda:0 gave a wrong answer" in result.notes[-1]
    with pytest.raises(gpumotif.DeviceError, match="wrong answer"):
        gpumotif.exact(**SEARCH, device="cuda")


def test_doctor_names_a_wrong_kernel(monkeypatch):
    monkeypatch.setattr(CudaBackend, "bitmap_search", lambda *_: 1 / 0)
    diagnosis = gpumotif.doctor()
    assert not diagnosis.is_healthy
    assert diagnosis.facts["cuda:0 bitmap_search"].startswith("FAILED")


def test_a_gpu_that_is_not_there():
    with pytest.raises(gpumotif.DeviceError, match="numbered 0 to"):
        gpumotif.exact(**SEARCH, device="cuda:99")

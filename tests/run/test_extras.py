"""`doctor` and the errors name the extra that the card needs."""

import types

import pytest

import gpumotif
from gpumotif.run import devices, extras
from tests.conftest import DRIVER

SEARCH = {"sequences": ["ACGT", "ACGA"], "length": 3, "mismatches": 0, "device": "cuda"}


def install_driver(monkeypatch, version, capabilities):
    def answering(function):
        return lambda answer, *arguments: setattr(answer._obj, "value", function(*arguments))

    driver = types.SimpleNamespace(
        cuInit=lambda _: 0,
        cuDriverGetVersion=answering(lambda: version),
        cuDeviceGetCount=answering(lambda: len(capabilities)),
        cuDeviceGet=answering(lambda index: index),
        cuDeviceGetAttribute=answering(lambda attribute, card: capabilities[card][attribute - 75]),
    )
    monkeypatch.setattr(extras, "load_driver", lambda: driver)


@pytest.mark.parametrize(
    ("version", "capabilities", "advice"),
    [
        (13_000, [(8, 0), (6, 1)], "the cuda12 extra, since CUDA 13 cannot compile for .* 6.1"),
        (12_040, [(7, 0)], "the cuda12 extra, since CUDA 13 cannot compile for .* 7.0"),
        (12_040, [(7, 5)], "the cuda12 extra, since its driver"),
        (11_080, [(8, 6)], "a newer NVIDIA driver"),
        (11_040, [(6, 0)], "a newer NVIDIA driver"),
        (13_010, [(7, 5)], "either"),
    ],
)
def test_without_cupy(version, capabilities, advice, monkeypatch):
    install_driver(monkeypatch, version, capabilities)
    monkeypatch.setattr(devices, "_has_cupy", lambda: False)
    with pytest.raises(gpumotif.DeviceError, match=f"this machine needs {advice}") as error:
        gpumotif.exact(**SEARCH)
    assert gpumotif.doctor().facts["extra"] in str(error.value)


def test_a_driver_with_no_card_needs_no_extra(monkeypatch):
    install_driver(monkeypatch, 13_000, [])
    assert extras.suitable_extra() is None


@pytest.mark.skipif(not DRIVER, reason="a real card cannot be made older")
@pytest.mark.usefixtures("gpu")
def test_an_old_card_under_cuda_13(monkeypatch):
    monkeypatch.setattr(DRIVER, "capability", (6, 0))
    monkeypatch.setattr("cupy.cuda.nvrtc.getVersion", lambda: (13, 0))
    monkeypatch.setattr(devices, "_opened", {})
    with pytest.raises(gpumotif.DeviceError, match="install the cuda12 extra"):
        gpumotif.exact(**SEARCH)
    diagnosis = gpumotif.doctor()
    assert (diagnosis.device, diagnosis.is_healthy) == ("cpu", False)
    assert "install the cuda12 extra" in diagnosis.facts["cuda:0"]

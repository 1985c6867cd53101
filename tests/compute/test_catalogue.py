import re

import numpy as np
import pytest

import gpumotif
from gpumotif.compute import catalogue
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import KERNELS


@pytest.mark.parametrize("kernel", catalogue.checks())
def test_doctors_cases_agree_and_say_something(kernel, gpu):
    assert catalogue.agrees_with_cpu(gpu, kernel)
    assert len(np.unique(catalogue.checks()[kernel](gpu, 1))) > 2


def card_with_silent_kernels(multiprocessors, is_silent):
    """Its fresh memory is zeros, which an empty answer is most likely to equal."""
    card = Gpu(0)
    card.parallel_units = 32 * multiprocessors
    card.empty = card.zeros
    launch = card.launch

    def launch_unless_silent(program, kernel, *arguments):
        if not is_silent(kernel):
            launch(program, kernel, *arguments)

    card.launch = launch_unless_silent
    return card


@pytest.mark.parametrize("multiprocessors", [1, 32, 40, 56, 58, 108, 132])
def test_doctor_fails_every_check_when_kernels_write_nothing(multiprocessors, monkeypatch):
    card = card_with_silent_kernels(multiprocessors, lambda _: True)
    monkeypatch.setattr("gpumotif.api.doctor.open_gpu", lambda _: card)
    facts = gpumotif.doctor().facts
    for operation in catalogue.checks():
        assert re.match("DIFFERS|FAILED .the kernel .* took no work", facts[f"cuda:0 {operation}"])


@pytest.mark.card
def test_each_kernel_of_an_operation_counts_in_some_check():
    def fails(operation, silent):
        card = card_with_silent_kernels(1, lambda kernel: kernel == silent)
        try:
            return not catalogue.agrees_with_cpu(card, operation)
        except gpumotif.DeviceError:
            return True

    noticed = set()
    for operation in catalogue.checks():
        launched = set()
        assert catalogue.agrees_with_cpu(card_with_silent_kernels(1, launched.add), operation)
        noticed |= {kernel for kernel in launched if fails(operation, kernel)}
    sources = "".join(path.read_text() for path in KERNELS.glob("*.cu"))
    # Without split_units, a search is only slower. test_large_card.py checks that it splits.
    assert set(re.findall(r"^KERNEL (\w+)", sources, re.MULTILINE)) - noticed == {"split_units"}

import numpy as np
import pytest

from gpumotif.compute import catalogue


@pytest.mark.parametrize("kernel", catalogue.checks())
def test_doctors_cases_agree_and_say_something(kernel, gpu):
    assert catalogue.agrees_with_cpu(gpu, kernel)
    assert len(np.unique(catalogue.checks()[kernel](gpu, 1))) > 2

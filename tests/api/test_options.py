import pytest

import gpumotif
from gpumotif.api.plumbing.options import quorum_count


@pytest.mark.parametrize(
    ("quorum", "count"),
    [(1, 1), (1.0, 100), (0.07, 7), ("7%", 7), ("7.1%", 8), ("14", 14), (1e-05, 1), ("100%", 100)],
)
def test_quorum(quorum, count):
    assert quorum_count(quorum, 100) == count


@pytest.mark.parametrize(
    "quorum", [0, 101, 1.5, -1, "0%", "101%", "many", True, float("nan"), None]
)
def test_bad_quorum(quorum):
    with pytest.raises(gpumotif.InputError, match="quorum"):
        quorum_count(quorum, 100)


def test_a_misspelt_option_is_an_error():
    with pytest.raises(TypeError, match="threds"):
        gpumotif.exact(["ACGT"], length=2, mismatches=0, threds=2)

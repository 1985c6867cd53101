import numpy as np
import pytest

from gpumotif import InputError
from gpumotif.model.pattern import Pattern, consensus
from gpumotif.model.template import Template


def test_notation_round_trips():
    assert str(Pattern.parse(" ggyc {6,2,5} ARTG[3] n[0, 2]A")) == "GGYC{2,5,6}ARTG[3,3]N[0,2]A"
    assert str(Template.parse("4-6:0[1,22] 5:1")) == "4-6:0[1,22]5:1"


@pytest.mark.parametrize(
    ("kind", "marked"),
    [
        (Pattern, "ACG>>Z<<T"),
        (Pattern, "ACG[5,>>3<<]T"),
        (Pattern, "ACG[1,2]>><<"),
        (Pattern, ">>[<<1,2]A"),
        (Pattern, "A[1,2>>}<<C"),
        (Template, "6>>[<<1,2]6:1"),
        (Template, "6:>>6<<"),
        (Template, "6->>4<<:0"),
        (Template, "6:1[>>-<<1,2]6:1"),
        (Template, "60:1[1,2]>>6<<:1"),
    ],
)
def test_errors_point_at_the_character(kind, marked):
    with pytest.raises(InputError) as error:
        kind.parse(marked.replace(">>", "").replace("<<", ""))
    assert f"character {marked.index('>>') + 1} of '{marked}'" in str(error.value)


def test_consensus():
    every_symbol = "ACGTRYKMSWBDHVN"
    assert consensus(Pattern.parse(every_symbol).matrices()[0]) == every_symbol
    assert (
        consensus(np.array([[0.7, 0.1, 0.1, 0.1], [0.45, 0.05, 0.4, 0.1], [0.3, 0.2, 0.2, 0.3]]))
        == "ARN"
    )

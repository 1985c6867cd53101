"""What `spaced` tries: the thesis's twelve settings (section 2.5), and a lower quorum."""

import itertools
import math
from typing import Any

from gpumotif.model.limits import MAX_SPACED_LENGTH

SUBMOTIF = 5
MISMATCHES = 1
LENGTHS = (8, 15, 20)
_COVERAGES = (0.5, 0.8)
_SEQUENCES_PER_SITE = (1, 2)
_SEQUENCES_PER_RARE_SITE = 10
_LEAST_RARE_QUORUM = 3


def settings_for(
    sequences: int,
    length: int | None = None,
    coverage: float | None = None,
    quorum: int | None = None,
    submotif: int = SUBMOTIF,
    mismatches: int = MISMATCHES,
) -> dict[str, Any]:
    """The arguments of `find_spaced`, as a checkpoint stores them. Each of the three that is given is fixed."""
    usual_quorums = [
        max(math.ceil(sequences / it), min(sequences, 2)) for it in _SEQUENCES_PER_SITE
    ]
    choices = itertools.product(
        LENGTHS if length is None else [length],
        _COVERAGES if coverage is None else [coverage],
        usual_quorums if quorum is None else [quorum],
    )
    settings = {
        "settings": [
            [size, math.floor(share * size + 1e-9), count] for size, share, count in choices
        ],
        "longest": length or MAX_SPACED_LENGTH,
        "submotif": submotif,
        "mismatches": mismatches,
    }
    if quorum is None:
        rare = max(math.ceil(sequences / _SEQUENCES_PER_RARE_SITE), _LEAST_RARE_QUORUM)
        settings["rare_quorum"] = min(rare, *usual_quorums)
    return settings

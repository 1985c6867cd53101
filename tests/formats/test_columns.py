import json

import numpy as np
import pytest

from gpumotif.formats.results.columns import Categorical, decoded, lines, numbers
from gpumotif.stored.result_json import encode


@pytest.mark.parametrize("rows", [0, 1, 700])
def test_lines_are_what_python_would_write(rows):
    rng = np.random.default_rng(rows)
    extremes = [0, -1, 9, 10, 2**63 - 1, -(2**63) + 1]
    integers = np.append(
        extremes, rng.integers(-(10**18), 10**18, rows) >> rng.integers(60, size=rows)
    )[:rows]
    names = ["", "chr1", "\u00e9" * 32, "x" * 63, "y" * 64, "z" * 200]
    which = rng.integers(len(names), size=rows)
    words = np.array([b"A" * rng.integers(130) for _ in range(rows)], "S129")
    reals = rng.choice([np.nan, 0.0, -0.0, 1.5, 1e-300], rows)
    text = lines([integers, Categorical(names, which), "m\u00b5", words, numbers(reals, "g")])
    assert decoded(text) == "".join(
        f"{number}\t{names[at]}\tm\u00b5\t{word.decode()}\t{format(real, 'g').replace('nan', '')}\n"
        for number, at, word, real in zip(integers, which, words, reals, strict=True)
    )


@pytest.mark.parametrize("text", [b"ACGT", b'say "A"', b"A\\C", b"A\tC"])
def test_long_arrays_are_the_json_that_python_would_write(text):
    rng = np.random.default_rng(0)
    reals = rng.normal(size=900) * 10.0 ** rng.integers(-30, 30, 900)
    arrays = [
        rng.integers(-99, 10**12, (900, 3, 2)),
        rng.random(900) < 0.5,
        np.append(reals, [np.nan, np.inf]),
        np.array([b"", b"T"] * 450 + [text]),
    ]
    plain = [arrays[0].tolist(), arrays[1].tolist(), [*reals.tolist(), None, None]]
    plain.append([it.decode() for it in arrays[3]])
    assert "".join(map(decoded, encode(tuple(arrays)))) == json.dumps(plain, separators=(",", ":"))

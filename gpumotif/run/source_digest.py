"""Identifies this gpumotif's code. A version number would not tell two checkouts apart."""

import hashlib
from pathlib import Path

from gpumotif.compute.gpu.program import KERNELS


def _digest() -> str:
    package = Path(__file__).parents[1]
    sources = [*package.rglob("*.py"), *KERNELS.glob("*.cu*")]
    texts = sorted(source.read_text(encoding="utf-8") for source in sources)
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()


SOURCE_DIGEST = _digest()

"""Find the patterns that DNA, RNA or protein sequences share, on a GPU or a CPU.

>>> import gpumotif
>>> result = gpumotif.exact(["TTGATTACAT", "GATTTCAGG"], length=7, mismatches=1)
>>> "GATTACA" in [motif.pattern for motif in result.motifs]
True
"""

import importlib
from typing import TYPE_CHECKING, Any

from gpumotif.version import __version__ as __version__

if TYPE_CHECKING:
    from gpumotif.api.align import Alignment, align
    from gpumotif.api.bench import bench
    from gpumotif.api.cluster import Clustering, cluster
    from gpumotif.api.compare import Match, compare
    from gpumotif.api.doctor import Diagnosis, doctor
    from gpumotif.api.enrich import enrich
    from gpumotif.api.evaluate import evaluate
    from gpumotif.api.exact import exact
    from gpumotif.api.extract import extract
    from gpumotif.api.find import find
    from gpumotif.api.generate import Dataset, generate
    from gpumotif.api.merge import merge
    from gpumotif.api.result import Result, load
    from gpumotif.api.scan import scan
    from gpumotif.api.spaced import spaced
    from gpumotif.api.structured import structured
    from gpumotif.api.vote import vote
    from gpumotif.model.errors import DeviceError, GpumotifError, InputError
    from gpumotif.model.motif import Motif
    from gpumotif.model.sites import Site

# Each name is imported on first use, which keeps the command line quick to start.
_HOMES = {
    "Alignment": "api.align",
    "Clustering": "api.cluster",
    "Dataset": "api.generate",
    "DeviceError": "model.errors",
    "Diagnosis": "api.doctor",
    "GpumotifError": "model.errors",
    "InputError": "model.errors",
    "Match": "api.compare",
    "Motif": "model.motif",
    "Result": "api.result",
    "Site": "model.sites",
    "align": "api.align",
    "bench": "api.bench",
    "cluster": "api.cluster",
    "compare": "api.compare",
    "doctor": "api.doctor",
    "evaluate": "api.evaluate",
    "exact": "api.exact",
    "extract": "api.extract",
    "find": "api.find",
    "generate": "api.generate",
    "load": "api.result",
    "merge": "api.merge",
    "enrich": "api.enrich",
    "scan": "api.scan",
    "spaced": "api.spaced",
    "structured": "api.structured",
    "vote": "api.vote",
}
__all__ = [
    "Alignment",
    "Clustering",
    "Dataset",
    "DeviceError",
    "Diagnosis",
    "GpumotifError",
    "InputError",
    "Match",
    "Motif",
    "Result",
    "Site",
    "align",
    "bench",
    "cluster",
    "compare",
    "doctor",
    "enrich",
    "evaluate",
    "exact",
    "extract",
    "find",
    "generate",
    "load",
    "merge",
    "scan",
    "spaced",
    "structured",
    "vote",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gpumotif' has no attribute {name!r}")
    return getattr(importlib.import_module(f"gpumotif.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

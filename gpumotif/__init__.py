"""Find the patterns that DNA, RNA or protein sequences share, on a GPU or a CPU.

>>> import gpumotif
>>> result = gpumotif.exact(["TTGATTACAT", "GATTTCAGG"], length=7, mismatches=1)
>>> "GATTACA" in [motif.pattern for motif in result.motifs]
True
"""

import lazy_loader

from gpumotif.version import __version__ as __version__

# The names of __init__.pyi are imported on first use, which keeps the command line quick to start.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

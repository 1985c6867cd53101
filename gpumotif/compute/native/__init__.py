"""Numba-compiled functions that start in milliseconds.

Importing Numba and loading its own cache takes longer than most searches do. So `@kernel` and
`@inline` only mark plain functions. Numba is imported the first time a kernel meets a new
combination of argument types; the machine code is kept on disk, and later runs map it directly.

The price is that compiled code is self-contained, as it is on a GPU: it neither allocates nor
raises, and its Python launcher hands it every buffer.
"""

from gpumotif.compute.native.arguments import Fixed
from gpumotif.compute.native.kernel import inline, kernel

__all__ = ["Fixed", "inline", "kernel"]

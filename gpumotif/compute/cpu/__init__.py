"""Numba kernels, each below the Python launcher that allocates for it."""

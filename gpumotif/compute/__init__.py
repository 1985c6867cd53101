"""The hot loops: a `Backend` protocol, with `cpu` (Numba) and `cuda` (CuPy) file for file alike."""

"""The hot loops, with a folder for each operation, named as its file in `kernels/`.

In each, `__init__.py` has the idea, the inputs and the signatures; `cpu.py` is the Numba twin;
`cuda.py` is the launcher; and `cases.py` has what `doctor`, `bench` and the tests run.
`native/` (compiling for the CPU), `gpu/` and `depth_first/` are what operations share.
"""

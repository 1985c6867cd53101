"""Work on threads, GPUs or a Dask cluster, with its progress.

A long search goes from `Runner.search` to `workers.py` and the queue of `dispenser.py`.
A single call of an operation goes through `fastest.py`.
"""

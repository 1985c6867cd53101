"""Work on threads, GPUs or a Dask cluster, with progress, checkpoints and shards.

Two paths lead to the one queue of `dispenser.py`. A long search goes from `Runner.search` to `workers.py`.
A single call of an operation goes through `fastest.py`.
"""

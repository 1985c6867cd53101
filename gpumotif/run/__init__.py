"""Work units on threads, GPUs or a Dask cluster, with progress, checkpoints and shards."""

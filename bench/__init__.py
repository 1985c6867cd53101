"""Benchmarks: `python -m bench.speed`, `bench.accuracy` and so on. docs/performance.md uses them."""

"""Measures the twin beside its peers. Run with `python -m benchmarks`."""

"""Measurements of netopt. Run each from the repository as `python -m benchmarks.NAME`."""

"""Lays pipes in two sizes, where a decision has `split`."""

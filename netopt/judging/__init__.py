"""Judging a design: solving it, measuring it against the limits, and the final word on it."""

"""Estimates that the searches share, such as the effect of a change of size without a solve."""

"""Estimates that the parts of `auto` share, such as the effect of a change without a solve."""

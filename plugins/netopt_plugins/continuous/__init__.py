"""Continuous optimizers."""

"""Improvers."""

"""Hydraulic solvers."""

"""Constructors: strategies that build a first feasible design."""

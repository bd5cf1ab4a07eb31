"""Simulated annealing that predicts most of its moves. `search.py` has the outline."""

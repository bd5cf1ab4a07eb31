"""Annealing in wide windows: for many cases, for groups of pipes, and for a large renewal."""

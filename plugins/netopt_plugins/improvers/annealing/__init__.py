"""Simulated annealing that predicts most of its moves, and solves only those that it takes."""

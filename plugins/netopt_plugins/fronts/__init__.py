"""Strategies that search for the Pareto front of cost against a measure."""

"""Annealing in narrow windows, where a real solve is cheap and most pipes matter."""

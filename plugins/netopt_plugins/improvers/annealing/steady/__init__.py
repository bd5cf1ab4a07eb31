"""Annealing where each loading is one case, so that a real solve is cheap."""

"""Annealing where a loading has many cases, so that a real solve of them all is dear."""

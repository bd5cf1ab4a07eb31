"""The ways in which the annealer predicts what a move does, so that few moves need a solve."""

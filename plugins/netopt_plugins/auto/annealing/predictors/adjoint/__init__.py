"""The annealer's predictor for problems of many cases, by adjoint sensitivities."""

"""The `loop-newton` hydraulic solver, which solves for the flows round the loops."""

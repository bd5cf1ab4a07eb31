"""Steps 4 to 17 of the paper's method 2."""

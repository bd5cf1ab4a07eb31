"""Other tree builders, continuous optimizers and discretizers, to swap into method 2."""

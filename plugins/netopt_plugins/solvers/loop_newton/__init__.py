"""The solver of the paper's loop equations."""

"""What a search works with: the design space, the limits, the evaluator and its budget."""

"""The shipped methods, each of which names a strategy for every stage."""

"""The six stages: their contracts, the hooks that register them, and named methods."""

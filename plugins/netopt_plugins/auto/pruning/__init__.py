"""Local searches that take needless works and sizes out of a design."""

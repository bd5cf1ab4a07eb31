"""Sequential linear programming on split pipes."""

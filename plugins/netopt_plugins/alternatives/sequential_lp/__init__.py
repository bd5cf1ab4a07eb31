"""The `sequential-lp` continuous optimizer: sequential linear programming on split pipes."""

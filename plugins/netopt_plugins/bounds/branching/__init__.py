"""The `branching` lower bound: branch and bound on flows and sizes, with linear relaxations."""

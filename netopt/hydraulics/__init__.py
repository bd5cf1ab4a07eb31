"""Hydraulics without a solver: link laws, the graph and its tree, and solved states."""

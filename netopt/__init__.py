"""Least-cost design of pipe networks."""

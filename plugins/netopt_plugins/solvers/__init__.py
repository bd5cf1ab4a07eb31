"""Hydraulic solvers: strategies that find the flows and heads of a network."""

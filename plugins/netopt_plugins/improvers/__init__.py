"""Improvers: strategies that search from a given design for a cheaper feasible one."""

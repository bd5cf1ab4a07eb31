"""Compares the annealer's Metropolis rule with threshold accepting, on Hanoi."""

from pathlib import Path

import netopt


def threshold_accepting(rise: float) -> float:
    """Accept every move that raises the energy by less than one temperature."""
    return 1.0 if rise < 1 else 0.0


hanoi = Path(__file__).parent / "problems" / "hanoi.toml"
for options in ({}, {"annealing.acceptance": threshold_accepting}):
    result = netopt.design(hanoi, options=options, max_evaluations=5000)
    print(f"{result.method}: {result.cost.total:,.0f}")

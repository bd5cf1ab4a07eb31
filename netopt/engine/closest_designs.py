"""Chooses the design that a run shows when it has found no feasible one."""

import math

import numpy as np

from netopt.evaluation.designs.space import Design
from netopt.evaluation.solution import Evaluation, Solution

# Heads behind a dry tank are millions of metres, and say nothing of how close a design is.
_GREATEST_MISS = 100.0
# A violation within this factor of the least is as close, so it is not worth more works.
_AS_CLOSE = 1.1


def _violation(solution: Solution) -> float:
    """The solution's `shortfall`, with no single limit counted for too much."""
    excess = -np.minimum(solution.margins + _GREATEST_MISS, 0).sum()
    return solution.shortfall - float(excess)


class ClosestDesigns:
    """Keeps the infeasible designs that may be the cheapest with nearly the least violation."""

    def __init__(self) -> None:
        self._kept: list[tuple[float, float, Design]] = []  # cost, violation and design

    def add(self, evaluation: Evaluation) -> None:
        design, cost, solution = evaluation
        if solution.shortfall == math.inf:
            return
        violation = _violation(solution)
        if any(own[0] <= cost and own[1] <= violation for own in self._kept):
            return
        kept = [own for own in self._kept if own[0] < cost or own[1] < violation]
        kept.append((cost, violation, design.copy()))
        least = min(own[1] for own in kept)
        self._kept = [own for own in kept if own[1] <= _AS_CLOSE * least]

    def choice(self, otherwise: Design) -> Design:
        """The cheapest of the closest designs, or `otherwise` if no design has solved."""
        return min(self._kept, key=lambda own: own[0])[2] if self._kept else otherwise

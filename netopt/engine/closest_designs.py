"""Chooses the design that a run shows when it has found no feasible one."""

import math
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from netopt.evaluation.designs.space import Design
from netopt.evaluation.solution import UNSUPPLIED, Evaluation, Solution

# Heads behind a dry tank are millions of metres, and say nothing of how close a design is.
GREATEST_MISS = 100.0
# A violation within this share of the least is as close, so it is not worth more works.
_AS_CLOSE = 0.1


def capped_violation(solution: Solution) -> float:
    """The solution's `shortfall`, with no single limit counted for too much."""
    excess = -np.minimum(solution.margins + GREATEST_MISS, 0).sum()
    return solution.shortfall - float(excess)


class _Kept(NamedTuple):
    """A design, and by how much more than its `violation` another is `as_close`."""

    cost: float
    violation: float
    as_close: float
    design: Design


class ClosestDesigns:
    """Keeps the infeasible designs that may be the cheapest with nearly the least violation.

    None of them spends more than a budget.
    """

    def __init__(self) -> None:
        self._kept: list[_Kept] = []

    def add(self, evaluation: Evaluation) -> None:
        design, cost, solution = evaluation
        if solution.shortfall == math.inf or solution.budget_shortfall:
            return
        violation = capped_violation(solution)
        if any(own.cost <= cost and own.violation <= violation for own in self._kept):
            return
        # Customers that every design cuts off must not make other misses seem small.
        misses = np.maximum(-solution.margins, 0)
        graded = float(misses[misses < UNSUPPLIED].clip(max=GREATEST_MISS).sum())
        as_close = _AS_CLOSE * (graded + solution.measure_shortfall)
        kept = [own for own in self._kept if own.cost < cost or own.violation < violation]
        kept.append(_Kept(cost, violation, as_close, design.copy()))
        least = min(kept, key=attrgetter("violation"))
        self._kept = [own for own in kept if own.violation <= least.violation + least.as_close]

    def choice(self, otherwise: Design) -> Design:
        """The cheapest of the closest designs, or `otherwise` if no design has solved."""
        return min(self._kept, key=attrgetter("cost")).design if self._kept else otherwise

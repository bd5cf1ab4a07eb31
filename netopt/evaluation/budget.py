"""The budget: a limit on the money that a design's works may take."""

from typing import NamedTuple

import numpy as np

from netopt.arrays import Bools, Floats
from netopt.evaluation.constraint_table import METRES_PER_LIMIT
from netopt.evaluation.designs.space import Design, Space
from netopt.evaluation.solution import Solution
from netopt.model import Problem
from netopt.model.hydraulic_results import Margin

# Two sums of the same prices may differ by this share.
_ROUNDING = 1e-12
# In m. Any overrun counts as at least this violation.
_LEAST_SHORTFALL = 1e-3


class Budgets(NamedTuple):
    """Each option's price, by entry, and the `limit` on their sum. Some may be `spent` already."""

    prices: Floats
    limit: float
    spent: float = 0.0

    def outlay(self, design: Design) -> float:
        return self.spent + float(self.prices[np.arange(len(design)), design].sum())

    def misses(self, design: Design) -> list[Margin]:
        outlay = self.outlay(design)
        is_over = outlay > self.limit * (1 + _ROUNDING)
        return [Margin("max_budget", "", "", outlay, self.limit)] if is_over else []

    def applied(self, design: Design, solution: Solution) -> Solution:
        """The solution, with any overrun as a violation. Twice the budget counts as 10 m."""
        if not (misses := self.misses(design)):
            return solution
        excess = sum(METRES_PER_LIMIT * -own.spare / (own.bound or own.value) for own in misses)
        excess += _LEAST_SHORTFALL
        return solution._replace(
            least_margin=min(solution.least_margin, -excess),
            shortfall=solution.shortfall + excess,
            measure_shortfall=solution.measure_shortfall + excess,
            budget_shortfall=excess,
        )

    def holding(self, devices: Design) -> "Budgets":
        """The budgets of the pipes alone, once the last entries have these options."""
        pipes = len(self.prices) - len(devices)
        spent = self._replace(prices=self.prices[pipes:]).outlay(devices)
        return self._replace(prices=self.prices[:pipes], spent=spent)

    @property
    def affordable(self) -> Bools:
        """By entry and option: whether some design with it keeps to the budget."""
        least = self.prices.min(axis=1, keepdims=True)
        others = self.spent + least.sum() - least
        return np.asarray(self.prices + others <= self.limit * (1 + _ROUNDING))

    @property
    def buys_a_work(self) -> bool:
        return bool((self.affordable & (self.prices > 0)).any())


def prices_of(space: Space) -> Floats:
    """Each option's price, before any weight. It is padded with infinity."""
    prices = np.full(space.costs.shape, np.inf)
    for entry, options in enumerate(space.options):
        prices[entry, : len(options)] = [option.price for option in options]
    return prices


def budgets_of(problem: Problem, space: Space) -> Budgets | None:
    budget = problem.objective.budget
    return None if budget is None else Budgets(prices_of(space), budget)

"""The budget: a limit on the money that a design's works may take."""

import math
from typing import NamedTuple

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.evaluation.constraint_table import METRES_PER_LIMIT
from netopt.evaluation.designs.space import Design, Space
from netopt.evaluation.solution import Solution
from netopt.model import Problem
from netopt.model.hydraulic_results import Margin
from netopt.model.phases import Phase

# Two sums of the same prices may differ by this share.
_ROUNDING = 1e-12
# In m. Any overrun counts as at least this violation.
_LEAST_SHORTFALL = 1e-3


class Budgets(NamedTuple):
    """By entry and option, each price and the phase in which it is `paid_in`.

    The `limits` are those of the phases, and last that of them all. Some may be infinite. `names`
    has the words for each, and `spent` what has gone already.
    """

    prices: Floats
    paid_in: Ints
    limits: Floats
    names: tuple[str, ...]
    spent: Floats | float = 0.0

    def outlays(self, design: Design) -> Floats:
        """What a design takes from each of the limits."""
        own = np.arange(len(design)), design
        outlays = np.bincount(self.paid_in[own], self.prices[own], len(self.limits)).astype(float)
        outlays[-1] = outlays.sum()
        return np.asarray(self.spent + outlays)

    def misses(self, design: Design) -> list[Margin]:
        pairs = zip(self.names, self.outlays(design).tolist(), self.limits.tolist(), strict=True)
        return [
            Margin("max_budget", name, "", outlay, limit)
            for name, outlay, limit in pairs
            if outlay > limit * (1 + _ROUNDING)
        ]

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
        spent = self._replace(prices=self.prices[pipes:], paid_in=self.paid_in[pipes:]).outlays(
            devices
        )
        return self._replace(prices=self.prices[:pipes], paid_in=self.paid_in[:pipes], spent=spent)

    @property
    def affordable(self) -> Bools:
        """By entry and option: whether some design with it keeps to the budget."""
        left = self.limits * (1 + _ROUNDING) - self.outlays(self.prices.argmin(axis=1))
        extra = self.prices - self.prices.min(axis=1, keepdims=True)
        return np.asarray((extra <= np.minimum(left[self.paid_in], left[-1])) & (extra < np.inf))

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
    """None for a problem without any budget."""
    phases = problem.phases or (Phase(0),)
    given = [*(phase.budget for phase in phases), problem.objective.budget]
    if all(budget is None for budget in given):
        return None
    paid_in = space._timing.built_in if space._timing else np.zeros(space.costs.shape, np.int64)
    limits = np.array([math.inf if budget is None else budget for budget in given])
    names = (*(f" in year {phase.year:g}" for phase in phases), "")
    return Budgets(prices_of(space), paid_in, limits, names)

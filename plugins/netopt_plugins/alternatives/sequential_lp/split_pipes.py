"""Each pipe as a mix of two sizes in series, which makes its cost convex in its resistance."""

from itertools import pairwise

import numpy as np

from netopt.plugin import Floats, Run


def _lower_hull(resistances: list[float], costs: list[float]) -> list[int]:
    """The options on the convex hull of cost against resistance, from the largest down."""
    hull: list[int] = []

    def saving(first: int, second: int) -> float:
        added_resistance = max(resistances[second] - resistances[first], 1e-300)
        return (costs[first] - costs[second]) / added_resistance

    for option in reversed(range(len(costs))):
        while len(hull) > 1 and saving(hull[-2], hull[-1]) <= saving(hull[-1], option):
            hull.pop()
        hull.append(option)
    return hull


class SplitPipes:
    """The cost of each decided pipe as a convex, piecewise linear function of its resistance.

    A *step* takes a pipe from one size to the next smaller, and may be taken in part. Resistance
    here is d^-b. Step s belongs to pipe `owners[s]`, starts at resistance `starts[s]`, adds
    `spans[s]` to it, and saves `savings[s]`.
    """

    def __init__(self, run: Run) -> None:
        space = run.space
        self.exponent = float(run.systems[0].links["diameter_exponent"][0])
        resistances = np.maximum(space.diameters, space.bounds[0][:, None]) ** -self.exponent
        self.least = space.bounds[1] ** -self.exponent
        self.full_cost = space.capital(space.largest)
        steps = []
        for pipe, (first, stop) in enumerate(zip(space.cheapest, space.counts, strict=True)):
            options = pipe, slice(first, stop)
            hull = _lower_hull(resistances[options].tolist(), space.costs[options].tolist())
            steps += [(pipe, first + larger, first + smaller) for larger, smaller in pairwise(hull)]
        self.owners, larger, smaller = np.array(steps, np.int64).reshape(-1, 3).T
        self.starts = resistances[self.owners, larger]
        self.spans = np.maximum(resistances[self.owners, smaller] - self.starts, 1e-300)
        self.savings = space.costs[self.owners, larger] - space.costs[self.owners, smaller]

    def shares(self, diameters: Floats) -> Floats:
        """The share of each step, from 0 to 1, that is taken at these diameters."""
        resistances = diameters[self.owners] ** -self.exponent
        return np.clip((resistances - self.starts) / self.spans, 0, 1)

    def diameters(self, shares: Floats) -> Floats:
        """The equivalent diameter of each pipe when these shares of the steps are taken."""
        added = np.bincount(self.owners, np.clip(shares, 0, 1) * self.spans, len(self.least))
        return (self.least + added) ** (-1 / self.exponent)

    def cost(self, diameters: Floats) -> float:
        return self.full_cost - float(self.shares(diameters) @ self.savings)

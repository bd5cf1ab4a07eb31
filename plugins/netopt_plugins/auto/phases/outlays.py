"""What each option takes from the budget of all the works, and from that of its phase."""

import math
from typing import NamedTuple

import numpy as np

from netopt.plugin import Design, Floats, Run
from netopt_plugins.auto.phases.timetable import timetable_of
from netopt_plugins.numerics.problem_cache import once_per_problem


class Budgets(NamedTuple):
    """What each option takes from each budget, by budget, entry and option; and the `limits`."""

    outlays: Floats
    limits: Floats

    def left_by(self, design: Design) -> Floats:
        spent = self.outlays[:, np.arange(len(design)), design].sum(axis=1)
        return np.asarray(self.limits - spent)


@once_per_problem
def budgets_of(run: Run) -> Budgets:
    """The first is that of all the works, which may be infinite. Those of phases follow."""
    prices, budget = np.zeros(run.space.costs.shape), run.problem.objective.budget
    for entry, options in enumerate(run.space.options):
        prices[entry, : len(options)] = [option.price for option in options]
    outlays, limits = [prices], [math.inf if budget is None else budget]
    for position, phase in enumerate(run.problem.phases):
        if phase.budget is not None:
            outlays.append(prices * (timetable_of(run).phases == position))
            limits.append(phase.budget)
    return Budgets(np.array(outlays), np.array(limits))

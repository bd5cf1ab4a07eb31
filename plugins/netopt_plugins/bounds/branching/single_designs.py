"""Solves single designs at the leaves of the branch and bound.

The bound must also cover designs that violate a limit by less than another program's tolerance.
"""

import math

import numpy as np

from netopt.plugin import Design, Run
from netopt_plugins.bounds.steady_cases import tolerances
from netopt_plugins.common.confirmation import is_robust
from netopt_plugins.common.screening import Screen

# A feasible design may violate a limit by this much.
_ROUNDING = 1e-7


class DesignJudge:
    """Judges single designs for a proof, and keeps the costs that limit the lower bound.

    `best_cost` is that of the best feasible design. `unresolved_cost` is the least cost of a design
    that could be neither ruled out nor accepted.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._slack = run, tolerances(run) * np.abs(run.constraints["scale"])
        self._widest = float(self._slack.max(initial=_ROUNDING))
        self._screen = Screen(run)
        self.unresolved_cost = math.inf
        best = run.best
        self.best_cost = best.cost if best and best.feasible else math.inf

    @property
    def cutoff(self) -> float:
        """The cost at or above which a design cannot lower the bound."""
        return min(self.best_cost, self.unresolved_cost)

    def judge(self, design: Design, at_least: float) -> None:
        """Solve a design, and rule it out, accept it as the best, or record it as unresolved.

        `at_least` is a known lower bound on its cost, which is used if the solve fails.
        """
        run, pipework = self._run, self._run.space.pipework(design)
        if self._screen.is_useful:
            warm = run.solve(pipework, design=design)
            eased = warm._replace(
                margins=warm.margins + self._slack, least_margin=warm.least_margin + self._widest
            )
            if self._screen.rules_out(eased, run.total_cost(design, warm), self.cutoff):
                return
        exact = run.solve(pipework, design=design, cold=True)
        if not exact.states:
            self.unresolved_cost = min(self.unresolved_cost, at_least)
        elif (cost := run.total_cost(design, exact)) >= self.best_cost:
            return
        elif not exact.shortfall and is_robust(run, design):
            kept = run.evaluate(design, cold=True)
            self.best_cost = kept.cost if kept.feasible else self.best_cost
        elif (exact.margins >= -self._slack).all() and exact.least_margin >= -self._widest:
            self.unresolved_cost = min(self.unresolved_cost, cost)

"""Exact search by implicit enumeration (Garfinkel and Nemhauser 1972), from the paper's method 1.

A depth-first branch and bound decides one pipe at a time, those with most flow first. A branch is
pruned if its cheapest completion is no cheaper than the best design, or if the dissipation test
shows that no completion is feasible.
"""

import math
from typing import ClassVar

import numpy as np
from attrs import frozen

from netopt.plugin import Design, Evaluation, Run, hookimpl
from netopt_plugins.common.features import ALL_FEATURES
from netopt_plugins.common.screening import Screen
from netopt_plugins.grosz1978.enumeration_pruning import Dissipation, least_running_cost


class _Search:
    """A depth-first branch and bound over the designs.

    `_stack` holds the pending branches, each as a bound, a depth and the last option chosen.
    """

    def __init__(self, run: Run, start: Evaluation) -> None:
        self._run, space = run, run.space
        self.best = start if start.feasible else None
        self._best_cost = start.cost if start.feasible else math.inf
        self._unsolved_bound = math.inf
        self._dissipation = Dissipation(run)
        states = start.solution.states
        carried = np.full(len(space), np.inf)  # devices come first, as each change needs a set-up
        carried[: len(space.links)] = np.abs(states[0].flows[space.links]) if states else 0
        self._order = np.argsort(-carried, kind="stable").tolist()
        cheapest = space.costs.min(axis=1)
        self._extras = [
            (space.costs[p, : space.counts[p]] - cheapest[p]).tolist() for p in self._order
        ]
        self._least_running_cost = least_running_cost(run)
        self._screen = Screen(run)
        self._design = space.largest
        self._largest = space.largest.tolist()
        self._stack = [(float(cheapest.sum()) + run.problem.objective.fixed_cost, -1, 0)]
        self._depth = -1

    @property
    def lower_bound(self) -> float:
        """A cost that no feasible design can go below, given what has been searched so far."""
        pending = min((bound for bound, _, _ in self._stack), default=math.inf)
        rest = min(pending, self._unsolved_bound)
        return min(self._best_cost, rest + self._least_running_cost if rest < math.inf else rest)

    def explore(self) -> None:
        while self._stack:
            bound, depth, option = self._stack[-1]
            may_be_cheaper = bound + self._least_running_cost < self._best_cost
            worth_it = may_be_cheaper and self._visit(bound, depth, option)
            self._stack.pop()  # only now, so that a branch cut short by the budget stays pending
            if worth_it:
                extras = self._extras[depth + 1]
                self._stack += [(bound + extras[j], depth + 1, j) for j in range(len(extras))]

    def _visit(self, bound: float, depth: int, option: int) -> bool:
        """Decide one more pipe. Says whether there is anything to find below."""
        if depth < 0:
            return True
        for undone in self._order[depth + 1 : self._depth + 1]:
            self._design[undone] = self._largest[undone]
        pipe, self._depth = self._order[depth], depth
        self._design[pipe] = option
        is_leaf = depth + 1 == len(self._order)
        if not is_leaf and (not self._dissipation.applies or option == self._largest[pipe]):
            self._run.check_budget()
            return True
        trial = self._evaluate()
        if is_leaf and not trial.solution.states:
            self._unsolved_bound = min(self._unsolved_bound, bound)
        if self._dissipation.rules_out(trial.solution):
            self._drop_smaller_siblings(depth)
            return False
        return not is_leaf

    def _drop_smaller_siblings(self, depth: int) -> None:
        """Prune the pending branches that give the same pipe a smaller option."""
        while len(self._stack) > 1 and self._stack[-2][1] == depth:
            del self._stack[-2]

    def _evaluate(self) -> Evaluation:
        """Judge the current design, from a cold start where a warm one is not exact enough."""
        run, screen = self._run, self._screen
        trial = run.evaluate(self._design, cold=not screen.is_useful)
        # The run itself confirms a design that becomes its best.
        is_settled = not screen.is_useful or (trial.feasible and not run.problem.has_running_costs)
        if not (is_settled or screen.rules_out(trial.solution, trial.cost, self._best_cost)):
            trial = run.evaluate(self._design, cold=True)
        if trial.feasible and trial.cost < self._best_cost:
            self.best, self._best_cost = trial, trial.cost
            run.record(solves=run.evaluations, cost=trial.cost, pending=len(self._stack))
        return trial


@frozen
class ImplicitEnumeration:
    """Branch and bound over every design: it proves its answer, given the time."""

    name: ClassVar[str] = "implicit-enumeration"
    understands: ClassVar[tuple[str, ...]] = (*ALL_FEATURES, "outflows", "budget", "goal", "phases")

    def improve(self, run: Run, design: Design) -> Design | None:
        search = _Search(run, run.evaluate(design, cold=True))
        try:
            search.explore()
        finally:
            run.prove(search.lower_bound, "going through every design that could be cheaper")
        return search.best.design if search.best else None


@hookimpl
def netopt_strategies() -> list[type]:
    return [ImplicitEnumeration]

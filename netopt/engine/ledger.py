"""A run's one door to the judge: it counts solves against the budget, and keeps the best design."""

import math
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from netopt.designs.space import Design
from netopt.engine.archive import Archive
from netopt.engine.budget import Budget
from netopt.hydraulics.solver_contract import HydraulicSolver
from netopt.hydraulics.system import Pipework
from netopt.judging.compiled_problem import CompiledProblem
from netopt.judging.judge import Judge
from netopt.judging.loading_judges import Check, Watch
from netopt.judging.solution import DOUBTFUL_MARGIN, Evaluation, Improvement, Solution
from netopt.judging.verdict import Verdict

# A front keeps between so many designs: fewer of a large network, as each is confirmed and written.
_FRONT_ROOM = (50, 4000)
_MOST_FRONT_CELLS = 1_500_000


class Ledger:
    """`leader` is the cheapest feasible design so far or, until there is one, the closest.

    The run ends as soon as a design costs no more than `least_cost`. Where a measure is traded,
    every design that holds is offered to the `front`.
    """

    def __init__(self, problem: CompiledProblem, solver: HydraulicSolver, budget: Budget) -> None:
        self.problem, self.solver, self.budget = problem, solver, budget
        self.judge = Judge(problem, solver)
        self.leader: Evaluation | None = None
        self.history: list[Improvement] = []
        self.best_cost = math.inf
        self.least_cost = -math.inf
        self._solves_per_design = self.judge.solves_per_design
        self._has_cases = problem.has_cases
        self._latest: Solution | None = None
        network = problem.problem.network
        self._devices = slice(len(network.pipes), len(network.links))
        self._cold_statuses = b""
        room = int(np.clip(_MOST_FRONT_CELLS // len(network.links), *_FRONT_ROOM))
        self.front = None if problem.traded is None else Archive(room)

    def solve(
        self,
        pipework: Pipework,
        near: Solution | None = None,
        watch: Watch | None = None,
        design: Design | None = None,
    ) -> Solution:
        self.budget.spend(self._solves_per_design)
        solution = self.judge.solve(
            pipework, near or self._latest, watch, design, self.budget.check
        )
        self._latest = solution if solution.states else None
        return solution

    def evaluate(
        self, design: ArrayLike, near: Solution | None = None, cold: bool = False
    ) -> Evaluation:
        chosen = self.problem.space.checked(design)
        pipework, capital = self.problem.space.lay(chosen)
        if cold:
            solution = self._solve_from_cold(pipework, chosen)
        else:
            solution = self.solve(pipework, near, None, chosen)
        cost, front = self.judge.total_cost(capital, solution), self.front
        joins = front is not None and not solution.shortfall and front.admits(cost, solution.merit)
        if (joins or cost < self.best_cost) and not cold and self._is_doubtful(solution):
            solution, cold = self._solve_from_cold(pipework, chosen), True
            cost = self.judge.total_cost(capital, solution)
        if joins and front is not None and not solution.shortfall:
            front.add(cost, solution.merit, chosen, cold)
        evaluation = Evaluation(chosen, cost, solution)
        if cost < self.best_cost and self.consider(evaluation) and evaluation.feasible:
            self.history.append(Improvement(self.budget.seconds, self.budget.evaluations, cost))
        return evaluation

    def close_with(self, design: Design, check: Check | None = None) -> Verdict:
        """The final verdict, whose solves were set aside from the budget."""
        self.budget.evaluations += self._solves_per_design
        return Verdict(self.judge, design, check)

    def _solve_from_cold(self, pipework: Pipework, design: Design) -> Solution:
        self._latest = None
        solution = self.solve(pipework, design=design)
        self._cold_statuses = self._device_statuses(solution)
        return solution

    def _is_doubtful(self, solution: Solution) -> bool:
        """Whether a cold solve might judge it or price it otherwise."""
        if solution.shortfall:
            return False
        if (
            solution.least_margin < DOUBTFUL_MARGIN
            or self._has_cases
            or solution.head_loss_cost
            or solution.pumping_cost
            or solution.measure_cost
        ):
            return True
        return self._device_statuses(solution) != self._cold_statuses

    def _device_statuses(self, solution: Solution) -> bytes:
        return b"".join(state.status[self._devices].tobytes() for state in solution.states)

    def consider(self, evaluation: Evaluation) -> bool:
        """Make the evaluation the leader if it is better, and say whether it was."""
        if self.leader is not None and evaluation.rank >= self.leader.rank:
            return False
        self.leader = evaluation._replace(design=evaluation.design.copy())
        if evaluation.feasible:
            self.best_cost = evaluation.cost
            self.budget.is_needless = evaluation.cost <= self.least_cost
        return True

    def settle_for(self, lower_bound: float) -> None:
        """End the run once a design meets this bound."""
        self.least_cost = max(self.least_cost, lower_bound)
        self.budget.is_needless = self.best_cost <= self.least_cost

    def branch(self, budget: Budget, leader: Evaluation | None, front: Archive | None) -> "Ledger":
        """A ledger with the same prepared solvers, and its own budget and findings."""
        branch = copy(self)
        branch.budget, branch.history, branch._latest = budget, [], None
        branch.leader, branch.best_cost = None, math.inf
        branch.front = None if front is None else front.copy()
        if leader:
            branch.consider(leader)
        return branch

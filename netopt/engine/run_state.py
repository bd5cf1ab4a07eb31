"""The state of a run: counts every solve against the budget, and keeps the best design."""

import math
from collections.abc import Callable, Iterable
from copy import copy
from functools import cached_property, partial

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from netopt.engine.archive import Archive
from netopt.engine.budget import Budget, Stop
from netopt.engine.built_at_once import built_at_once
from netopt.engine.case_solver import CaseSolver
from netopt.engine.closest_designs import ClosestDesigns
from netopt.engine.default_design import DefaultDesign, default_design
from netopt.engine.needed_works import NeededWorks
from netopt.engine.preparation import with_measures
from netopt.errors import PluginError
from netopt.evaluation.compiled_problem import compile_problem
from netopt.evaluation.design_batches import batch_size, judge_designs
from netopt.evaluation.designs.space import Design
from netopt.evaluation.final.final_check import FinalCheck
from netopt.evaluation.final.plan_check import AnyCheck, PlanCheck
from netopt.evaluation.loading_judges import UNTIL_MISS, WHOLE, Check, Extent, Watch
from netopt.evaluation.proofs import least_cost_of
from netopt.evaluation.solution import Evaluation, Improvement, Solution
from netopt.evaluation.warm_solves import WarmSolves
from netopt.hydraulics.graph import Graph
from netopt.hydraulics.system import Pipework
from netopt.hydraulics.tree import Tree
from netopt.model import Problem

# The least and most designs on a front. A large network gets fewer, as each is solved and written.
_FRONT_CAPACITY = (50, 4000)
_MOST_FRONT_CELLS = 1_500_000
# A search trusts a warm start that shows a greater violation than this, in m. A proof does not.
_NEAR_MISS = 0.1


class RunState:
    """Solves designs for a run, counts the solves, and keeps the best design and the front.

    `best` is the cheapest feasible design so far or, until there is one, that with the least
    violation. The run ends as soon as a design costs no more than `least_cost`. Where a measure is
    traded, every feasible design is offered to the `front`. `over_budget` is the design of least
    overrun that meets every limit but a budget.
    """

    def __init__(self, cases: CaseSolver) -> None:
        self.cases, self.judge, self.budget = cases, cases.judge, cases.budget
        self.problem = problem = cases.judge.problem
        self._on_best: Callable[[Evaluation], None] | None = None
        self.warm = WarmSolves(problem)
        self.best: Evaluation | None = None
        self.start: Evaluation | None = None
        self.over_budget: Evaluation | None = None
        self._related: dict[int, tuple[Problem, RunState]] = {}
        self.history: list[Improvement] = []
        self.best_cost = math.inf
        self.least_cost = -math.inf
        self._solves_per_design = self.judge.solves_per_design
        self._has_cases = problem.has_cases
        self._is_sustained = any(loading.sustained for loading in problem.problem.loadings)
        has_range = any(loading.has_range for loading in problem.problem.loadings)
        self._to_rank = Extent(every_demand=False) if has_range else WHOLE
        self._closest = ClosestDesigns()
        self.needed_works = NeededWorks(problem)
        self._latest: Solution | None = None
        network = problem.problem.network
        links = problem.systems[0].links
        one_way = links["no_forward"] | links["no_backward"]
        self._devices = np.flatnonzero(one_way | ~problem.systems[0].is_pipe)
        self._cold_statuses = b""
        self._untried_default: DefaultDesign | None = None
        self._last_free_solve = math.inf
        self._is_over = False
        self._under_audit: Design | None = None
        capacity = int(np.clip(_MOST_FRONT_CELLS // len(network.links), *_FRONT_CAPACITY))
        self.front = None if problem.traded is None else Archive(capacity)

    def solve(
        self,
        pipework: Pipework,
        near: Solution | None = None,
        watch: Watch | None = None,
        design: Design | None = None,
        extent: Extent = WHOLE,
    ) -> Solution:
        """Solve pipework within the budget, from `near` or else from the last solution."""
        self._spend(self.cases.count(extent))
        solution = self.cases.solve(pipework, near or self._latest, watch, design, extent)
        self._latest = solution if solution.states else None
        return solution

    def _spend(self, solves: int) -> None:
        if self._untried_default and self.budget.evaluations >= self._last_free_solve:
            raise Stop("evaluation-limit")
        self.budget.spend(solves)

    def evaluate(
        self, design: ArrayLike, near: Solution | None = None, cold: bool = False
    ) -> Evaluation:
        """Judge a design, and keep it if it is the best or joins the front.

        Such a design is first solved again from a cold start, if that might change the answer, and
        is then audited.
        """
        chosen = self.problem.space.checked(design)
        pipework, capital = self.problem.space.lay(chosen)
        # Until a design is feasible, the closest is wanted, and that takes the whole violation.
        extent = UNTIL_MISS if self._is_sustained and self.best_cost < math.inf else self._to_rank
        if (few := self._screen(extent)) is not None:
            self._latest = None if cold else self._latest
            if (
                solution := self.solve(pipework, None if cold else near, None, chosen, few)
            ).shortfall:
                self.note_trial(chosen, solution)
                return self._take(chosen, capital, solution, cold, extent)
            cost = self.judge.total_cost(capital, solution.running_cost)
            cold = cold or cost < self.best_cost  # which saves solving every case twice
        if cold:
            solution = self.solve_from_cold(pipework, chosen, None, extent)
            self.note_trial(chosen, solution)
        else:
            solution = self.solve(pipework, near, None, chosen, extent)
        return self._take(chosen, capital, solution, cold, extent)

    def _screen(self, extent: Extent) -> Extent | None:
        """The extent with only the working set's fires and outages, if that saves much."""
        if not self._has_cases or self.judge.measuring:
            return None
        groups = self.cases.working.screen()
        return None if groups is None else extent._replace(groups=groups, purpose="working")

    def evaluate_start(self, design: Design) -> Evaluation:
        """Judge the starting design. It may use the solves that are kept for the default design."""
        reserved, self._last_free_solve = self._last_free_solve, math.inf
        self.start = self.evaluate(design, cold=True)
        self._last_free_solve = reserved
        return self.start

    def interrupt(self) -> bool:
        """End the search at its next solve. Return whether there is a design to keep."""
        self.budget.interrupted = True
        return self.best is not None or self._is_over

    def evaluate_many(self, designs: Iterable[ArrayLike]) -> list[Evaluation]:
        """As `evaluate` for each design in turn, but solved in the solver's lanes if it has any."""
        judge, evaluations = self.judge, []
        rows = [self.problem.space.checked(design) for design in designs]
        if not (size := batch_size(judge, self.warm, len(rows))):
            return [self.evaluate(design) for design in rows]
        for first in range(0, len(rows), size):
            self.budget.check()
            part, near = rows[first : first + size], self.best.solution if self.best else None
            batch = judge_designs(judge, np.array(part), near, self.budget.check)
            solved = zip(
                part, batch.is_valid, batch.capital.tolist(), batch.solutions(), strict=True
            )
            for design, is_valid, capital, solution in solved:
                if is_valid:
                    self._spend(self._solves_per_design)
                    measured = judge.measured(design, solution)
                    evaluations.append(self._take(design, capital, measured, False, WHOLE))
                else:
                    evaluations.append(self.evaluate(design))
        return evaluations

    def _take(
        self, chosen: Design, capital: float, solution: Solution, cold: bool, extent: Extent
    ) -> Evaluation:
        """Keep a solved design if it is the best or joins the front, and return its evaluation."""
        cost, front = self.judge.total_cost(capital, solution.running_cost), self.front
        joins = front is not None and not solution.shortfall and front.admits(cost, solution.merit)
        if (joins or cost < self.best_cost) and not cold and self._needs_cold_solve(solution):
            solution, cold = self.solve_from_cold(solution.pipework, chosen, None, extent), True
            cost = self.judge.total_cost(capital, solution.running_cost)
        if self._has_cases and (joins or cost < self.best_cost):
            solution = self._audited(Evaluation(chosen, cost, solution))
        if joins and front is not None and not solution.shortfall:
            front.add(cost, solution.merit, chosen, cold)
        evaluation = Evaluation(chosen, cost, solution)
        if cost < self.best_cost:
            self._record(evaluation)
        if solution.budget_shortfall and self.best_cost == math.inf:
            self._note_overrun(evaluation)
        if self._untried_default and chosen.tobytes() == self._untried_default.design.tobytes():
            self._untried_default = None if cold or evaluation.feasible else self._untried_default
        return evaluation

    def _note_overrun(self, trial: Evaluation) -> None:
        """Keep a design that shows how much more money would do."""
        solution, known = trial.solution, self.over_budget
        if solution.shortfall == solution.budget_shortfall and not (
            known and known.rank <= trial.rank
        ):
            listed = solution._replace(shortfall=0.0)
            if not self.cases.audited(trial.design, listed, self.budget.check).shortfall:
                self.over_budget = trial

    def _audited(self, trial: Evaluation) -> Solution:
        """Audit a design. If time ends first, the run may still return it for want of another."""
        if trial.feasible and self.best_cost == math.inf:
            self._under_audit = trial.design.copy()
        solution = self.cases.audited(trial.design, trial.solution, self.budget.check)
        self._under_audit = None
        return solution

    def note_trial(self, design: Design, solution: Solution) -> None:
        """Record a trial that is no better than the best design, as it may explain that design."""
        if self.best and self.best.feasible and self.problem.goal is None:
            cost = self.judge.total_cost(self.problem.space.capital(design), solution.running_cost)
            if solution.shortfall or cost >= self.best_cost:
                self.needed_works.note_failure(
                    self.best.design, design, solution, cost - self.best_cost
                )

    def reserve_default_design(self) -> None:
        """Keep back solves for the default design, until it is tried or can do no better."""
        problem, space = self.problem.problem, self.problem.space
        design = default_design(space)
        self._untried_default = DefaultDesign(design, least_cost_of(problem, space, design))
        self._last_free_solve = self.budget.max_evaluations - 2 * self._solves_per_design + 1

    def last_design(self, is_cut_short: bool, check: Check) -> Design:
        """The design that the run returns: the best, or the default design if that is better.

        A search that ended by itself with a feasible design keeps it, as the method's result. If no
        design is feasible, it is the cheapest of those that come closest.
        """
        budget, untried = self.budget, self._untried_default
        has_feasible = self.best_cost < math.inf
        if self._under_audit is not None and not has_feasible:
            return self._under_audit
        if self.best is None:
            return self._affordable(default_design(self.problem.space))
        if untried and (is_cut_short or not has_feasible):
            if budget.evaluations_left < self._solves_per_design:
                return self.best.design if has_feasible else self._affordable(untried.design)
            budget.evaluations += self._solves_per_design
            pipework, capital = self.problem.space.lay(untried.design)
            solution = self.judge.solve(pipework, None, None, untried.design, check)
            cost = self.judge.total_cost(capital, solution.running_cost)
            if cost < self.best_cost:
                solution = self.cases.audited(untried.design, solution, check)
            self._record(Evaluation(untried.design, cost, solution))
        if self.best.feasible:
            return self.best.design
        return self._closest.choice(self._affordable(self.best.design))

    def _affordable(self, design: Design) -> Design:
        """This design or, if it spends more than a budget, the cheapest."""
        budgets = self.problem.budgets
        return self.problem.space.cheapest if budgets and budgets.misses(design) else design

    def final_check(
        self, design: Design, check: Check | None = None, *, is_start: bool = False
    ) -> AnyCheck:
        """Make the final check of a design. Its solves were kept back from the budget.

        If the run has found only infeasible designs, a sustained loading ends with its first day
        that fails. The weeks after a tank has run dry take long, and show nothing of use. The
        `check` cannot end that of a start which holds so far.
        """
        self.budget.evaluations += self._solves_per_design
        self._is_over = True
        has_failed = self.best is not None and not self.best.feasible
        extent = UNTIL_MISS if has_failed else WHOLE
        known = self.best if self.best and np.array_equal(self.best.design, design) else None
        probed = known.solution.probed if known else None
        kind = PlanCheck if self.problem.phased else FinalCheck
        make = partial(kind, self.judge, design, check, extent, only_after_miss=is_start)
        final = make(probed=probed or ())
        if probed is None and final.evaluation.feasible:
            listed, in_time = final.evaluation.solution, None if is_start else check
            if probed := self.cases.audited(design, listed, in_time).probed:
                return make(probed=probed)
        return final

    def solve_from_cold(
        self, pipework: Pipework, design: Design | None, watch: Watch | None, extent: Extent
    ) -> Solution:
        self._latest = None
        solution = self.solve(pipework, None, watch, design, extent)
        self._cold_statuses = self._device_statuses(solution)
        return solution

    def _needs_cold_solve(self, solution: Solution) -> bool:
        """Whether a cold start might give this solution another feasibility or cost."""
        if solution.shortfall:
            is_near = solution.shortfall < _NEAR_MISS and not solution.measure_shortfall
            is_steady = self.warm.has_one_state and not self._has_cases
            return is_near and is_steady and not self.warm.surely_misses(solution)
        if self._has_cases or solution.running_cost or not self.warm.surely_feasible(solution):
            return True
        return self._device_statuses(solution) != self._cold_statuses

    def _device_statuses(self, solution: Solution) -> bytes:
        return b"".join(state.status[self._devices].tobytes() for state in solution.states)

    def consider(self, evaluation: Evaluation) -> bool:
        """Keep the evaluation if it is the best so far, and return whether it is."""
        if self.best_cost == math.inf:
            self._closest.add(evaluation)
        if self.best is not None and evaluation.rank >= self.best.rank:
            return False
        self.best = evaluation._replace(design=evaluation.design.copy())
        if evaluation.feasible:
            self.best_cost = evaluation.cost
            if self._untried_default and evaluation.cost <= self._untried_default.least_cost:
                self._untried_default = None
            self.budget.bound_is_met = evaluation.cost <= self.least_cost
        if self._on_best:
            self._on_best(evaluation)
        return True

    def _record(self, evaluation: Evaluation) -> None:
        """Consider an evaluation, and add it to the history if it is the best and feasible."""
        if self.consider(evaluation) and evaluation.feasible:
            budget = self.budget
            goal_cost = evaluation.solution.goal_cost
            step = Improvement(budget.seconds, budget.evaluations, evaluation.cost, goal_cost)
            self.history.append(step)

    def holding(self, design: Design) -> "RunState":
        """A state for the pipes alone, with the devices of `design`. Its designs count here too."""
        judge, pipes = self.judge.holding(design)
        devices = design[len(pipes) :]
        held = RunState(
            evolve(self.cases, judge=judge, devices=np.append(devices, self.cases.devices))
        )

        def adopt(found: Evaluation) -> None:
            whole = found._replace(design=np.append(found.design, devices))
            self._record(whole)
            if self.front is not None and whole.feasible:
                self.front.add(whole.cost, whole.solution.merit, whole.design, False)
            self.stop_at_cost(self.least_cost)

        held._on_best = adopt
        return held

    def related(self, problem: Problem) -> "RunState":
        """A state for another problem of the same network, within this one's budget."""
        if id(problem) not in self._related:
            compiled = with_measures(compile_problem(problem, self._same_tree))
            strategies = {"solver": self.judge.solver, "audit": self.cases.audit}
            state = RunState(CaseSolver.of(compiled, strategies, self.budget))
            self._related[id(problem)] = problem, state
        return self._related[id(problem)][1].branch(self.budget, None, None)

    def at_once(self) -> "RunState":
        """A state in which every work is built in the first phase. Its designs count here too."""
        state, timing = self.related(self._at_once), self.problem.space._timing
        assert timing is not None

        def adopt(found: Evaluation) -> None:
            if found.feasible or self.best is None:
                self.evaluate(timing.at_once(found.design), cold=True)

        state._on_best = adopt
        return state

    @cached_property
    def _at_once(self) -> Problem:
        return built_at_once(self.problem.problem)

    def _same_tree(self, graph: Graph) -> Tree:
        tree = self.problem.tree
        if graph.link_ids != tree.graph.link_ids:
            raise PluginError("a related problem must have the same links, duplicates and outlets")
        return Tree(graph, tree.links[: graph.junction_count])

    def stop_at_cost(self, lower_bound: float) -> None:
        """End the run once a design costs no more than this lower bound."""
        self.least_cost = max(self.least_cost, lower_bound)
        self.budget.bound_is_met = self.best_cost <= self.least_cost

    def branch(self, budget: Budget, best: Evaluation | None, front: Archive | None) -> "RunState":
        """A copy for a parallel task: the same solvers, but its own budget, best and front."""
        branch = copy(self)
        branch.cases = evolve(self.cases, budget=budget)
        branch.budget, branch.history, branch._latest = budget, [], None
        branch.best, branch.best_cost, branch._untried_default = None, math.inf, None
        branch.front = None if front is None else front.copy()
        if best:
            branch._on_best = None
            branch.consider(best)
            branch._on_best = self._on_best
        return branch

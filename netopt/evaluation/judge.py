"""Solves a design in every loading, and finds its margins, its violation and its running cost."""

import math
from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from netopt.arrays import Floats
from netopt.errors import SolveError
from netopt.evaluation.cases.solver_pool import SolverPool
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.designs.space import Design
from netopt.evaluation.findings import Findings
from netopt.evaluation.loading_judges import (
    WHOLE,
    Check,
    Extent,
    LoadingJudge,
    OneCase,
    Watch,
)
from netopt.evaluation.many_cases import ManyCases
from netopt.evaluation.measures import Measuring
from netopt.evaluation.running_costs import FREE
from netopt.evaluation.solution import ROUNDING, UNSUPPLIED, Case, Solution
from netopt.evaluation.water.balance import Water
from netopt.hydraulics.system import Pipework, State
from netopt.interfaces.solver import HydraulicSolver

_Cost = TypeVar("_Cost", float, Floats)


def _both(first: Watch, second: Watch) -> Watch:
    return lambda case: (first(case), second(case))


class Judge:
    """Solves pipework in all loadings of one problem, and gives its `Solution`.

    After a solve that fails, `last_failure` says why. `speeds` has, by pump, the 24 speeds that
    its periods run in place of the network's.
    """

    def __init__(self, compiled_problem: CompiledProblem, solver: HydraulicSolver) -> None:
        self._loadings: list[LoadingJudge] = []
        self.solver = solver
        self.take_numbers(compiled_problem)
        self._reached = 0
        sets = compiled_problem.case_sets
        self._plain_loadings = len(compiled_problem.systems) - len(sets)
        self.listed = tuple(group for own in sets.values() for group in own.listed)
        self._check_count = len(compiled_problem.constraints)
        self.solves_per_design = self.solves_in(WHOLE)
        self.last_failure = ""
        self.speeds: dict[str, Floats] = {}
        self._rated_heads: Floats | None = None

    def take_numbers(self, problem: CompiledProblem) -> None:
        """Go on with the same problem, but with other options of its devices held."""
        self.problem, self._solvers = problem, SolverPool(self.solver)
        self._fixed_cost = problem.problem.objective.fixed_cost
        measures = problem.measures
        self.measuring = Measuring(problem, measures, self.solver) if measures else None
        for position, loading in enumerate(self._loadings):
            if not loading.take_numbers(problem):
                self._loadings[position] = self._new_loading(position)

    def _new_loading(self, position: int) -> LoadingJudge:
        problem = self.problem
        if problem.problem.loadings[position].has_cases:
            return ManyCases(problem, position, self.solver)
        return OneCase(problem, position, self._solvers.solver_for(problem.systems[position]))

    def solves_in(self, extent: Extent) -> int:
        """The solves that a design counts as, in the cases of this extent."""
        sets, groups = self.problem.case_sets, extent.groups
        counts = (
            sets[own.loading].count(own, extent.hours)
            for own in (self.listed if groups is None else groups)
        )
        return self._plain_loadings + sum(counts)

    @property
    def solves_left_out(self) -> int:
        """The solves that the last design saved, as by ending at a violation."""
        return sum(loading.solves_left_out for loading in self._loadings)

    @property
    def findings(self) -> dict[int, Findings]:
        """What the last solve found in each loading of many cases that it reached, by index."""
        reached = enumerate(self._loadings[: self._reached])
        return {n: own.findings for n, own in reached if isinstance(own, ManyCases)}

    @property
    def water(self) -> list[Water]:
        """The water in each loading's cases, after a solve whose extent was `with_water`."""
        return [loading.water_log.cases for loading in self._loadings]

    def holding(self, design: Design) -> tuple["Judge", Design]:
        """The judge of the pipes alone, with this design's devices, and the design's pipes."""
        return self, design

    def total_cost(self, capital: _Cost, running: _Cost) -> _Cost:
        """The objective, for one design or for many. `running` is a `Solution.running_cost`."""
        return capital + self._fixed_cost + running

    def solve(
        self,
        pipework: Pipework,
        near: Solution | None,
        watch: Watch | None = None,
        design: Design | None = None,
        check: Check | None = None,
        extent: Extent = WHOLE,
    ) -> Solution:
        """Solve every case of every loading, from a cold start unless a `near` solution is given.

        `watch` is called with each solved case. Measures, ratings and budgets count only if the
        `design` that this pipework comes from is given. `check` is called every few cases, so that
        a time limit can end a long solve. `extent` says which cases to solve.
        """
        if ratings := self.problem.ratings:
            self._rated_heads = ratings.heads(design)
        if design is None or extent.purpose == "probe":
            return self._solve(pipework, near, watch, check, extent)
        if measuring := self.measuring:
            measuring.begin(design)
            if measuring.needs_cases:
                extent = extent._replace(only_critical=False)
                watch = _both(watch, measuring) if watch else measuring
            if measuring.needs_water:
                extent = extent._replace(with_water=True)
        solution = self._solve(pipework, near, watch, check, extent)
        if measuring and solution.states:
            solution = self._with_measures(solution, measuring)
        return self._within_budget(design, solution)

    def _within_budget(self, design: Design, solution: Solution) -> Solution:
        budgets = self.problem.budgets
        return budgets.applied(design, solution) if budgets else solution

    def measured(self, design: Design, solution: Solution) -> Solution:
        """Add the measures and the budget to a solution, where each loading has one case."""
        if (measuring := self.measuring) is None:
            return self._within_budget(design, solution)
        measuring.begin(design)
        for position, (loading, state) in enumerate(
            zip(self._loadings, solution.states, strict=True)
        ):
            system, left_out = self.problem.systems[position], np.zeros(0, bool)
            margins = solution.margins[loading.rows]
            measuring(
                Case(position, "", system, solution.pipework, state, margins, left_out, 0, -1)
            )
            if measuring.needs_water:
                loading.meter_one(state)
        return self._within_budget(design, self._with_measures(solution, measuring))

    def metered(self, states: Sequence[State]) -> dict[int, Floats]:
        """The measures of the water by index, for many designs in loadings of one case each."""
        if self.measuring is None:
            return {}
        own = zip(self._loadings, self.problem.systems, states, strict=True)
        read = (x.meter.read(state.flows, system.demands[None]) for x, system, state in own)
        return self.measuring.of_water(
            [Water(*np.broadcast_arrays(*(x[None] for x in water))) for water in read]
        )

    def _with_measures(self, solution: Solution, measuring: Measuring) -> Solution:
        """The solution with the measures of the cases that `measuring` has seen."""
        try:
            measuring.finish(solution.pipework, self.water if measuring.needs_water else ())
        except SolveError as failure:
            return self._unsolved(solution.pipework, str(failure))
        (least, missed, cost), values = measuring.judgement(), tuple(measuring.values)
        index, sign = self.problem.merit or (0, 0)
        merit = sign * values[index] if sign else 0.0
        is_priced = self.problem.goal_price and math.isfinite(merit)
        return solution._replace(
            least_margin=min(solution.least_margin, least),
            shortfall=solution.shortfall + missed,
            measures=values,
            measure_shortfall=missed,
            measure_cost=cost,
            merit=merit,
            goal_cost=-abs(self.problem.goal_price) * merit if is_priced else 0.0,
        )

    def loadings(self) -> Iterator[LoadingJudge]:
        """The judge of each loading. It is set up when reached, so a time limit covers that."""
        for position in range(len(self.problem.systems)):
            if position == len(self._loadings):
                self._loadings.append(self._new_loading(position))
            yield self._loadings[position]

    def _solve(
        self,
        pipework: Pipework,
        near: Solution | None,
        watch: Watch | None,
        check: Check | None,
        extent: Extent,
    ) -> Solution:
        margins = np.empty(self._check_count)
        states = []
        least, shortfall = math.inf, 0.0
        head_loss = pumping = term_cost = 0.0
        for loading in self._loadings if extent.may_end_early else ():
            loading.solves_left_out = 0
        for position, loading in enumerate(self.loadings()):
            if self._rated_heads is not None:
                loading.set_rated_heads(self._rated_heads)
            if self.speeds and isinstance(loading, ManyCases):
                loading.set_speeds(self.speeds)
            start = near.states[position] if near and near.states else None
            try:
                if position and check:
                    check()
                self._reached = position + 1
                result = loading.solve(pipework, start, margins[loading.rows], watch, check, extent)
            except SolveError as failure:
                return self._unsolved(pipework, str(failure))
            state, tightest, missed, cut_off_count, running = result
            states.append(state)
            least = min(least, -UNSUPPLIED if cut_off_count else tightest)
            shortfall += missed + UNSUPPLIED * cut_off_count
            if running is not FREE:
                head_loss += running.head_loss
                pumping += running.pumping
                term_cost += running.terms
        if math.isnan(shortfall + head_loss + pumping + term_cost):
            return self._unsolved(
                pipework, "the solver gave numbers that are not finite; try another solver"
            )
        shortfall = 0.0 if least >= -ROUNDING else shortfall
        solution = Solution(pipework, tuple(states), margins, least, shortfall, head_loss, pumping)
        return solution._replace(term_cost=term_cost) if term_cost else solution

    def _unsolved(self, pipework: Pipework, cause: str) -> Solution:
        """The solution that stands for a failed solve: no states, and an infinite violation."""
        self.last_failure = cause or "the solver failed"
        margins = np.full(self._check_count, -math.inf)
        return Solution(pipework, (), margins, -math.inf, math.inf, 0.0, 0.0)

"""Judges the designs of a problem with phases: each phase with the works that are built by then."""

from collections.abc import Sequence
from operator import attrgetter
from statistics import fmean
from typing import Any

import numpy as np
from attrs import evolve

from netopt.errors import PluginError
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.designs.space import Design, plain_design
from netopt.evaluation.designs.space_builder import pipes_offered
from netopt.evaluation.device_judge import DeviceJudge
from netopt.evaluation.findings import Findings
from netopt.evaluation.judge import Judge
from netopt.evaluation.loading_judges import WHOLE, Check, Extent, Watch
from netopt.evaluation.solution import Solution
from netopt.hydraulics.system import Pipework, build_systems
from netopt.interfaces.solver import HydraulicSolver

_SUMMED = (
    "shortfall",
    "head_loss_cost",
    "pumping_cost",
    "term_cost",
    "goal_cost",
    "measure_shortfall",
    "measure_cost",
)


def compiled_in_phase(whole: CompiledProblem, position: int) -> CompiledProblem:
    """The problem of one phase. The phases' costs add up to those of the whole."""
    timing, count = whole.space._timing, len(whole.problem.phases)
    assert timing is not None
    problem = whole.problem.in_phase(position)
    duplicated, optional = pipes_offered(problem, "duplicate"), set(pipes_offered(problem, "omit"))
    measures = (
        own._replace(criterion=evolve(own.criterion, weight=own.criterion.weight / count))
        for own in whole.measures
    )
    return evolve(
        whole,
        problem=problem,
        systems=build_systems(problem.network, whole.tree, problem.loadings, duplicated, optional),
        space=timing.space,
        measures=tuple(measures),
        goal_price=whole.goal_price / count,
        budgets=None,
        phased=None,
    )


def combined(solutions: Sequence[Solution]) -> Solution:
    """The solution of a plan. It has the worst margins, the summed costs and the mean measures."""
    worst = min(solutions, key=attrgetter("least_margin"))
    if not worst.states:
        return worst
    sums: dict[str, Any] = {name: sum(getattr(own, name) for own in solutions) for name in _SUMMED}
    return worst._replace(
        pipework=solutions[-1].pipework,
        margins=np.min([own.margins for own in solutions], axis=0),
        measures=tuple(np.mean([own.measures for own in solutions], axis=0).tolist()),
        merit=fmean(own.merit for own in solutions),
        **sums,
    )


def _naming_year(watch: Watch, year: float) -> Watch:
    return lambda case: watch(case._replace(name=f"{case.name}, year {year:g}".lstrip(", ")))


class PhasedJudge(Judge):
    """Hands a design to the judge of each phase. Those `judges` know nothing of phases."""

    def __init__(self, problem: CompiledProblem, solver: HydraulicSolver) -> None:
        kind = DeviceJudge if problem.problem.devices else Judge
        positions = range(len(problem.problem.phases))
        self.judges = [kind(compiled_in_phase(problem, n), solver) for n in positions]
        self._latest: list[Solution | None] = [None for _ in positions]
        self._tightest, self._left_out = self.judges[-1], 0
        super().__init__(problem, solver)

    def solves_in(self, extent: Extent) -> int:
        return len(self.judges) * super().solves_in(extent)

    @property
    def solves_left_out(self) -> int:
        return self._left_out

    @property
    def findings(self) -> dict[int, Findings]:
        return self._tightest.findings

    def holding(self, design: Design) -> tuple[Judge, Design]:
        raise PluginError("with phases, devices can be held only in a run of `Problem.in_phase`")

    def _pipework_in(self, position: int, pipework: Pipework, design: Design) -> Pipework:
        """The given pipework, without the works that come after this phase."""
        space, plain = self.problem.space, self.judges[position].problem.space
        last, own = space.pipework(design), plain.pipework(plain_design(space, design, position))
        is_to_come = (np.array(last) != own).any(axis=0)
        return Pipework(*np.where(is_to_come, own, pipework))

    def solve(
        self,
        pipework: Pipework,
        near: Solution | None,
        watch: Watch | None = None,
        design: Design | None = None,
        check: Check | None = None,
        extent: Extent = WHOLE,
    ) -> Solution:
        """As `Judge.solve`. Without a `design`, all of the pipework is built in the first phase."""
        space, solutions = self.problem.space, list[Solution]()
        self._left_out = self.solves_in(extent)
        for n, (judge, phase) in enumerate(
            zip(self.judges, self.problem.problem.phases, strict=True)
        ):
            own = pipework if design is None else self._pipework_in(n, pipework, design)
            built = None if design is None else plain_design(space, design, n)
            named = watch and _naming_year(watch, phase.year)
            solution = judge.solve(own, near and self._latest[n], named, built, check, extent)
            self._latest[n] = solution
            self._left_out -= judge.solves_in(extent) - judge.solves_left_out
            if all(solution.least_margin < other.least_margin for other in solutions):
                self._tightest = judge
                self.measuring, self.last_failure = judge.measuring, judge.last_failure
            solutions.append(solution)
            if not solution.states or (solution.shortfall and extent.until_miss):
                break
        whole = combined(solutions)._replace(pipework=pipework)
        if design is None or extent.purpose == "probe":
            return whole
        return self._within_budget(design, whole)


def judge_for(problem: CompiledProblem, solver: HydraulicSolver) -> Judge:
    """A judge that suits the problem."""
    if problem.problem.phases:
        return PhasedJudge(problem, solver)
    return (DeviceJudge if problem.problem.devices else Judge)(problem, solver)

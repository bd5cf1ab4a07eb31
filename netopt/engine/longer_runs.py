"""Runs a design for longer than it was made for, to warn if it fails later."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from attrs import evolve

from netopt.engine.budget import Budget, Stop
from netopt.engine.preparation import judge_of
from netopt.errors import NetoptError
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.designs.choices import design_of
from netopt.evaluation.final.violations import Violations, dry_tanks, margin_at
from netopt.evaluation.loading_judges import UNTIL_MISS
from netopt.evaluation.solution import ROUNDING, Case
from netopt.model import Loading, Objective, Problem
from netopt.model.hydraulic_results import Margin
from netopt.model.loading_start import varies
from netopt.model.outcome import Given
from netopt.model.requirements import SUSTAINED_HOURS

A_DAY = Loading("day", hours=24)


class LongerRun(NamedTuple):
    """The violations and empty tanks found by simulating a design further.

    `first_misses` has each violated limit, in the step where it first fails. `dry_tanks` gives the
    step in which each tank first runs empty. `reached` names the last step that was solved, and
    `obstacle` says why the simulation ended early, if it did.
    """

    first_misses: tuple[Margin, ...]
    dry_tanks: Mapping[str, str]
    reached: str
    obstacle: str


def needs_day_check(problem: Problem) -> bool:
    """Whether the network changes with time, though no loading simulates that."""
    return not any(loading.is_period for loading in problem.loadings) and varies(problem.network)


class _Watch:
    """Records the first violation of each limit, and each tank that empties, step by step."""

    def __init__(self, problem: CompiledProblem, budget: Budget) -> None:
        self._problem = problem
        self._budget = budget
        self._violations = Violations(problem)
        self.misses: dict[tuple[str, str], Margin] = {}
        self.dry_tanks: dict[str, str] = {}
        self.reached = ""
        self._missed = np.zeros(len(problem.constraints), bool)

    def __call__(self, case: Case) -> None:
        fresh = (case.margins < -ROUNDING) & ~self._missed
        self._missed |= fresh
        rows = np.flatnonzero(fresh)[np.argsort(case.margins[fresh])].tolist()
        found = [margin_at(self._problem, row, float(case.margins[row]), case.name) for row in rows]
        for miss in (*self._violations.supply_violations(case), *found):
            self.misses.setdefault((miss.limit, miss.at), miss)
        self.dry_tanks = dict.fromkeys(dry_tanks(case), case.name) | self.dry_tanks
        self.reached = case.name
        self._budget.check()


def periods_to_run_on(problem: Problem) -> list[Loading]:
    """The loadings of stated `hours`, each made sustained. It is empty if one already is."""
    if any(loading.sustained for loading in problem.loadings):
        return []
    short = (
        own for own in problem.loadings if own.is_period and (own.hours or 0) < SUSTAINED_HOURS
    )
    return [evolve(loading, hours=None, sustained=True, from_multiplier=None) for loading in short]


def check_longer(
    problem: Problem, loading: Loading, choices: Mapping[str, Given], seconds: float
) -> LongerRun:
    """Simulate a design in this loading, within `seconds`.

    A sustained loading ends with the first day that fails.
    """
    budget = Budget(seconds)
    try:
        judge = judge_of(evolve(problem, loadings=[loading], measures=(), objective=Objective()))
    except NetoptError as error:
        return LongerRun((), {}, "", str(error).partition("\n")[0])
    space = judge.problem.space
    design = design_of(space, choices)
    watch = _Watch(judge.problem.rated_for(design), budget)
    try:
        solved = judge.solve(space.pipework(design), None, watch, design, extent=UNTIL_MISS).states
        obstacle = "" if solved else judge.last_failure
    except Stop:
        obstacle = "the time allowed for this check ran out"
    return LongerRun(tuple(watch.misses.values()), watch.dry_tanks, watch.reached, obstacle)

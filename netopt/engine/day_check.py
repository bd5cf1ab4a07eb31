"""Runs a design that was made for time zero through a day, so that its status does not mislead."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from attrs import evolve

from netopt.designs.choices import design_of
from netopt.engine.budget import Budget, Stop
from netopt.engine.preparation import judge_of
from netopt.errors import NetoptError
from netopt.judging.judge import Judge
from netopt.judging.solution import ROUNDING, Case
from netopt.judging.violations import Violations, dry_tanks, margin_at
from netopt.model import Loading, Problem
from netopt.model.loading_start import varies
from netopt.model.outcome import Choice, Margin

HOURS = 24


class DayCheck(NamedTuple):
    """`first_misses` has each limit that fails, in the step where it first does.

    `reached` names the last step that was solved, and `obstacle` says why that was not the last.
    `dry_tanks` gives the step in which each first runs empty.
    """

    first_misses: tuple[Margin, ...]
    dry_tanks: Mapping[str, str]
    reached: str
    obstacle: str


def needs_day_check(problem: Problem) -> bool:
    return all(loading.hours is None for loading in problem.loadings) and varies(problem.network)


class _Watch:
    def __init__(self, judge: Judge, budget: Budget) -> None:
        self._problem = judge.problem
        self._budget = budget
        self._violations = Violations(judge.problem)
        self.misses: dict[tuple[str, str], Margin] = {}
        self.dry_tanks: dict[str, str] = {}
        self.reached = ""
        self._missed = np.zeros(len(judge.problem.checks), bool)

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


def check_day(problem: Problem, pipes: Mapping[str, Choice], seconds: float) -> DayCheck:
    """The network's own day, under the problem's general limits, for as long as time allows."""
    try:
        day = evolve(problem, loadings=[Loading("day", hours=HOURS)], measures=())
        judge = judge_of(day)
    except NetoptError as error:
        return DayCheck((), {}, "", str(error).partition("\n")[0])
    watch, space = _Watch(judge, Budget(seconds)), judge.problem.space
    try:
        solved = judge.solve(space.pipework(design_of(space, pipes)), None, watch).states
        obstacle = "" if solved else judge.last_failure
    except Stop:
        obstacle = "there was no time for more"
    return DayCheck(tuple(watch.misses.values()), watch.dry_tanks, watch.reached, obstacle)

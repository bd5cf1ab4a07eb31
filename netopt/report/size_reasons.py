"""Explains each work, by what happens if it alone gets a cheaper option."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from netopt.engine.budget import Budget, Stop, seconds_for_reasons
from netopt.engine.case_solver import CaseSolver
from netopt.engine.preparation import prepare
from netopt.engine.telling_cases import tight_groups
from netopt.evaluation.cases.case_sets import CaseGroup
from netopt.evaluation.designs.choices import design_of, entries_of
from netopt.evaluation.designs.space import Design
from netopt.evaluation.final.violations import Violations
from netopt.evaluation.loading_judges import UNTIL_MISS, Extent
from netopt.evaluation.solution import Solution
from netopt.model import Problem
from netopt.model.hydraulic_results import Margin
from netopt.model.outcome import Outcome, all_choices
from netopt.model.requirements import FOLLOWED_HOURS, WEEK_HOURS
from netopt.registry.method import solving_with
from netopt.report.measure_words import unit_after
from netopt.report.wording import case_text, measured, money, short_margin_text

# The time for solving changes that the search has not tried, as a share of the run or in seconds;
# and the smaller time for solving those that it has, which adds only the name of the case.
_FOR_REASONS, _FOR_CASES = (0.1, 3.0), (0.03, 0.5)
# With more, merely setting up the trials takes seconds.
_MOST_PIPES = 20_000
_MOST_LOADINGS = 500
_IF = {
    "keep": "if kept",
    "omit": "if left out",
    "reline": "if relined",
    "repair": "if only repaired",
}
_AT = {"new": "at", "replace": "if replaced by", "duplicate": "if duplicated by"}


class Reason(NamedTuple):
    """Why a work is as it is. `case` names the case in which a cheaper option fails, if known."""

    text: str
    case: str = ""


_UNCHECKED = Reason("not checked, as there was no time")


class _Changes:
    """Solves the design with one entry at a time changed, and words what happens."""

    def __init__(self, outcome: Outcome, problem: Problem) -> None:
        self._cases = CaseSolver.of(*prepare(problem, solving_with(), only_own=True), Budget())
        self._outcome, self._judge = outcome, self._cases.judge
        self._tight = tight_groups(self._judge.problem, outcome)
        self.space = self._judge.problem.space
        self.design = design_of(self.space, all_choices(outcome))
        self._first_device = len(self.space) - len(self.space.devices)
        # Where links switch, a warm start may differ from the final check, which starts cold.
        self._may_switch = bool(problem.devices) or any(
            own.features for own in self._judge.problem.systems
        )
        self._near: Solution | None = None

    def other_option(self, entry: int) -> int | None:
        """The option to compare with: a free one, or the cheaper one of most capacity.

        A device's setting that costs nothing is compared with its default, or with its neighbour.
        """
        space, option = self.space, int(self.design[entry])
        if (
            entry >= self._first_device
            and space.devices[entry - self._first_device].hour is not None
        ):
            return None
        costs = space.costs[entry]
        cheaper = np.flatnonzero(costs < costs[option]).tolist()
        if others := [j for j in cheaper if costs[j] == 0] or cheaper:
            return int(others[-1])
        if entry < self._first_device or space.options[entry][option].action == "keep":
            return None
        nearby = (int(space.as_built[entry]), option - 1, option + 1)
        return next((j for j in nearby if j != option and 0 <= j < space.counts[entry]), None)

    def _change(self, entry: int, j: int) -> str:
        option, unit = self.space.options[entry][j], self._outcome.units.diameter
        if option.action in _IF or entry >= self._first_device:
            return _IF.get(option.action) or f"with {option.label}"
        size = f"{unit.from_si(option.diameter or 0):g} {unit.label}"
        return (
            f"{_AT[option.action]} {option.label if option.max_pressure and option.label else size}"
        )

    def worded(self, entry: int, option: int, found: Margin | float | str) -> Reason:
        """The reason, from a change's violation, its rise in cost, or the words for its failure."""
        outcome, change = self._outcome, self._change(entry, option)
        if isinstance(found, Margin):
            case = case_text(found.loading, found.case, outcome)
            return Reason(f"{change}, {short_margin_text(found, outcome.units)}", case)
        if isinstance(found, str):
            return Reason(f"{change}, {found}")
        amount = money(abs(found), outcome.currency)
        if round(found, 2) == 0:
            return Reason(f"{change}, the design is just as good")
        effect = (
            "the cost rises by" if found > 0 else "every limit is still met, and the cost falls by"
        )
        return Reason(f"{change}, {effect} {amount}")

    def _miss(self, design: Design, extent: Extent, budget: Budget) -> Margin | str | Solution:
        """A design's worst violation in some cases, or its solution if it has none there."""
        judge, violations = self._judge, Violations(self._judge.problem.rated_for(design))
        pipework, extent = self.space.pipework(design), extent._replace(only_critical=True)
        solution = judge.solve(pipework, self._near, violations, design, budget.check, extent)
        if not solution.states:
            return "the hydraulics cannot be solved"
        if not solution.shortfall:
            return solution
        measuring = None if extent.purpose == "probe" else judge.measuring
        misses = [*violations.misses(most=1), *(measuring.misses() if measuring else ())]
        return next(iter(misses), "a measure cannot be computed")

    def _beyond(self, design: Design, listed: Solution, budget: Budget) -> Iterator[CaseGroup]:
        """Where a design that holds in the listed cases may fail: at other demands, or late."""
        audited = self._cases.audited(design, listed, budget.check)
        if audited.shortfall and audited.probed:
            yield audited.probed[-1].group
        for position, cases in self._judge.problem.case_sets.items():
            if cases.loading.sustained and not cases.loading.has_range:
                yield CaseGroup(position, hours=FOLLOWED_HOURS)

    def solved(self, entry: int, option: int, budget: Budget) -> Margin | float | str:
        """Solve a change. Return its worst violation or, if it has none, its rise in cost.

        Most changes fail where the design is tight, so the other cases are seldom solved.
        """
        judge, design = self._judge, self.design.copy()
        tight = Extent(WEEK_HOURS, until_miss=True, groups=self._tight, purpose="probe")
        budget.check()
        if not (self._near or self._may_switch):
            self._near = judge.solve(
                self.space.pipework(design), None, None, None, budget.check, tight
            )
        design[entry] = option
        for extent in (UNTIL_MISS,) if self._tight == judge.listed else (tight, UNTIL_MISS):
            if not isinstance(found := self._miss(design, extent, budget), Solution):
                return found
            listed = found
        if (goal := judge.problem.goal) is not None:
            name = judge.problem.measures[goal].criterion.name
            unit = unit_after(name, self._outcome.units)
            return f"{name} is {measured(listed.measures[goal])}{unit}"
        cost = judge.total_cost(self.space.capital(design), listed.running_cost)
        rise = cost - (self._outcome.cost.total if self._outcome.cost else 0)
        for group in self._beyond(design, listed, budget) if rise <= 0 else ():
            extent = Extent(until_miss=True, groups=(group,), purpose="probe")
            if not isinstance(found := self._miss(design, extent, budget), Solution):
                return found
        known = self._outcome._trials.get((entry, option))
        return known if isinstance(known, Margin) else rise


def _reasons_by_entry(outcome: Outcome, trials: _Changes) -> dict[int, Reason]:
    """The reason for each entry that has another option. The costliest are solved first."""
    costs = trials.space.costs[np.arange(len(trials.space)), trials.design]
    pairs = (
        (entry, trials.other_option(entry)) for entry in np.argsort(-costs, kind="stable").tolist()
    )
    changes = [(entry, option) for entry, option in pairs if option is not None]
    known = [change for change in changes if change in outcome._trials]
    reasons = {entry: _UNCHECKED for entry, _ in changes}
    reasons |= {change[0]: trials.worded(*change, outcome._trials[change]) for change in known}
    unknown = [change for change in changes if change not in outcome._trials]
    whole = Budget(seconds_for_reasons(outcome.time_limit))
    for waiting, (share, least) in ((unknown, _FOR_REASONS), (known, _FOR_CASES)):
        budget = Budget(min(max(share * outcome.seconds, least), whole.seconds_left))
        with suppress(Stop):
            for change in waiting:
                reasons[change[0]] = trials.worded(*change, trials.solved(*change, budget))
    return reasons


def reasons_for_sizes(outcome: Outcome, problem: Problem) -> dict[str, Reason]:
    """The reason for the option of each decided pipe, by id, and of each device, by name."""
    if not outcome.feasible or not (problem.decisions or problem.devices):
        return {}
    if len(problem.network.pipes) > _MOST_PIPES or len(problem.loadings) > _MOST_LOADINGS:
        return dict.fromkeys(all_choices(outcome), _UNCHECKED)
    trials = _Changes(outcome, problem)
    reasons, entries = _reasons_by_entry(outcome, trials), entries_of(trials.space)
    sizes, cheapest = np.bincount([*entries.values()]), Reason("it has no cheaper option")
    return {
        name: _of_a_group(reasons[i], sizes[i]) if i in reasons else cheapest
        for name, i in entries.items()
    }


def _of_a_group(reason: Reason, size: int) -> Reason:
    return (
        reason._replace(text=f"one of {size} decided together: {reason.text}")
        if size > 1
        else reason
    )

"""Explains each pipe's size, by solving the design with a cheaper option for that pipe alone."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from netopt.designs.choices import design_of, entries_of
from netopt.designs.space import Design
from netopt.engine.budget import Budget, Stop
from netopt.engine.preparation import judge_of
from netopt.judging.loading_judges import UNTIL_MISS
from netopt.judging.violations import Violations
from netopt.model import Problem
from netopt.model.outcome import Outcome, all_choices
from netopt.report.wording import case_text, margin_texts, money

_SHARE_OF_THE_RUN = 0.03
_LEAST_SECONDS = 0.5
# With more, merely setting up the trials takes seconds.
_MOST_PIPES = 20_000
_MOST_LOADINGS = 500
_IF = {"keep": "if kept", "omit": "if left out", "reline": "if relined"}
_AT = {"new": "at", "replace": "if replaced by", "duplicate": "if duplicated by"}


class Reason(NamedTuple):
    """Why a pipe has its size. `case` names the case in which a cheaper option fails, if any."""

    text: str
    case: str = ""


_UNCHECKED = Reason("not checked, to keep the report quick")


class _CheaperOptionTester:
    """Solves the design with one pipe at a time made cheaper, within a small time budget."""

    def __init__(self, outcome: Outcome, problem: Problem) -> None:
        self._outcome = outcome
        self._judge = judge_of(problem)
        self.space = self._judge.problem.space
        self.design = design_of(self.space, all_choices(outcome))
        # Where links switch, a warm start may differ from the final check, which starts cold.
        may_switch = any(system.features for system in self._judge.problem.systems)
        self._budget = Budget(max(_SHARE_OF_THE_RUN * outcome.seconds, _LEAST_SECONDS))
        self._near = None
        if not (may_switch or problem.devices):
            with suppress(Stop):
                pipework = self.space.pipework(self.design)
                self._near = self._judge.solve(pipework, None, check=self._budget.check)

    def is_device(self, entry: int) -> bool:
        return entry >= len(self.space) - len(self.space.devices)

    def cheaper_options(self, pipe: int) -> list[int]:
        """The options to try: one that costs nothing, and the cheaper one of most capacity."""
        costs, option = self.space.costs[pipe], int(self.design[pipe])
        if self.is_device(pipe) and costs[option] == costs.min():  # a setting, which costs nothing
            default = int(self.space.as_built[pipe])
            nearby = [j for j in (default, option - 1, option + 1) if j != option]
            return [j for j in nearby if 0 <= j < self.space.counts[pipe]][:1]
        cheaper = np.flatnonzero(costs < costs[self.design[pipe]]).tolist()
        return list(dict.fromkeys([j for j in cheaper if costs[j] == 0][-1:] + cheaper[-1:]))

    def _consequence(self, design: Design) -> Reason:
        """Describe a changed design's worst violation or, if it has none, its change in cost."""
        outcome, violations = self._outcome, Violations(self._judge.problem)
        self._budget.check()
        pipework, capital = self.space.lay(design)
        check = self._budget.check
        solution = self._judge.solve(pipework, self._near, violations, design, check, UNTIL_MISS)
        if not solution.states:
            return Reason("the hydraulics cannot be solved")
        if solution.shortfall:
            measuring = self._judge.measuring
            misses = [*violations.misses(most=1), *(measuring.misses() if measuring else ())]
            if (miss := next(iter(misses), None)) is None:
                return Reason("a measure cannot be computed")
            return Reason(
                margin_texts(outcome, [miss])[0], case_text(miss.loading, miss.case, outcome)
            )
        change = self._judge.total_cost(capital, solution) - (
            outcome.cost.total if outcome.cost else 0
        )
        amount = money(abs(change), outcome.currency)
        holds = (
            "the cost rises by"
            if change >= 0
            else "every limit is still met, and the cost falls by"
        )
        return Reason(f"{holds} {amount}")

    def _change(self, pipe: int, j: int) -> str:
        option, unit = self.space.options[pipe][j], self._outcome.units.diameter
        if self.is_device(pipe):
            return _IF.get(option.action) or f"with {option.label}"
        return (
            _IF.get(option.action)
            or f"{_AT[option.action]} {unit.from_si(option.diameter or 0):g} {unit.label}"
        )

    def reason(self, pipe: int) -> Reason:
        texts, cases = [], []
        for option in self.cheaper_options(pipe):
            design = self.design.copy()
            design[pipe] = option
            text, case = self._consequence(design)
            texts.append(f"{self._change(pipe, option)}, {text}")
            cases.append(case)
        return Reason("; ".join(texts), cases[-1])


def reasons_for_sizes(outcome: Outcome, problem: Problem) -> dict[str, Reason]:
    """The reason for each decided pipe's size. The costliest are checked first, as time allows."""
    if not outcome.feasible or not (problem.decisions or problem.devices):
        return {}
    if len(problem.network.pipes) > _MOST_PIPES or len(problem.loadings) > _MOST_LOADINGS:
        return dict.fromkeys(all_choices(outcome), _UNCHECKED)
    tester = _CheaperOptionTester(outcome, problem)
    space = tester.space
    costs = space.costs[np.arange(len(space)), tester.design]
    could_be_cheaper = costs > space.costs.min(axis=1)
    first_device = len(space) - len(space.devices)
    is_kept = [row[j].action == "keep" for row, j in zip(space.options, tester.design, strict=True)]
    could_be_cheaper[first_device:] = ((space.counts > 1) & ~np.array(is_kept))[first_device:]
    costs[first_device:] = np.inf  # they are few, and their reasons are the least obvious
    reasons = [
        _UNCHECKED if could else Reason("it has no cheaper option") for could in could_be_cheaper
    ]
    with suppress(Stop):
        for pipe in np.argsort(-costs, kind="stable").tolist():
            reasons[pipe] = tester.reason(pipe) if could_be_cheaper[pipe] else reasons[pipe]
    entries = entries_of(space)
    sizes = np.bincount([*entries.values()])
    return {
        name: _of_a_group(reasons[i], sizes[i]) if could_be_cheaper[i] else reasons[i]
        for name, i in entries.items()
    }


def _of_a_group(reason: Reason, size: int) -> Reason:
    return (
        reason._replace(text=f"one of {size} decided together: {reason.text}")
        if size > 1
        else reason
    )

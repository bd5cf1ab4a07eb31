"""Ranks a design's works by their benefit for their cost, so that a smaller budget can be read off.

A work's benefit is the mean of what it gives alone and what it adds to all the others. The figures
after each work are solved, with the works up to that one.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from attrs import evolve

from netopt import clock
from netopt.engine.budget import seconds_for_report
from netopt.engine.preparation import judge_of
from netopt.errors import some_of
from netopt.evaluation.budget import prices_of
from netopt.evaluation.designs.choices import design_of, entries_of
from netopt.evaluation.designs.designed_network import unbuilt_pipes
from netopt.evaluation.solution import Solution
from netopt.model import Criterion, Problem
from netopt.model.elements import leaks
from netopt.model.outcome import Outcome, all_choices
from netopt.model.requirements import as_criterion
from netopt.model.schedule import DAY
from netopt.report.design_data import DesignData
from netopt.report.measure_words import is_of_water, measure_text, measure_title
from netopt.report.tables import Table
from netopt.report.wording import engineering, number

_MOST_ROWS = 40
_LITTLE = 1e-12


class Step(NamedTuple):
    """The works up to one place in the ranking: the `names` of those added, and their `cost`."""

    names: list[str]
    cost: float
    total: float
    measures: dict[str, float]
    meets_limits: bool


class Ranking(NamedTuple):
    """The `steps`, of which the first has no works. The last `unranked` works lacked the time."""

    measure: str
    steps: list[Step]
    unranked: int


def measures_of_benefit(problem: Problem) -> list[Criterion]:
    """The measures by which the works are shown. The first ranks them."""
    is_driven = any(loading.pressure_driven for loading in problem.loadings)
    is_shown = {"demand-served": is_driven, "leakage": any(map(leaks, problem.network.pipes))}
    names = [problem.objective.goal]
    names += (name for name in is_shown if is_shown[name] and is_of_water(name))
    own = {criterion.name: criterion.options for criterion in problem.measures}
    criteria = (as_criterion(name) for name in names if name is not None)
    return list(
        {c.name: Criterion(c.measure, options=own.get(c.name, {})) for c in criteria}.values()
    )


class _Trials:
    """Solves the network with some of a design's works, within the report's time."""

    def __init__(self, outcome: Outcome, problem: Problem, criteria: list[Criterion]) -> None:
        objective = evolve(problem.objective, budget=None, maximize=None, minimize=None)
        loadings = [evolve(own, from_multiplier=None) for own in problem.loadings]
        self._judge = judge_of(
            evolve(problem, objective=objective, measures=criteria, loadings=loadings)
        )
        self.space = space = self._judge.problem.space
        self._design = design_of(space, all_choices(outcome))
        self.prices = prices_of(space)[np.arange(len(space)), self._design]
        # A change that costs nothing, and a pipe that must be built, are there from the start.
        can_wait = (space.costs[np.arange(len(space)), space.as_built] == 0) & (self.prices > 0)
        self.works: list[int] = sorted(
            np.flatnonzero(can_wait).tolist(), key=lambda n: -self.prices[n]
        )
        self._names = [criterion.name for criterion in criteria]
        self._near: Solution | None = None

    def solved(self, works: Collection[int]) -> tuple[dict[str, float], bool]:
        """The measures with only these works, and whether the limits hold. NaN if unsolved."""
        design, undone = self._design.copy(), list(set(self.works).difference(works))
        design[undone] = self.space.as_built[undone]
        solution = self._judge.solve(self.space.pipework(design), self._near, None, design)
        self._near = solution if solution.states else None
        values = solution.measures or [math.nan] * len(self._names)
        return dict(zip(self._names, values, strict=True)), not solution.shortfall

    def value(self, works: Collection[int]) -> float:
        return self.solved(works)[0][self._names[0]]


def _ranked(trials: _Trials, solves: float) -> list[int]:
    """As many works as these solves can rank, the costliest first, in the order of their worth."""
    works = trials.works
    none, every = trials.value([]), trials.value(works)
    tries_alone, benefits = solves >= 2 * len(works), {}
    for work in works[: int(min(solves, len(works)))]:
        added = every - trials.value(set(works) - {work})
        alone = trials.value([work]) - none if tries_alone else added
        benefits[work] = np.nan_to_num((added + alone) * math.copysign(1, every - none))
    return sorted(benefits, key=lambda work: -benefits[work] / trials.prices[work])


def ranking(outcome: Outcome, problem: Problem) -> Ranking | None:
    """None for a problem with no measure of benefit, or with no network before the works."""
    if not (criteria := measures_of_benefit(problem)) or unbuilt_pipes(problem):
        return None
    trials = _Trials(outcome, problem, criteria)
    steps = [Step([], 0.0, 0.0, *trials.solved([]))]
    began = clock.now()
    trials.solved(trials.works)
    seconds = min(seconds_for_report(outcome.time_limit), max(outcome.seconds, 5.0))
    solves = seconds / max(clock.now() - began, _LITTLE)
    rows = int(min(max(solves / 4, 1), _MOST_ROWS, len(trials.works)))
    order = _ranked(trials, max(solves - rows, 0))
    groups = [own.tolist() for own in np.array_split(order, min(rows, len(order)))] if order else []
    groups += [rest] if (rest := [work for work in trials.works if work not in order]) else []
    done, entries = list[int](), entries_of(trials.space)
    for group in groups:
        done += group
        cost, total = (float(trials.prices[own].sum()) for own in (group, done))
        names = [name for name, entry in entries.items() if entry in group]
        steps.append(Step(names, cost, total, *trials.solved(done)))
    return Ranking(criteria[0].name, steps, len(rest))


def benefit_text(found: Ranking, data: DesignData) -> str:
    """Each measure before and after the works, and the water that they save."""
    units, before, sentences = data.network.units, found.steps[0].measures, []
    for name, after in found.steps[-1].measures.items():
        was, now = (measure_text(name, own, units) for own in (before[name], after))
        change = f"stays at {now}" if was == now else f"goes from {was} to {now}"
        sentences.append(f"{measure_title(name)} {change}.")
        if name == "leakage" and is_of_water(name) and before[name] > after:
            saved = units.flow.to_si(before[name] - after) * 365 * DAY
            sentences.append(f"That saves {engineering(saved)} m³ a year.")
    return " ".join(sentences)


def ranking_table(found: Ranking, data: DesignData) -> Table:
    """A row for each step: the works' numbers in the schedule, their cost, and what is reached."""
    units, names = data.network.units, list(found.steps[0].measures)
    has_misses = not all(step.meets_limits for step in found.steps)
    header = ["Add the works", "Cost", "Total so far", *map(measure_title, names)]
    rows = [
        [
            some_of(map(str, sorted(data.numbers_of(step.names))), 8) or "none",
            number(step.cost, 0),
            number(step.total, 0),
            *(measure_text(name, step.measures[name], units) for name in names),
            *(["yes" if step.meets_limits else "no"] * has_misses),
        ]
        for step in found.steps
    ]
    return Table(header + ["Limits met"] * has_misses, rows, 1)

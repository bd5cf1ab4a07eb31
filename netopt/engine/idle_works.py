"""Takes the works that help no limit out of the closest design of a failed search."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from attrs import evolve

from netopt.arrays import Floats
from netopt.engine.budget import deadline, seconds_for_report
from netopt.engine.closest_designs import GREATEST_MISS, capped_violation
from netopt.engine.preparation import judge_of
from netopt.engine.telling_cases import (
    failing_groups,
    has_too_many_hours,
    past_failures,
    tight_groups,
)
from netopt.errors import SolveError
from netopt.evaluation.designs.choices import design_of, pipes_and_devices
from netopt.evaluation.designs.space import Design, Space
from netopt.evaluation.final.final_check import FinalCheck
from netopt.evaluation.judge import Judge
from netopt.evaluation.loading_judges import UNTIL_MISS, Extent
from netopt.evaluation.solution import Probed
from netopt.model import Problem
from netopt.model.outcome import GIVEN, Outcome, all_choices

# A work helps if, without it, some limit is missed by this factor and so many metres more.
_WORSE, _ACCURACY = 1.01, 1e-3
# Storage puts off a shortage, so designs are compared for this many times as long as one holds.
_TIMES_AS_LONG = 2
# The trials without works take this share of the search's solves, but are never fewer than this.
_TRIAL_SHARE, _LEAST_TRIALS = 0.1, 12
_UNCHECKED = "Not every work of the closest design was shown to help. Allow more time for that."


def _undone(
    space: Space, design: Design, is_as_close: Callable[[Design], bool]
) -> Iterator[Design]:
    """Undo the works that `is_as_close` allows: all at once, or else by halves, costliest first.

    It yields the design after each step.
    """
    costs = space.costs[np.arange(len(space)), design]
    is_free = space.costs[np.arange(len(space)), space.as_built] == 0
    free = np.where(is_free, space.as_built, space.cheapest)
    works = np.flatnonzero((costs > 0) & (space.costs.min(axis=1) == 0))
    batches = [works[np.argsort(-costs[works], kind="stable")]] if len(works) else []
    while batches:
        batch, trial = batches.pop(0), design.copy()
        trial[batch] = free[batch]
        if is_as_close(trial):
            design = trial
            yield design
        elif len(batch) > 1:
            batches += np.array_split(batch, 2)


class _Comparison:
    """Tells whether a design is as close as a result's. Out of budget, it raises `SolveError`."""

    def __init__(self, judge: Judge, closest: Design, outcome: Outcome, seconds: float) -> None:
        self._judge, self._closest = judge, closest
        self._check = deadline(seconds, "out of time")
        problem = judge.problem
        # With other works, a pump may be off at other hours.
        sets = (own for own in problem.case_sets.values() if own.last_hour)
        whole = {own.position: own.listed for own in sets if not has_too_many_hours(problem, own)}
        groups = [own for own in tight_groups(problem, outcome) if own.loading not in whole]
        groups += [group for listed in whole.values() for group in listed]
        failing = failing_groups(problem, outcome)
        groups += [own for own in failing if own._replace(places=None) not in groups]
        self._extent = Extent(groups=tuple(groups))
        trials = _TRIAL_SHARE * outcome.evaluations / judge.solves_in(self._extent)
        self._trials_left = max(trials, _LEAST_TRIALS)
        self._most: Floats | None = None

    def _misses(self, design: Design) -> Floats:
        """The miss of each limit, and last the whole violation, which counts those cut off."""
        pipework = self._judge.problem.space.pipework(design)
        solution = self._judge.solve(pipework, None, None, design, self._check, self._extent)
        self._check()
        whole = capped_violation(solution) if solution.states else math.nan
        return np.append(np.clip(-solution.margins, 0, GREATEST_MISS), whole)

    def __call__(self, design: Design) -> bool:
        self._trials_left -= 1
        if self._trials_left < 0:
            raise SolveError("out of solves")
        if self._most is None:
            misses = self._misses(self._closest)
            self._most = np.where(misses == 0, 0, _WORSE * misses + _ACCURACY)
        return bool((self._misses(design) <= self._most).all())


def without_idle_works(outcome: Outcome, problem: Problem) -> Outcome:
    """A search's outcome, less the works of its closest design that help no limit for good."""
    actions = [own.action for own in outcome.pipes.values()]
    may_have_works = problem.devices or not set(actions) <= {"keep", "omit"}
    is_closest = outcome.misses and outcome.method != GIVEN and outcome.stopped_by != "interrupt"
    if not (is_closest and may_have_works) or any(own.is_binding for own in problem.measures):
        return outcome
    if problem.objective.goal is not None:  # a work may serve the goal
        return outcome
    seconds = seconds_for_report(outcome.time_limit)
    judge = judge_of(past_failures(problem, outcome, _TIMES_AS_LONG))
    space = judge.problem.space
    design = closest = design_of(space, all_choices(outcome))
    unchecked = evolve(outcome, warnings=(*outcome.warnings, _UNCHECKED))
    try:
        for step in _undone(space, closest, _Comparison(judge, closest, outcome, seconds / 2)):
            design = step
    except SolveError:
        outcome = unchecked
    if design is closest:
        return outcome
    check = deadline(seconds, "out of time")
    failing = {own.loading: own for own in failing_groups(judge.problem, outcome)[::-1]}
    probed = [Probed(own, 0.0) for own in failing.values()]
    final = FinalCheck(judge_of(problem), design, check, UNTIL_MISS, probed=probed)
    hydraulics = final.hydraulics()
    sustained = {own.name for own in problem.loadings if own.sustained}
    missed = {(own.limit, own.at, own.loading) for own in outcome.misses}
    steady = (own for own in hydraulics["misses"] if own.loading not in sustained)
    is_worse = any((own.limit, own.at, own.loading) not in missed for own in steady)
    if is_worse or not hydraulics["misses"]:
        return unchecked
    hydraulics["warnings"] = outcome.warnings
    return evolve(outcome, **pipes_and_devices(space, design), **hydraulics)

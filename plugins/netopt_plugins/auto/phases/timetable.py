"""A plan as a work and a phase for each entry, and the runs of its phases."""

from typing import NamedTuple

import numpy as np
from attrs import evolve

from netopt.model import Problem
from netopt.plugin import Design, Ints, Run
from netopt_plugins.numerics.problem_cache import once_per_problem


class Plan(NamedTuple):
    """By entry: the option that it has in the end, and the phase in which it gets that."""

    works: Design
    phases: Ints

    def with_work(self, entry: int, option: int, phase: int) -> "Plan":
        changed = Plan(self.works.copy(), self.phases.copy())
        changed.works[entry], changed.phases[entry] = option, phase
        return changed


class Timetable(NamedTuple):
    """Turns plans into designs. `built[n]` is `Space.in_phase(n)`.

    `options` is by entry, work and phase. An entry that cannot wait has its first phase for all.
    `idle` is what an entry has before its work.
    """

    built: Ints
    phases: Ints
    options: Ints
    idle: Design

    def design_of(self, plan: Plan) -> Design:
        return np.asarray(self.options[np.arange(len(self.idle)), plan.works, plan.phases])

    def plan_of(self, design: Design) -> Plan:
        own = np.arange(len(design)), design
        return Plan(self.built[-1][own], self.phases[own])

    def in_phase(self, plan: Plan, phase: int) -> Design:
        """The works that are built by this phase, as a design of its run."""
        return np.asarray(self.built[phase][np.arange(len(self.idle)), self.design_of(plan)])


@once_per_problem
def timetable_of(run: Run) -> Timetable:
    space, count = run.space, len(run.problem.phases)
    built = np.array([space.in_phase(n) for n in range(count)])
    phases = (built != built[-1]).sum(axis=0)
    options = np.zeros((len(space), built.max() + 1, count), np.int64)
    entries, offered = np.nonzero(np.isfinite(space.costs))
    for phase in range(count):  # each also fills in the later phases, until those have their own
        own = phases[entries, offered] == phase
        options[entries[own], built[-1][entries[own], offered[own]], phase:] = offered[own, None]
    return Timetable(built, phases, options, built[0][np.arange(len(space)), phases.argmax(axis=1)])


@once_per_problem
def _problems(run: Run) -> list[Problem]:
    return [run.problem.in_phase(n) for n in range(len(run.problem.phases))]


@once_per_problem
def _without_goal(run: Run) -> list[Problem]:
    if run.problem.objective.goal is None:
        return _problems(run)
    return [
        evolve(own, objective=evolve(own.objective, maximize=None, minimize=None))
        for own in _problems(run)
    ]


def phase_runs(run: Run, with_goal: bool = False) -> list[Run]:
    """A run of each phase alone."""
    return list(map(run.related, (_problems if with_goal else _without_goal)(run)))

"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) on a population of designs.

Each core first anneals several founders from different starts. Then, over a few rounds, the cores
rework regions of them, and after each round only the better ones go on. A descent ends the run.
"""

from typing import ClassVar, cast

import numpy as np
from attrs import evolve, field, frozen, validators

from netopt.plugin import Design, Evaluation, Ints, Run, hookimpl
from netopt_plugins.features import ALL_FEATURES
from netopt_plugins.improvers.annealing.descent import descend
from netopt_plugins.improvers.annealing.island import Island
from netopt_plugins.improvers.annealing.measured import (
    UNMEASURED_SHARE,
    Unmeasured,
    anneal_measured,
)
from netopt_plugins.improvers.annealing.planning import Plan, plan_for
from netopt_plugins.numerics.budget_progress import BudgetProgress

# Where in the budget the founding ends; then where each round ends, and how many designs it takes.
_FOUNDING_END = 0.38
_ROUNDS = ((0.54, 10), (0.7, 6), (0.85, 3), (0.995, 1))
# How many of the best designs so far are asked on which pipes they differ.
_ELITE = 10
_DESCENT_SOLVES_PER_PIPE = 20


@frozen
class Annealing:
    """Simulated annealing on predicted moves, with restarts and recombination across cores.

    It uses the run's whole budget. With none, it takes `evaluations` solves, or a number that suits
    the problem's size. It predicts the moves of `window` pipes at a time, or of up to 1,024
    where a loading has many cases or a large network is renewed.
    """

    name: ClassVar[str] = "annealing"
    understands: ClassVar[tuple[str, ...]] = ALL_FEATURES
    evaluations: int | None = field(default=None, validator=validators.optional(validators.ge(1)))
    window: int = field(default=64, validator=[validators.ge(2), validators.le(1024)])

    def improve(self, run: Run, design: Design) -> Design | None:
        start = run.evaluate(design)
        start = start if start.solution.states else run.evaluate(run.space.largest)
        if start.solution.states and (run.space.counts > 1).any():
            if "measures" in run.features:
                self._search_measured(run, start)
            else:
                self._finish(run, start, self._search(run, start))
        return run.best.design if run.best and run.best.feasible else None

    def _search_measured(self, run: Run, start: Evaluation) -> None:
        plain = cast(Run, Unmeasured(run, UNMEASURED_SHARE))
        first = self.evaluations and max(round(UNMEASURED_SHARE * self.evaluations), 1)
        evolve(self, evaluations=first)._search(plain, plain.evaluate(start.design))
        rest = self.evaluations and (1 - UNMEASURED_SHARE) * self.evaluations
        anneal_measured(run, (plain.best or start).design, rest)
        descend(run, BudgetProgress(run, evaluations=_DESCENT_SOLVES_PER_PIPE * len(run.space)))

    def _search(self, run: Run, start: Evaluation) -> Plan:
        plan = plan_for(run, start, self.evaluations)
        pace, jobs, width = plan.pace, plan.jobs, self.window

        def until(end: float) -> dict[str, float]:
            share = max(end * (1 - plan.descent_share) - pace.done, 1e-9)
            return {"seconds": share * pace.seconds, "evaluations": share * pace.evaluations}

        def found(own: Run, first: Evaluation | None) -> list[Evaluation]:
            return Island(own, start, width).found(first)

        def breed(own: Run, task: tuple[list[Evaluation], Ints]) -> list[Evaluation]:
            population, disputed = task
            return Island(own, population[0], width).breed(population, disputed)

        firsts = [start, *[None] * (jobs - 1)]
        groups = run.parallel(found, firsts, **until(_FOUNDING_END if plan.breeds else 1))
        population = [founder for group in groups for founder in group or ()]
        elite: list[Evaluation] = []
        for end, size in _ROUNDS if plan.breeds else ():
            population = _fittest([*population, run.best or start], size)
            elite = _fittest([*population, *elite], _ELITE)
            groups = run.parallel(breed, [(population, _disputed(elite))] * jobs, **until(end))
            lines = zip(population, *filter(None, groups), strict=True)
            population = [min(line, key=lambda own: own.rank) for line in lines]
        return plan

    def _finish(self, run: Run, start: Evaluation, plan: Plan) -> None:
        """Descend, and polish with what is left. A limit of the run's ends that, as its reason."""
        while True:
            descend(
                run,
                BudgetProgress(run, evaluations=plan.descent_solves) if plan.ends_itself else None,
            )
            best = run.best or start
            if plan.ends_itself:
                return
            Island(run, best, self.window).polish(best.rank)
            if (run.best or start).rank == best.rank:
                return


def _fittest(designs: list[Evaluation], count: int) -> list[Evaluation]:
    distinct = {own.design.tobytes(): own for own in designs}
    return sorted(distinct.values(), key=lambda own: own.rank)[:count]


def _disputed(designs: list[Evaluation]) -> Ints:
    """The pipes that differ between some of these."""
    return np.flatnonzero(np.ptp([own.design for own in designs], axis=0))


@hookimpl
def netopt_strategies() -> list[type]:
    return [Annealing]

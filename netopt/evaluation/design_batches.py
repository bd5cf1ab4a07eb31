"""Solves and judges many designs at once, with a solver's `solve_many`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.evaluation.cases.case import rows_per_batch
from netopt.evaluation.designs.space import lay_many
from netopt.evaluation.judge import Judge
from netopt.evaluation.loading_judges import Check, JudgedRows
from netopt.evaluation.solution import ROUNDING, Solution
from netopt.evaluation.warm_solves import WarmSolves
from netopt.hydraulics.system import Pipework, State

# Fewer designs are solved sooner one by one.
_LEAST_DESIGNS = 8
# Lanes stand idle at the end of each batch of periods, so such a batch is large.
_PERIODS_PER_BATCH = 256


class JudgedDesigns(NamedTuple):
    """The results of many designs, one in each row.

    `running` has a column for each part of `Running`. Unless a row `is_valid`, its design must be
    solved alone.
    """

    pipework: Pipework
    capital: Floats
    states: Sequence[State]
    margins: Floats
    least_margin: Floats
    shortfall: Floats
    running: Floats
    is_valid: Bools

    def solutions(self) -> Iterator[Solution]:
        """Each design's solution, without measures."""
        pipeworks = map(Pipework, *self.pipework)
        states = zip(*(map(State, *own) for own in self.states), strict=True)
        head_loss, pumping, terms = self.running.T.tolist()
        numbers = self.least_margin.tolist(), self.shortfall.tolist(), head_loss, pumping
        solutions = map(Solution, pipeworks, states, self.margins, *numbers)
        if not any(terms):
            return solutions
        return (own._replace(term_cost=x) for own, x in zip(solutions, terms, strict=True))


def batch_size(judge: Judge, warm: WarmSolves, count: int) -> int:
    """How many of so many designs to judge at once, or 0 if they must be judged one by one.

    That is so where a loading has many cases other than the steps of one period, where devices or
    ratings change the problem from design to design, and where a measure has a limit or a period.
    """
    problem = judge.problem
    has_other_networks = problem.problem.devices or problem.problem.phases
    if count < _LEAST_DESIGNS or problem.ratings or has_other_networks or warm.limits_measures:
        return 0
    if (problem.has_cases and judge.measuring) or not all(
        own.has_lanes for own in judge.loadings()
    ):
        return 0
    return _PERIODS_PER_BATCH if problem.has_cases else rows_per_batch(problem.systems[0])


def judge_designs(
    judge: Judge, designs: Ints, near: Solution | None = None, check: Check | None = None
) -> JudgedDesigns:
    """Solve these designs, from cold starts or from `near`. The `batch_size` must not be 0."""
    pipework, capital = lay_many(judge.problem.space, designs)
    parts: list[JudgedRows] = [
        own.solve_many(pipework, near.states[position] if near and near.states else None, check)
        for position, own in enumerate(judge.loadings())
    ]
    states, margins, leasts, running, valid = zip(*parts, strict=True)
    table, least = margins[0] if len(parts) == 1 else np.hstack(margins), np.min(leasts, axis=0)
    shortfall = np.where(least >= -ROUNDING, 0.0, -np.minimum(table, 0).sum(axis=1))
    is_valid = np.all(valid, axis=0) & ~np.isnan(least)
    return JudgedDesigns(
        pipework, capital, states, table, least, shortfall, np.sum(running, axis=0), is_valid
    )

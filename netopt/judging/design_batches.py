"""Solves and judges many designs at once, with a solver's `solve_many`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.cases.case import rows_per_batch
from netopt.designs.space import lay_many
from netopt.hydraulics.system import Pipework, State
from netopt.judging.judge import Judge
from netopt.judging.loading_judges import JudgedRows, OneCase
from netopt.judging.solution import ROUNDING, Solution
from netopt.judging.warm_solves import WarmSolves

# Fewer designs are solved sooner one by one.
_LEAST_DESIGNS = 8


class JudgedDesigns(NamedTuple):
    """The results of many designs, one in each row. Those that do not `hold` must be solved singly.

    `running` has the costs of head loss and of pumping.
    """

    pipework: Pipework
    capital: Floats
    states: Sequence[State]
    margins: Floats
    least_margin: Floats
    shortfall: Floats
    running: Floats
    hold: Bools

    def solution(self, row: int) -> Solution:
        """One design's solution, without measures, in arrays of its own."""
        diameters, roughness = self.pipework
        return Solution(
            Pipework(diameters[row].copy(), roughness[row].copy()),
            tuple(State(f[row].copy(), h[row].copy(), s[row].copy()) for f, h, s in self.states),
            self.margins[row].copy(),
            float(self.least_margin[row]),
            float(self.shortfall[row]),
            *self.running[row].tolist(),
        )


def batch_size(judge: Judge, warm: WarmSolves, count: int) -> int:
    """How many of so many designs to judge at once, or 0 if they must be judged one by one.

    That is so where a loading has many cases, which then share the lanes, where devices or ratings
    change the problem from design to design, and where a measure has a limit.
    """
    problem = judge.problem
    if count < _LEAST_DESIGNS or problem.has_cases or problem.ratings or problem.problem.devices:
        return 0
    has_lanes = not warm.limits_measures and all(
        isinstance(own, OneCase) and own.has_lanes for own in judge.loadings()
    )
    return rows_per_batch(problem.systems[0]) if has_lanes else 0


def judge_designs(judge: Judge, warm: WarmSolves, designs: Ints) -> JudgedDesigns:
    """Solve these designs from cold starts, for a judge whose `batch_size` is not 0.

    A design that is very near a limit does not hold, so that the single solver has the last word.
    """
    pipework, capital = lay_many(judge.problem.space, designs)
    parts: list[JudgedRows] = [
        own.solve_many(pipework) for own in judge.loadings() if isinstance(own, OneCase)
    ]
    states, margins, leasts, running, hold = zip(*parts, strict=True)
    table, least = margins[0] if len(parts) == 1 else np.hstack(margins), np.min(leasts, axis=0)
    shortfall = np.where(least >= -ROUNDING, 0.0, -np.minimum(table, 0).sum(axis=1))
    is_sure = np.all(hold, axis=0) & warm.are_sure(pipework, states, table)
    return JudgedDesigns(
        pipework, capital, states, table, least, shortfall, np.sum(running, axis=0), is_sure
    )

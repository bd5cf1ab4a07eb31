"""Scores batches of designs for the `Evaluator`, with no budget and no record of the best."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from netopt.arrays import Floats, Ints
from netopt.judging.judge import Judge
from netopt.judging.solution import Solution
from netopt.judging.warm_solves import WarmSolves


class Scores(NamedTuple):
    """The costs, violations and measures of D designs, as an `Evaluator` returns them.

    For a single design, the first axis is left out. `heads`, `flows` and `margins` are None unless
    `details` were asked for. They are NaN where a design does not solve.

    Attributes
    ----------
    cost
        Shape (D,). The whole objective, whether or not the design is feasible.
    shortfall
        Shape (D,), in m. The sum of the violations: 0 if the design is feasible, and infinite if it
        does not solve.
    measures
        Shape (D, measures), in the order of the evaluator's `measures`.
    heads
        Shape (D, loadings, N), in m, in the order of its `nodes`. Of a loading's tightest case.
    flows
        Shape (D, loadings, L), in m³/s, in the order of its `links`. Of the same case.
    margins
        Shape (D, C), in m, in the order of its `checks`. The worst over a loading's cases.
    """

    cost: Floats
    shortfall: Floats
    measures: Floats
    heads: Floats | None = None
    flows: Floats | None = None
    margins: Floats | None = None

    def only(self) -> "Scores":
        """The scores of the first design, without the axis of designs."""
        parts: list[Any] = [None if part is None else part[0] for part in self]
        return Scores(*parts)

    def followed_by(self, others: Sequence["Scores"]) -> "Scores":
        """These scores joined with those of later batches."""
        columns = zip(self, *others, strict=True)
        parts: list[Any] = [None if own[0] is None else np.concatenate(own) for own in columns]
        return Scores(*parts)


def _blank_details(judge: Judge, count: int) -> list[Floats]:
    graph, loadings = judge.problem.tree.graph, len(judge.problem.systems)
    shapes = [
        (loadings, graph.node_count),
        (loadings, graph.link_count),
        judge.problem.checks.shape,
    ]
    return [np.full((count, *shape), np.nan) for shape in shapes]


class Scorer:
    """Scores designs one after another, from warm starts where that is safe.

    A design's feasibility and cost never depend on the designs before it.
    """

    def __init__(self, judge: Judge) -> None:
        self.judge, problem = judge, judge.problem
        self._warm = warm = WarmSolves(problem)
        self._is_warm = warm.has_one_state and not (
            problem.has_cases or problem.problem.has_running_costs or warm.limits_measures
        )
        self._latest: Solution | None = None

    def score(self, designs: Ints, details: bool) -> Scores:
        judge, lay, warm = self.judge, self.judge.problem.space.lay, self._warm
        costs, shortfalls = [], []
        measures = np.full((len(designs), len(judge.problem.terms)), np.nan)
        arrays = _blank_details(judge, len(designs)) if details else []
        for row, design in enumerate(designs):
            pipework, capital = lay(design)
            solution = judge.solve(pipework, near := self._latest, None, design)
            if near and not (warm.surely_feasible(solution) or warm.surely_misses(solution)):
                solution = judge.solve(pipework, None, None, design)
            self._latest = solution if self._is_warm and solution.states else None
            costs.append(judge.total_cost(capital, solution))
            shortfalls.append(solution.shortfall)
            if solution.measures:
                measures[row] = solution.measures
            if details and solution.states:
                flows, heads, _ = zip(*solution.states, strict=True)
                arrays[0][row], arrays[1][row], arrays[2][row] = heads, flows, solution.margins
        return Scores(np.array(costs), np.array(shortfalls), measures, *arrays)

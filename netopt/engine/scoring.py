"""Judges designs one after another, with no budget and no memory of the best."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from netopt.arrays import Floats, Ints
from netopt.judging.judge import Judge
from netopt.judging.solution import Solution
from netopt.judging.warm_solves import WarmSolves


class Scores(NamedTuple):
    """The first axis goes by design; for a single design it is left out.

    `shortfall` is 0 where the design holds, the metres missed where not, and infinite where it
    does not solve. `measures` go by the evaluator's.

    Only with `details` are there `heads[loading, node]`, `flows[loading, link]`
    and `margins[check]`, in SI units. For a loading of many cases, they are the tightest case's
    heads and flows, and the worst margins.
    """

    cost: Floats
    shortfall: Floats
    measures: Floats
    heads: Floats | None = None
    flows: Floats | None = None
    margins: Floats | None = None

    def only(self) -> "Scores":
        parts: list[Any] = [None if part is None else part[0] for part in self]
        return Scores(*parts)

    def followed_by(self, others: Sequence["Scores"]) -> "Scores":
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
    """Whether a design holds, and its cost, never depend on the designs before it."""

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

"""Scores batches of designs for the `Evaluator`, with no budget and no record of the best."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.evaluation.design_batches import batch_size, judge_designs
from netopt.evaluation.designs.space import Design
from netopt.evaluation.final.final_check import LawCheck
from netopt.evaluation.judge import Judge
from netopt.evaluation.solution import Solution
from netopt.evaluation.warm_solves import WarmSolves
from netopt.hydraulics.system import State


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


def _blank_scores(judge: Judge, count: int, details: bool) -> Scores:
    problem, graph = judge.problem, judge.problem.tree.graph
    shapes = [(), (), (len(problem.measures),)]
    if details:
        loadings = len(problem.systems)
        shapes += [
            (loadings, graph.node_count),
            (loadings, graph.link_count),
            problem.constraints.shape,
        ]
    return Scores(*(np.full((count, *shape), np.nan) for shape in shapes))


def _write_details(scores: Scores, rows: Any, states: Sequence[State], margins: Floats) -> None:
    if scores.heads is not None and scores.flows is not None and scores.margins is not None:
        scores.margins[rows] = margins
        for loading, (flows, heads, _) in enumerate(states):
            scores.heads[rows, loading], scores.flows[rows, loading] = heads, flows


class Scorer:
    """Scores designs in the solver's lanes, or else one by one, warm where that is safe.

    A design's feasibility and cost never depend on the other designs. Unless the solver
    `is_trusted`, each of its states is tested against the laws of hydraulics.
    """

    def __init__(self, judge: Judge, is_trusted: bool) -> None:
        self.judge, problem = judge, judge.problem
        self._check_laws = None if is_trusted else LawCheck(judge.solver)
        self._warm = warm = WarmSolves(problem)
        self._is_warm = warm.has_one_state and not (
            problem.has_cases or problem.problem.has_running_costs or warm.has_unknown_error
        )
        self._latest: Solution | None = None
        # Measures of the water that neither bind nor cost are computed for a whole batch at once.
        binds = (
            problem.budgets or problem.goal_price or any(c.is_binding for c, _ in problem.measures)
        )
        self._only_meters = bool(judge.measuring and not (judge.measuring.needs_cases or binds))

    def score(self, designs: Ints, details: bool) -> Scores:
        scores = _blank_scores(self.judge, len(designs), details)
        is_scored = np.zeros(len(designs), bool)
        size = batch_size(self.judge, self._warm, len(designs))
        if self._check_laws and self.judge.problem.has_cases:  # a batch does not show each step
            size = 0
        for first in range(0, len(designs), size) if size else ():
            is_scored[first : first + size] = self._score_batch(
                designs, slice(first, first + size), scores
            )
        for row in np.flatnonzero(~is_scored).tolist():
            self._write(scores, row, *self._solve(designs[row]))
        return scores

    def _score_batch(self, designs: Ints, rows: slice, scores: Scores) -> Bools:
        """Score these rows at once, and return which of them need no further solve."""
        judge, batch = self.judge, judge_designs(self.judge, designs[rows])
        if self._check_laws:
            for solution in compress(batch.solutions(), batch.is_valid):
                for system, state in zip(judge.problem.systems, solution.states, strict=True):
                    self._check_laws.of_state(system, solution.pipework, state)
        # Very near a limit, a design is solved again alone.
        are_sure = self._warm.are_sure(batch.pipework, batch.states, batch.margins)
        is_settled = batch.is_valid & are_sure
        if (judge.measuring or judge.problem.budgets) and not self._only_meters:
            for row, solution in compress(enumerate(batch.solutions()), is_settled):
                measured = judge.measured(designs[rows.start + row], solution)
                self._write(scores, rows.start + row, batch.capital[row], measured)
        else:
            scores.cost[rows] = judge.total_cost(batch.capital, batch.running.sum(axis=1))
            scores.shortfall[rows] = batch.shortfall
            _write_details(scores, rows, batch.states, batch.margins)
            for n, values in judge.metered(batch.states).items():
                scores.measures[rows, n] = values
        return is_settled

    def _solve(self, design: Design) -> tuple[float, Solution]:
        """One design's capital cost and solution."""
        judge, warm = self.judge, self._warm
        pipework, capital = judge.problem.space.lay(design)
        solution = judge.solve(pipework, near := self._latest, self._check_laws, design)
        if near and not (warm.surely_feasible(solution) or warm.surely_misses(solution)):
            solution = judge.solve(pipework, None, self._check_laws, design)
        self._latest = solution if self._is_warm and solution.states else None
        return capital, solution

    def _write(self, scores: Scores, row: int, capital: float, solution: Solution) -> None:
        scores.cost[row] = self.judge.total_cost(capital, solution.running_cost)
        scores.shortfall[row] = solution.shortfall
        if solution.measures:
            scores.measures[row] = solution.measures
        if solution.states:
            _write_details(scores, row, solution.states, solution.margins)
        else:
            for table in scores[3:]:
                if table is not None:
                    table[row] = np.nan

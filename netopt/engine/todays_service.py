"""Simulates a network as it is built, to find the places that miss a problem's limits today."""

from typing import NamedTuple

import numpy as np

from netopt.engine.preparation import judge_of
from netopt.judging.solution import Case
from netopt.judging.violations import Violations
from netopt.model import Problem
from netopt.model.outcome import Margin


class TodaysService(NamedTuple):
    """How the network as built serves: its `misses`, each in its worst case.

    `lowest_pressures` has each node's least, whether or not it draws water then. `failure` says why
    the simulation ended early, if it did.
    """

    misses: tuple[Margin, ...]
    lowest_pressures: dict[str, float]
    failure: str


def todays_service(problem: Problem) -> TodaysService:
    """Solve the problem's network as built, with the same arithmetic as a design run."""
    judge = judge_of(problem)
    space, graph = judge.problem.space, judge.problem.tree.graph
    violations, lowest = Violations(judge.problem), np.full(graph.node_count, np.inf)

    def watch(case: Case) -> None:
        violations(case)
        np.minimum(lowest, case.state.heads - graph.elevations, out=lowest)

    is_solved = judge.solve(space.pipework(space.as_built), None, watch).states
    pressures = dict(zip(graph.node_ids, lowest.tolist(), strict=True))
    return TodaysService(violations.misses(), pressures, "" if is_solved else judge.last_failure)

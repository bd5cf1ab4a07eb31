"""Estimates which options of each pipe have a high enough pressure rating."""

import numpy as np

from netopt.plugin import Floats, Run
from netopt_plugins.auto.estimates.adjoint.solved_cases import SolvedCases
from netopt_plugins.auto.estimates.efficient_steps import EfficientSteps, efficient_steps, steps_by


def excess_pressures(run: Run, solved: SolvedCases) -> Floats:
    """By decided pipe and option: how far the highest pressure at its ends is above the rating."""
    graph, (_, owners, links, _) = run.tree.graph, run.space.members
    highest = np.full(graph.node_count, -np.inf)
    for case in (case for cases in solved.cases for case in cases):
        np.maximum(highest, case.state.heads, out=highest)
    pressures, by_pipe = highest - graph.elevations, np.zeros(len(run.space.ratings))
    np.maximum.at(
        by_pipe, owners, np.maximum(pressures[graph.starts[links]], pressures[graph.ends[links]])
    )
    return np.asarray(np.maximum(by_pipe[:, None] - run.space.ratings, 0))


def rated_steps(run: Run, solved: SolvedCases) -> EfficientSteps:
    """The steps between the efficient options, among those whose rating is high enough."""
    if "ratings" not in run.features:
        return efficient_steps(run)
    is_too_weak = excess_pressures(run, solved) > 0
    costs = run.space.costs.copy()
    costs[: len(is_too_weak), : is_too_weak.shape[1]][is_too_weak] = np.inf
    return steps_by(costs, run.space.counts)

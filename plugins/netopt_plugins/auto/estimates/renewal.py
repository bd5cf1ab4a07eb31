"""Tells whether a problem is a renewal, and which of its pipes are then worth changing."""

import numpy as np

from netopt.plugin import Bools, Design, Evaluation, Ints, Run, Status
from netopt_plugins.numerics.problem_cache import once_per_problem

_LEAST_KEPT_SHARE = 0.8
# Beside its works, a search of a large renewal looks at this many pipes.
_CANDIDATES = 96
# The noise in their ranking, in natural logarithms.
_SPREAD = 0.5


@once_per_problem
def may_be_kept(run: Run) -> Bools:
    """For each decided pipe, whether it may stay as it is."""
    return np.array([any(own.action == "keep" for own in row) for row in run.space.options], bool)


def works_of(run: Run, design: Design) -> Bools:
    """For each decided pipe, whether the design pays for it though it has a free option."""
    costs = run.space.costs
    return np.asarray((costs[np.arange(len(design)), design] > 0) & (costs.min(axis=1) == 0))


def is_renewal(run: Run) -> bool:
    """Whether nearly every decided pipe may be kept."""
    return bool(may_be_kept(run).sum() >= _LEAST_KEPT_SHARE * len(run.space))


def is_large_renewal(run: Run) -> bool:
    return is_renewal(run) and len(run.space) > _CANDIDATES


def pipes_worth_changing(run: Run, now: Evaluation) -> Ints:
    """All pipes or, in a large renewal, the works and the pipes that lose most head for a price.

    No work gains more head anywhere than its pipe now loses.
    """
    space, graph = run.space, run.tree.graph
    if not is_large_renewal(run):
        return np.arange(len(space))
    losses = np.zeros(len(space))
    for _, heads, status in now.solution.states:
        drops = np.abs(heads[graph.starts] - heads[graph.ends])
        losses = np.maximum(losses, space.totals(np.where(status == Status.CLOSED, 1.0, drops)))
    prices = np.where(space.costs > 0, space.costs, np.inf).min(axis=1)
    score = np.log(losses / prices + 1e-300) + _SPREAD * run.rng.gumbel(size=len(space))
    is_work = now.design != space.cheapest
    order = np.argsort(-np.where(is_work, np.inf, score), kind="stable")
    return order[: _CANDIDATES + is_work.sum()]

"""Whether a problem is one of mending what stands, and which pipes may then be worth a work."""

import numpy as np

from netopt.plugin import Evaluation, Ints, Run, Status
from netopt_plugins.numerics.caching import once_per_problem

_LEAST_KEPT_SHARE = 0.8
# By how much chance upsets the order of merit, in natural logarithms.
_SPREAD = 0.5


@once_per_problem
def is_renewal(run: Run) -> bool:
    """Nearly every open pipe may be kept."""
    keepable = sum(any(option.action == "keep" for option in row) for row in run.space.options)
    return keepable >= _LEAST_KEPT_SHARE * len(run.space)


def worth_working_on(run: Run, now: Evaluation, count: int) -> Ints:
    """The pipes that are worked on, and so many more: mostly those that lose most for a price.

    No work gains more head anywhere than its pipe now loses.
    """
    space, graph = run.space, run.tree.graph
    losses = np.zeros(len(space))
    for _, heads, status in now.solution.states:
        drops = np.abs(heads[graph.starts] - heads[graph.ends])
        losses = np.maximum(losses, space.totals(np.where(status == Status.CLOSED, 1.0, drops)))
    prices = np.where(space.costs > 0, space.costs, np.inf).min(axis=1)
    merit = np.log(losses / prices + 1e-300) + _SPREAD * run.rng.gumbel(size=len(space))
    is_work = now.design != space.cheapest
    return np.argsort(-np.where(is_work, np.inf, merit), kind="stable")[: count + is_work.sum()]

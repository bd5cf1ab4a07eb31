"""The `commodities` lower bound: a Lagrangian relaxation, and then branching on sizes.

The water that each junction draws is a commodity, which flows to it from the sources. On its way it
may lose no more head than the junction can spare. That limit gets a multiplier λ, and the
commodity's conservation at each node gets a multiplier π. The problem then separates into one small
subproblem for each edge (`kernel`), and their sum is a lower bound (`dual_function`).

Subgradient ascent raises the bound (`subgradient`). With time to spare, the options of the edge
whose choice varied most are split in two, and the ascent is repeated for each half. Only the case
of greatest demand is used.
"""

import heapq
import math
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import ClassVar, NamedTuple

import numpy as np
from attrs import field, frozen, validators

from netopt.plugin import Floats, Run, hookimpl
from netopt_plugins.bounds.branching_scope import why_no_branching
from netopt_plugins.bounds.commodities.bridge_reduction import reduce_bridges
from netopt_plugins.bounds.commodities.dual_function import DualFunction
from netopt_plugins.bounds.commodities.subgradient import Ascent, AscentResult
from netopt_plugins.bounds.merged_links import MergedNetwork, merged_network
from netopt_plugins.bounds.steady_cases import cost_above_all_designs, steady_cases, why_no_bound
from netopt_plugins.bounds.work_limit import WorkLimit
from netopt_plugins.common.features import PIPE_FEATURES

_GROUNDS = "a Lagrangian relaxation that traces each junction's water back to the sources"
# The first and the last step size of an ascent.
_ROOT_RATES = (25.0, 0.1)
_BRANCH_RATES = (1.0, 0.08)
_ROOT_STEPS = 2500
_BRANCH_STEPS = 100
# Where `branching` will follow, a short ascent is enough.
_BRIEF_STEPS = 300
# The root may take this share of the work limit, which leaves time for its last, precise bound.
_ROOT_SHARE = 0.93
# An ascent of fewer steps is useless. A step's time grows with the pairs of commodities per edge.
_LEAST_STEPS = 20
_MICROSECONDS_PER_PAIR = 0.002
_MOST_BYTES = 400 * 1024**2


class _Branch(NamedTuple):
    """A node of the search tree. Its forbidden options have infinite `costs`."""

    bound: float
    order: int
    costs: Floats
    result: AscentResult


def _halves(network: MergedNetwork, branch: _Branch) -> list[Floats]:
    """Split the options of the edge whose choice varied most in cost during the ascent.

    Returns two tables of costs, each with one side forbidden, or none if no choice varied.
    """
    costs, shares = branch.costs, branch.result.options
    paid = shares * np.where(shares > 0, costs, 0.0)
    below, paid_below = np.cumsum(shares, axis=1), np.cumsum(paid, axis=1)
    straddling = np.abs(below * paid.sum(axis=1, keepdims=True) - paid_below)
    edge, cut = np.unravel_index(straddling.argmax(), straddling.shape)
    if straddling[edge, cut] <= 1e-9 * paid.sum():
        return []
    together, is_below = network.owners == network.owners[edge], np.arange(costs.shape[1]) <= cut
    return [np.where(together[:, None] & barred, np.inf, costs) for barred in (is_below, ~is_below)]


class _Search:
    """Best-first branch and bound on sizes, with a subgradient ascent for each branch.

    `rest` is the problem's fixed cost, which is added to each bound.
    """

    def __init__(
        self, run: Run, network: MergedNetwork, ascent: Ascent, limit: WorkLimit, rest: float
    ) -> None:
        self._run, self._network, self._ascent, self._limit = run, network, ascent, limit
        self._rest, self._order = rest, count()
        self._beyond_all = cost_above_all_designs(run) + run.problem.objective.fixed_cost
        self._pending: list[_Branch] = []

    def _add(self, costs: Floats, result: AscentResult, at_least: float) -> None:
        bound = max(result.bound + self._rest, at_least)
        heapq.heappush(self._pending, _Branch(bound, next(self._order), costs, result))

    def _report_bound(self, bound: float) -> bool:
        """Give the run this lower bound. Return whether a higher one would still be of use."""
        best = self._run.best
        cost = best.cost if best and best.feasible else math.inf
        bound = math.inf if bound > self._beyond_all else bound
        self._run.prove(bound, _GROUNDS)
        return bound < cost

    def bound_root(self, steps: int) -> None:
        """Run the first ascent, with every option allowed."""

        def progress(made: int, bound: float) -> float:
            if not self._report_bound(bound + self._rest):
                return 1.0
            return max(made / steps, self._limit.done / _ROOT_SHARE)

        ascent = self._ascent
        result = ascent.ascend(ascent.first_multipliers(), _ROOT_RATES, progress)
        self._add(ascent.dual.costs.copy(), result, -math.inf)
        self._report_bound(self._pending[0].bound)

    def branch(self) -> None:
        """Split the branch of lowest bound until the gap closes, or work or memory runs out."""
        ascent, first = self._ascent, self._pending[0]
        room = _MOST_BYTES // (first.result.multipliers.offsets.nbytes + 2 * first.costs.nbytes)
        while (
            self._report_bound(self._pending[0].bound)
            and self._limit.done < 1
            and len(self._pending) < room
        ):
            if not (halves := _halves(self._network, self._pending[0])):
                return
            parent = heapq.heappop(self._pending)
            for costs in halves:
                ascent.dual.costs[:] = costs
                result = ascent.ascend(
                    parent.result.multipliers, _BRANCH_RATES, self._branch_progress
                )
                self._add(costs, result, parent.bound)

    def _branch_progress(self, steps: int, _bound: float) -> float:
        return 1.0 if self._limit.done >= 1 else steps / _BRANCH_STEPS


@frozen
class Commodities:
    """A Lagrangian lower bound that traces each junction's water back to the sources.

    On a problem that `branching` takes, it makes only a few hundred steps, and does not branch.

    Parameters
    ----------
    most_junctions : int
        The most junctions that a network may have. Memory grows with the square of their number.
    """

    name: ClassVar[str] = "commodities"
    understands: ClassVar[tuple[str, ...]] = PIPE_FEATURES
    most_junctions: int = field(default=1500, validator=validators.ge(1))

    def rejects(self, run: Run) -> str | None:
        if run.tree.graph.junction_count > self.most_junctions:
            return (
                f"the network has more than {self.most_junctions:,} junctions; "
                "raise the option `most_junctions` to allow more"
            )
        return why_no_bound(run)

    def bound(self, run: Run) -> None:
        limit, space, best = WorkLimit(run), run.space, run.best
        cases = steady_cases(run)
        rest = run.problem.objective.fixed_cost
        cheapest = space.capital(space.cheapest)
        run.prove(cheapest + rest - 1e-12 * abs(cheapest + rest), "the price of the cheapest pipes")
        if not (cases and best and len(space)):
            return
        case = max(cases, key=lambda own: own.system.demands.sum())
        network = merged_network(run, case)
        states, reduction = best.solution.states, reduce_bridges(network)
        step = _MICROSECONDS_PER_PAIR * float((np.diff(reduction.spans) ** 2).sum())
        if not (states and limit.affords(_LEAST_STEPS * step)):
            return
        heads = np.clip(states[case.loading].heads, network.lowest, network.highest)
        heads[network.junctions :] = network.lowest[network.junctions :]
        spare = max(best.cost - rest - cheapest, 0.02 * abs(best.cost), 1e-9)
        with ThreadPoolExecutor(run.jobs) as pool:
            dual = DualFunction(network, reduction, heads, limit, (pool, run.jobs))
            ascent = Ascent(network, dual, spare)
            search = _Search(run, network, ascent, limit, rest)
            is_brief = not why_no_branching(run)
            search.bound_root(_BRIEF_STEPS if is_brief else _ROOT_STEPS)
            if not is_brief:
                search.branch()


@hookimpl
def netopt_strategies() -> list[type]:
    return [Commodities]

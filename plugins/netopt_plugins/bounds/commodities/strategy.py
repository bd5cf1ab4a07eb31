"""The bound by commodities, raised further by branching on the sizes that it mixes most."""

import heapq
import math
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import ClassVar, NamedTuple

import numpy as np
from attrs import field, frozen, validators

from netopt.plugin import Floats, Run, hookimpl
from netopt_plugins.bounds.commodities.branch_reduction import fold
from netopt_plugins.bounds.commodities.dual_function import Pricing
from netopt_plugins.bounds.commodities.subgradient import Ascent, Summit
from netopt_plugins.bounds.merged_links import Streets, streets_of
from netopt_plugins.bounds.size_limits import why_no_branching
from netopt_plugins.bounds.steady_cases import beyond_all_designs, steady_cases, why_no_bound
from netopt_plugins.bounds.work_limit import Allowance
from netopt_plugins.features import ALL_FEATURES

_GROUNDS = "tracing each junction's water to its source, with a price on the head that it loses"
_ROOT_RATES = (25.0, 0.1)
_BRANCH_RATES = (1.0, 0.08)
_ROOT_STEPS = 2500
_BRANCH_STEPS = 100
# Where `branching` will follow, a short climb is enough.
_BRIEF_STEPS = 300
# The root may take this share of the allowance, which leaves time for its last, exact sweep.
_ROOT_SHARE = 0.93
# With fewer steps than this, a climb gets nowhere. A step's time goes by pairs of commodities.
_LEAST_STEPS = 20
_MICROSECONDS_PER_PAIR = 0.002
_MOST_BYTES = 400 * 1024**2


class _Branch(NamedTuple):
    bound: float
    order: int
    costs: Floats
    summit: Summit


def _halves(streets: Streets, branch: _Branch) -> list[Floats]:
    """The costs with some sizes barred, on either side of the cut that the climb straddled most."""
    costs, shares = branch.costs, branch.summit.options
    paid = shares * np.where(shares > 0, costs, 0.0)
    below, paid_below = np.cumsum(shares, axis=1), np.cumsum(paid, axis=1)
    straddling = np.abs(below * paid.sum(axis=1, keepdims=True) - paid_below)
    street, cut = np.unravel_index(straddling.argmax(), straddling.shape)
    if straddling[street, cut] <= 1e-9 * paid.sum():
        return []
    together, is_below = streets.owners == streets.owners[street], np.arange(costs.shape[1]) <= cut
    return [np.where(together[:, None] & barred, np.inf, costs) for barred in (is_below, ~is_below)]


class _Search:
    def __init__(
        self, run: Run, streets: Streets, ascent: Ascent, allowance: Allowance, rest: float
    ) -> None:
        self._run, self._streets, self._ascent, self._allowance = run, streets, ascent, allowance
        self._rest, self._order = rest, count()
        self._beyond_all = beyond_all_designs(run) + run.problem.objective.fixed_cost
        self._open: list[_Branch] = []

    def _add(self, costs: Floats, summit: Summit, at_least: float) -> None:
        bound = max(summit.bound + self._rest, at_least)
        heapq.heappush(self._open, _Branch(bound, next(self._order), costs, summit))

    def _tell(self, bound: float) -> bool:
        """Says whether a higher bound would still be of use."""
        best = self._run.best
        cost = best.cost if best and best.feasible else math.inf
        bound = math.inf if bound > self._beyond_all else bound
        self._run.prove(bound, _GROUNDS)
        return bound < cost

    def climb_root(self, steps: int) -> None:
        def progress(made: int, bound: float) -> float:
            if not self._tell(bound + self._rest):
                return 1.0
            return max(made / steps, self._allowance.done / _ROOT_SHARE)

        ascent = self._ascent
        summit = ascent.climb(ascent.first_prices(), _ROOT_RATES, progress)
        self._add(ascent.pricing.costs.copy(), summit, -math.inf)
        self._tell(self._open[0].bound)

    def branch(self) -> None:
        ascent, first = self._ascent, self._open[0]
        room = _MOST_BYTES // (first.summit.prices.offsets.nbytes + 2 * first.costs.nbytes)
        while (
            self._tell(self._open[0].bound) and self._allowance.done < 1 and len(self._open) < room
        ):
            if not (halves := _halves(self._streets, self._open[0])):
                return
            parent = heapq.heappop(self._open)
            for costs in halves:
                ascent.pricing.costs[:] = costs
                summit = ascent.climb(parent.summit.prices, _BRANCH_RATES, self._branch_progress)
                self._add(costs, summit, parent.bound)

    def _branch_progress(self, steps: int, _bound: float) -> float:
        return 1.0 if self._allowance.done >= 1 else steps / _BRANCH_STEPS


@frozen
class Commodities:
    """Traces each junction's water back to the sources, and prices the head that it may lose.

    It takes networks of up to `most_junctions`, since its memory grows with their square.
    """

    name: ClassVar[str] = "commodities"
    understands: ClassVar[tuple[str, ...]] = ALL_FEATURES
    most_junctions: int = field(default=1500, validator=validators.ge(1))

    def rejects(self, run: Run) -> str | None:
        if run.tree.graph.junction_count > self.most_junctions:
            return f"it has more than {self.most_junctions:,} junctions"
        return why_no_bound(run)

    def bound(self, run: Run) -> None:
        allowance, space, best = Allowance(run), run.space, run.best
        cases = steady_cases(run)
        rest = run.problem.objective.fixed_cost
        cheapest = space.capital(space.cheapest)
        run.prove(cheapest + rest - 1e-12 * abs(cheapest + rest), "the price of the cheapest pipes")
        if not (cases and best and len(space)):
            return
        case = max(cases, key=lambda own: own.system.demands.sum())
        streets = streets_of(run, case)
        states, folding = best.solution.states, fold(streets)
        step = _MICROSECONDS_PER_PAIR * float((np.diff(folding.spans) ** 2).sum())
        if not (states and allowance.affords(_LEAST_STEPS * step)):
            return
        heads = np.clip(states[case.loading].heads, streets.lowest, streets.highest)
        heads[streets.junctions :] = streets.lowest[streets.junctions :]
        spare = max(best.cost - rest - cheapest, 0.02 * abs(best.cost), 1e-9)
        with ThreadPoolExecutor(run.jobs) as pool:
            pricing = Pricing(streets, folding, heads, allowance, (pool, run.jobs))
            ascent = Ascent(streets, pricing, spare)
            search = _Search(run, streets, ascent, allowance, rest)
            is_brief = not why_no_branching(run)
            search.climb_root(_BRIEF_STEPS if is_brief else _ROOT_STEPS)
            if not is_brief:
                search.branch()


@hookimpl
def netopt_strategies() -> list[type]:
    return [Commodities]

"""The bound that given prices prove, and the directions in which it rises."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from netopt.kernels import specialised
from netopt.plugin import Floats, Ints
from netopt_plugins.bounds.commodities.branch_reduction import Folding
from netopt_plugins.bounds.commodities.kernel import stall_for, sweep
from netopt_plugins.bounds.commodities.lagrangian_data import bridge_losses, market_of
from netopt_plugins.bounds.merged_links import Streets
from netopt_plugins.bounds.work_limit import Allowance

_ROUNDING = 1e-11
_LEAST_SHARED_WORK = 3e5
_MICROSECONDS_PER_WORK = 1.5e-3
_MICROSECONDS_PER_STEP = 150.0


class Prices(NamedTuple):
    """`heads`, which are λ, go by junction. `offsets` go by inner junction and commodity.

    A commodity's price at a node is its offset, less its λ times the head there in a good design.
    """

    offsets: Floats
    heads: Floats


class Pricing:
    """`heads` are that design's. A size is barred by an infinite entry of `costs`."""

    def __init__(
        self,
        streets: Streets,
        folding: Folding,
        heads: Floats,
        allowance: Allowance,
        threads: tuple[Executor, int],
    ) -> None:
        self._folding, self._heads, self._allowance = folding, heads, allowance
        self._market = market = market_of(streets, folding)
        self.costs = market.costs
        self._pool, self._work = threads[0], 0
        self._stalls = [stall_for(len(market.amounts)) for _ in range(threads[1])]
        self._sweep = specialised(sweep, market, self._stalls[0], 0, 1, 0.0)
        count, first = len(streets.starts), streets.junctions
        self.is_priced = folding.is_traced & np.isfinite(streets.needed[:first])
        self._spare_heads = np.where(self.is_priced, (heads - streets.needed)[:first], 0.0)
        self._drops = heads[streets.starts] - heads[streets.ends]
        self._inner = np.flatnonzero(folding.is_inner)
        self._own = np.searchsorted(self._inner, folding.nodes), np.arange(len(folding.nodes))
        places = np.concatenate([streets.ends, streets.starts]), np.tile(np.arange(count), 2)
        signs = np.repeat([1.0, -1.0], count) * np.tile(np.diff(folding.spans)[:, 0] > 0, 2)
        self.inflows = csr_array((signs, places), shape=(len(heads), count))[self._inner]
        self._left, self._crossed = csr_array(folding.leaving.T), csr_array(folding.crossing.T)
        losses, is_too_small = bridge_losses(streets, folding)
        drops = self._drops[folding.bridges] * (1 - 2 * folding.bridge_ways)
        self._bridge_excess = losses - drops[:, None]
        self._bridge_costs = np.where(
            is_too_small, np.inf, market.loss_prices[folding.bridges] * losses
        )

    @property
    def options(self) -> Ints:
        """What each street chose for the last bound."""
        return np.asarray(self._market.streets["option"])

    def bound(self, prices: Prices, tolerance: float) -> float:
        """Each street's part of it may be too low by the tolerance."""
        market, folding = self._market, self._folding
        market.head_prices[:] = folding.leaving @ prices.heads
        np.multiply(-self._heads[:, None], market.head_prices, out=market.prices)
        market.prices[self._inner] += prices.offsets
        self._settle_streets(tolerance)
        bridges, on_bridges = folding.bridges, folding.crossing @ prices.heads
        values = (
            self.costs[bridges] + self._bridge_costs + on_bridges[:, None] * self._bridge_excess
        )
        market.streets["least"][bridges] = values.min(axis=1)
        market.streets["option"][bridges] = values.argmin(axis=1)
        parts = (
            market.streets["least"],
            -prices.heads * self._spare_heads,
            prices.offsets[self._own],
        )
        if np.isinf(total := float(sum(part.sum() for part in parts))):
            return total
        size = (
            np.abs(parts[0]).sum()
            + np.abs(market.prices).sum()
            + prices.heads.sum() * np.abs(self._heads).sum()
        )
        return total - _ROUNDING * float(size)

    def _settle_streets(self, tolerance: float) -> None:
        stalls = self._stalls if self._work > _LEAST_SHARED_WORK else self._stalls[:1]
        tasks = [(self._market, own, n, len(stalls), tolerance) for n, own in enumerate(stalls)]
        others = [self._pool.submit(self._sweep, *task) for task in tasks[1:]]
        self._sweep(*tasks[0])
        for other in others:
            other.result()
        self._work = sum(int(stall.work[0]) for stall in stalls)
        for stall in stalls:
            stall.work[0] = 0
        self._allowance.spend(_MICROSECONDS_PER_STEP + _MICROSECONDS_PER_WORK * self._work)

    def slopes(self) -> Prices:
        """A subgradient of the last bound: what is not conserved, and what head is overspent."""
        market, bridges = self._market, self._folding.bridges
        lack = -(self.inflows @ market.shares)
        lack[self._own] += 1
        in_loops = (market.streets["loss"] - self._drops) @ market.shares
        on_bridges = self._bridge_excess[np.arange(len(bridges)), self.options[bridges]]
        return Prices(lack, self._left @ in_loops + self._crossed @ on_bridges - self._spare_heads)

    def weights(self, prices: Prices) -> Floats:
        """How much each commodity matters, by its amount and by its λ."""
        amounts, heads = self._market.amounts, self._folding.leaving @ prices.heads
        return np.asarray(amounts / amounts.sum() + heads / max(prices.heads.sum(), 1e-300))

"""Raises the prices' bound by subgradient steps with momentum.

The offsets' step is smoothed by the inverse of the network's Laplacian, and λ steps in proportion
to itself. Both are scaled by what a design costs beyond its cheapest pipes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netopt.plugin import Floats
from netopt_plugins.bounds.commodities.dual_function import Prices, Pricing
from netopt_plugins.bounds.merged_links import Streets
from netopt_plugins.numerics.budget_progress import between

_MOMENTUM = 0.8
_HEAD_STEP = 0.017
_FIRST_HEAD_PRICE_SHARE = 0.3
_SCALE_MEMORY = 0.02
_SHORTEST_STREET = 0.02
# A street's minimum is found to a share of a mean street's spare cost, which falls with the steps.
_TOLERANCE_BY_STEPS = 8.0
_TOLERANCES = (0.002, 0.2)
_FINAL_TIGHTENING = 0.05
# The prices and the options of the last part of a climb are averaged.
_AVERAGED_FROM = 0.8


class Summit(NamedTuple):
    """`options` has, by street, how often each was chosen towards the end of the climb."""

    bound: float
    prices: Prices
    options: Floats


class Ascent:
    def __init__(self, streets: Streets, pricing: Pricing, spare_cost: float) -> None:
        self.pricing, self._steps = pricing, 0
        self._unit = spare_cost / len(streets.starts)
        lengths = np.maximum(streets.lengths / max(streets.lengths.mean(), 1e-9), _SHORTEST_STREET)
        laplacian = (pricing.inflows.multiply(1 / lengths) @ pricing.inflows.T).toarray()
        self._smoothing = np.linalg.inv(laplacian + 1e-6 * np.identity(len(laplacian)))
        reaches = (streets.highest - streets.needed)[: streets.junctions][pricing.is_priced]
        self._head_price = (
            _FIRST_HEAD_PRICE_SHARE * spare_cost / max(reaches.sum(), len(reaches), 1)
        )

    def first_prices(self) -> Prices:
        heads = np.where(self.pricing.is_priced, self._head_price, 0.0)
        commodities = len(self.pricing.weights(Prices(np.empty(0), heads)))
        return Prices(np.zeros((len(self._smoothing), commodities)), heads)

    def _bound(self, prices: Prices, tightening: float = 1.0) -> float:
        self._steps += 1
        share = min(max(_TOLERANCE_BY_STEPS / self._steps, _TOLERANCES[0]), _TOLERANCES[1])
        return self.pricing.bound(prices, tightening * share * self._unit)

    def _stepped(self, prices: Prices, drift: Prices, sizes: Floats, rate: float) -> Prices:
        by_offset = self._smoothing @ drift.offsets * (self._unit * self.pricing.weights(prices))
        by_head = (
            _HEAD_STEP * (prices.heads + self._head_price) * drift.heads / np.sqrt(sizes + 1e-12)
        )
        heads = np.maximum(prices.heads + rate * by_head, 0) * self.pricing.is_priced
        return Prices(prices.offsets + rate * by_offset, heads)

    def climb(
        self, start: Prices, rates: tuple[float, float], progress: Callable[[int, float], float]
    ) -> Summit:
        """Until `progress`, given the steps and the best bound so far, reaches 1."""
        prices = mean = start
        drift, sizes = Prices(0 * start.offsets, 0 * start.heads), np.ones(len(start.heads))
        options, best = np.zeros(self.pricing.costs.shape), -np.inf
        steps = averaged = 0
        while best < np.inf and (done := progress(steps, best)) < 1:
            best, steps = max(best, self._bound(prices)), steps + 1
            if done >= _AVERAGED_FROM:
                averaged += 1
                options[np.arange(len(options)), self.pricing.options] += 1
            mean = _blend(mean, prices, 1 / averaged) if averaged else prices
            slopes = self.pricing.slopes()
            drift = _blend(drift, slopes, 1 - _MOMENTUM)
            sizes += _SCALE_MEMORY * (slopes.heads**2 - sizes)
            prices = self._stepped(prices, drift, sizes, between(*rates, done))
        best = max(best, self._bound(mean, _FINAL_TIGHTENING))
        return Summit(best, mean, options / max(averaged, 1))


def _blend(old: Prices, new: Prices, share: float) -> Prices:
    return Prices(*((1 - share) * a + share * b for a, b in zip(old, new, strict=True)))

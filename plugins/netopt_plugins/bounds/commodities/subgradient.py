"""Maximises the Lagrangian lower bound by subgradient ascent with momentum.

The offsets' step is smoothed by the inverse of the network's Laplacian, and λ steps in proportion
to itself. Both are scaled by what a design costs beyond its cheapest pipes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netopt.plugin import Floats
from netopt_plugins.bounds.commodities.dual_function import DualFunction, Multipliers
from netopt_plugins.bounds.merged_links import MergedNetwork
from netopt_plugins.numerics.budget_progress import between

_MOMENTUM = 0.8
_HEAD_STEP = 0.017
_FIRST_MULTIPLIER_SHARE = 0.3
_SCALE_MEMORY = 0.02
_SHORTEST_EDGE = 0.02
# An edge's subproblem is solved to within a share of the mean spare cost per edge. The share is
# this number over the steps made so far, kept within `_TOLERANCES`.
_TOLERANCE_BY_STEPS = 8.0
_TOLERANCES = (0.002, 0.2)
_FINAL_TIGHTENING = 0.05
# From this share of an ascent onwards, the multipliers and the chosen options are averaged.
_AVERAGED_FROM = 0.8


class AscentResult(NamedTuple):
    """The best bound of a subgradient ascent, and its final, averaged multipliers.

    `options` has, by edge and option, the share of the last steps in which it was chosen.
    """

    bound: float
    multipliers: Multipliers
    options: Floats


class Ascent:
    """Subgradient ascent on the Lagrangian dual function.

    `spare_cost` is what a good design costs beyond the cheapest pipes. It scales the steps.
    """

    def __init__(self, network: MergedNetwork, dual: DualFunction, spare_cost: float) -> None:
        self.dual, self._steps = dual, 0
        self._unit = spare_cost / len(network.starts)
        lengths = np.maximum(network.lengths / max(network.lengths.mean(), 1e-9), _SHORTEST_EDGE)
        laplacian = (dual.inflows.multiply(1 / lengths) @ dual.inflows.T).toarray()
        self._smoothing = np.linalg.inv(laplacian + 1e-6 * np.identity(len(laplacian)))
        spare_heads = (network.highest - network.needed)[: network.junctions][dual.has_multiplier]
        self._head_multiplier = (
            _FIRST_MULTIPLIER_SHARE * spare_cost / max(spare_heads.sum(), len(spare_heads), 1)
        )

    def first_multipliers(self) -> Multipliers:
        heads = np.where(self.dual.has_multiplier, self._head_multiplier, 0.0)
        commodities = len(self.dual.weights(Multipliers(np.empty(0), heads)))
        return Multipliers(np.zeros((len(self._smoothing), commodities)), heads)

    def _bound(self, multipliers: Multipliers, tightening: float = 1.0) -> float:
        self._steps += 1
        share = min(max(_TOLERANCE_BY_STEPS / self._steps, _TOLERANCES[0]), _TOLERANCES[1])
        return self.dual.bound(multipliers, tightening * share * self._unit)

    def _stepped(
        self, multipliers: Multipliers, momentum: Multipliers, mean_squares: Floats, rate: float
    ) -> Multipliers:
        """The multipliers after one step of size `rate` along the momentum."""
        by_offset = (
            self._smoothing @ momentum.offsets * (self._unit * self.dual.weights(multipliers))
        )
        by_head = (
            _HEAD_STEP
            * (multipliers.heads + self._head_multiplier)
            * momentum.heads
            / np.sqrt(mean_squares + 1e-12)
        )
        heads = np.maximum(multipliers.heads + rate * by_head, 0) * self.dual.has_multiplier
        return Multipliers(multipliers.offsets + rate * by_offset, heads)

    def ascend(
        self,
        start: Multipliers,
        rates: tuple[float, float],
        progress: Callable[[int, float], float],
    ) -> AscentResult:
        """Take steps from `start` until `progress(steps made, best bound)` reaches 1.

        The step size falls geometrically from the first of the `rates` to the second.
        """
        multipliers = mean = start
        momentum = Multipliers(0 * start.offsets, 0 * start.heads)
        mean_squares = np.ones(len(start.heads))
        options, best = np.zeros(self.dual.costs.shape), -np.inf
        steps = averaged = 0
        while best < np.inf and (done := progress(steps, best)) < 1:
            best, steps = max(best, self._bound(multipliers)), steps + 1
            if done >= _AVERAGED_FROM:
                averaged += 1
                options[np.arange(len(options)), self.dual.options] += 1
            mean = _blend(mean, multipliers, 1 / averaged) if averaged else multipliers
            subgradient = self.dual.subgradient()
            momentum = _blend(momentum, subgradient, 1 - _MOMENTUM)
            mean_squares += _SCALE_MEMORY * (subgradient.heads**2 - mean_squares)
            multipliers = self._stepped(multipliers, momentum, mean_squares, between(*rates, done))
        best = max(best, self._bound(mean, _FINAL_TIGHTENING))
        return AscentResult(best, mean, options / max(averaged, 1))


def _blend(old: Multipliers, new: Multipliers, share: float) -> Multipliers:
    return Multipliers(*((1 - share) * a + share * b for a, b in zip(old, new, strict=True)))

"""Evaluates and inverts the head-loss laws of arrays of links, for the lower bounds."""

import math

import numpy as np

from netopt.kernels import Records, compiled, head_loss
from netopt.plugin import Floats

LEAST_FLOW = 1e-12
MOST_FLOW = 1e9
# Added to each capacity, in m³/s. It exceeds the sum of the tiny demands that `commodities` adds.
SPARE_FLOW = 1e-8
_HALVINGS = 36


@compiled
def _fill_flows(laws: Records, curves: Floats, sign: float, losses: Floats, flows: Floats) -> None:
    """Find each link's flow at a given loss by bisection, upwards from its entry of `flows`."""
    for n in range(len(laws)):
        low, high = flows[n], MOST_FLOW
        for _ in range(_HALVINGS):
            middle = math.sqrt(low * high)
            if sign * head_loss(laws[n], curves, sign * middle)[0] > losses[n]:
                high = middle
            else:
                low = middle
        flows[n] = high


def most_flows(
    laws: Records, curves: Floats, losses: Floats, rising_from: Floats, sign: float = 1.0
) -> Floats:
    """An upper bound on the flow at which each link loses no more than `losses`.

    `sign` is the flow's direction. Only flows above `rising_from` are searched.
    """
    flows = np.maximum(np.broadcast_to(rising_from, laws.shape), LEAST_FLOW).ravel()
    wanted = np.array(np.broadcast_to(losses, laws.shape), float).ravel()
    _fill_flows(laws.copy().ravel(), curves.copy(), sign, wanted, flows)
    return flows.reshape(laws.shape)


@compiled
def _fill_losses(laws: Records, curves: Floats, values: Floats) -> None:
    for n in range(len(laws)):
        values[n] = head_loss(laws[n], curves, values[n])[0]


def losses_at(laws: Records, curves: Floats, flows: Floats) -> Floats:
    """The head loss of each link at these flows, in the shape of `laws`."""
    values = np.array(np.broadcast_to(flows, laws.shape), float).ravel()
    _fill_losses(laws.copy().ravel(), curves.copy(), values)
    return values.reshape(laws.shape)

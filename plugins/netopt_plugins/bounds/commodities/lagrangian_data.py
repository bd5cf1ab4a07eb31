"""Builds the arrays for the edges' subproblems, with linear upper bounds on each option's flow."""

import numpy as np

from netopt.kernels import Kind, Records, compiled, head_loss
from netopt.plugin import Bools, Floats
from netopt_plugins.bounds.commodities.bridge_reduction import TINY_DEMAND, BridgeReduction
from netopt_plugins.bounds.commodities.kernel import EDGE, STEPS_PER_CELL, LagrangianData
from netopt_plugins.bounds.laws import MOST_FLOW, SPARE_FLOW, losses_at, most_flows
from netopt_plugins.bounds.merged_links import MergedNetwork

_CELLS = 112
# The grid runs from this share of the greatest loss up to that loss.
_LEAST_LOSS_SHARE = 1e-5
_NEWTON_STEPS = 2
_ROUNDING = 1e-9


@compiled
def _fill_tangents(
    laws: Records, curves: Floats, convex_from: Floats, losses: Floats, flows: Floats, lines: Floats
) -> None:
    """Write a tangent of each option's convex loss curve for each cell of the grid of losses.

    Any tangent gives an upper bound on the flow. Newton's method finds the points of contact from
    the top cell down, each from the one before.
    """
    for option in range(len(laws)):
        flow, least = flows[option], convex_from[option] + TINY_DEMAND
        for cell in range(len(losses) - 1, -1, -1):
            for _ in range(_NEWTON_STEPS):
                touch = max(flow, least)
                loss, slope = head_loss(laws[option], curves, touch)
                flow = touch + (losses[cell] - loss) / slope
            is_convex = flow > least
            lines[cell, option, 0] = touch - loss / slope if is_convex else touch
            lines[cell, option, 1] = 1 / slope


def _lines(network: MergedNetwork, grid: Floats, are_needed: Bools) -> Floats:
    """The intercept and the slope of a line above the flow, by edge, cell of losses and option."""
    laws, traits = network.laws, network.traits
    cell_limits = grid[::STEPS_PER_CELL]
    lines = np.zeros((len(laws), len(cell_limits), laws.shape[1], 2))
    middles = np.sqrt(cell_limits[1:] * np.maximum(cell_limits[:-1], cell_limits[1] / 2))
    tops = most_flows(laws, network.curves, cell_limits[-1], traits["rising_from"])
    for edge in np.flatnonzero(are_needed).tolist():
        law, own = laws[edge], traits[edge]
        if np.isfinite(own["convex_from"][0]) and law["kind"][0] <= Kind.EMITTER:
            convex_from = own["convex_from"].copy()
            _fill_tangents(law, network.curves, convex_from, middles, tops[edge], lines[edge, :-1])
        else:
            by_cell, losses = np.tile(law, (_CELLS, 1)), cell_limits[1:, None] - own["lift"]
            lines[edge, :-1, :, 0] = most_flows(by_cell, network.curves, losses, own["rising_from"])
    lines[..., 0] += SPARE_FLOW
    lines[:, -1, :, 0] = MOST_FLOW
    return np.nan_to_num(lines * (1 + _ROUNDING), nan=MOST_FLOW, posinf=MOST_FLOW)


def bridge_losses(network: MergedNetwork, reduction: BridgeReduction) -> tuple[Floats, Bools]:
    """The least head loss, and whether the flow is above the capacity, by bridge and option."""
    bridges, flows = reduction.bridges, reduction.bridge_flows[:, None]
    traits = network.traits[bridges]
    carried = np.maximum(flows - SPARE_FLOW, traits["rising_from"])
    losses = losses_at(network.laws[bridges], network.curves, carried)
    is_too_small = network.capacities[bridges, :, reduction.bridge_directions] < flows
    return np.where(is_too_small, 0.0, losses - _ROUNDING * np.abs(losses)), is_too_small


def lagrangian_data(network: MergedNetwork, reduction: BridgeReduction) -> LagrangianData:
    """Build the subproblems' arrays for one case, with all multipliers at zero."""
    traits, junctions = network.traits, reduction.nodes
    lifts = traits["lift"][:, 0]
    greatest_drops = network.greatest_drops + lifts[:, None]
    known = np.concatenate([network.highest, network.needed[np.isfinite(network.needed)]])
    greatest = 1.01 * max(
        np.ptp(known) + lifts.max(), greatest_drops[greatest_drops < np.inf].max(initial=1.0)
    )
    grid = np.geomspace(_LEAST_LOSS_SHARE * greatest, greatest, _CELLS * STEPS_PER_CELL + 1)
    grid[0] = 0
    records = np.zeros(len(lifts), EDGE)
    records["ends"] = np.column_stack([network.starts, network.ends])
    # Water is traced back to the last source that it passed, so none of it goes into one.
    passes = (network.capacities.max(axis=1) > 0) & (records["ends"][:, ::-1] < network.junctions)
    passes &= np.diff(reduction.spans) > 0
    records["span"] = reduction.spans
    records["top"] = np.where(
        passes, np.minimum(np.searchsorted(grid, greatest_drops), len(grid) - 1), -1
    )
    records["lift"], records["options"] = lifts, np.isfinite(traits["cost"]).sum(axis=1)
    records["step"] = 0.7 * len(grid)
    return LagrangianData(
        edges=records,
        costs=traits["cost"].copy(),
        loss_prices=network.weights[0] * traits["pipes"] * traits["is_open"],
        most_flows=network.capacities,
        lines=_lines(network, grid, passes.any(axis=1)),
        grid=grid,
        amounts=reduction.amounts,
        head_multipliers=np.zeros(len(junctions)),
        potentials=np.zeros((len(network.demands), len(junctions))),
        shares=np.zeros((len(lifts), len(junctions))),
    )

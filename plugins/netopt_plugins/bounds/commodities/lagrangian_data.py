"""Lays out a case's streets for the kernel, with lines that lie above each option's capacity."""

import numpy as np

from netopt.kernels import Kind, Records, compiled, head_loss
from netopt.plugin import Bools, Floats
from netopt_plugins.bounds.commodities.branch_reduction import TRICKLE, Folding
from netopt_plugins.bounds.commodities.kernel import STEPS_PER_CELL, STREET, Market
from netopt_plugins.bounds.laws import MOST_FLOW, SPARE_FLOW, losses_at, most_flows
from netopt_plugins.bounds.merged_links import Streets

_CELLS = 112
# The grid runs from this share of the greatest loss up to that loss.
_LEAST_LOSS_SHARE = 1e-5
_NEWTON_STEPS = 2
_ROUNDING = 1e-9


@compiled
def _fill_tangents(
    laws: Records, curves: Floats, convex_from: Floats, losses: Floats, flows: Floats, lines: Floats
) -> None:
    """Any tangent of a convex law limits the flow. From the top cell down, each starts the next."""
    for option in range(len(laws)):
        flow, least = flows[option], convex_from[option] + TRICKLE
        for cell in range(len(losses) - 1, -1, -1):
            for _ in range(_NEWTON_STEPS):
                touch = max(flow, least)
                loss, slope = head_loss(laws[option], curves, touch)
                flow = touch + (losses[cell] - loss) / slope
            is_convex = flow > least
            lines[cell, option, 0] = touch - loss / slope if is_convex else touch
            lines[cell, option, 1] = 1 / slope


def _lines(streets: Streets, grid: Floats, are_needed: Bools) -> Floats:
    laws, variants = streets.laws, streets.variants
    edges = grid[::STEPS_PER_CELL]
    lines = np.zeros((len(laws), len(edges), laws.shape[1], 2))
    middles = np.sqrt(edges[1:] * np.maximum(edges[:-1], edges[1] / 2))
    tops = most_flows(laws, streets.curves, edges[-1], variants["rising_from"])
    for street in np.flatnonzero(are_needed).tolist():
        law, own = laws[street], variants[street]
        if np.isfinite(own["convex_from"][0]) and law["kind"][0] <= Kind.EMITTER:
            convex_from = own["convex_from"].copy()
            _fill_tangents(
                law, streets.curves, convex_from, middles, tops[street], lines[street, :-1]
            )
        else:
            by_cell, losses = np.tile(law, (_CELLS, 1)), edges[1:, None] - own["lift"]
            lines[street, :-1, :, 0] = most_flows(
                by_cell, streets.curves, losses, own["rising_from"]
            )
    lines[..., 0] += SPARE_FLOW
    lines[:, -1, :, 0] = MOST_FLOW
    return np.nan_to_num(lines * (1 + _ROUNDING), nan=MOST_FLOW, posinf=MOST_FLOW)


def bridge_losses(streets: Streets, folding: Folding) -> tuple[Floats, Bools]:
    """By bridge and option: the least that it loses, and whether it is too small for its flow."""
    bridges, flows = folding.bridges, folding.bridge_flows[:, None]
    variants = streets.variants[bridges]
    carried = np.maximum(flows - SPARE_FLOW, variants["rising_from"])
    losses = losses_at(streets.laws[bridges], streets.curves, carried)
    is_too_small = streets.capacities[bridges, :, folding.bridge_ways] < flows
    return np.where(is_too_small, 0.0, losses - _ROUNDING * np.abs(losses)), is_too_small


def market_of(streets: Streets, folding: Folding) -> Market:
    variants, junctions = streets.variants, folding.nodes
    lifts = variants["lift"][:, 0]
    reaches = streets.reaches + lifts[:, None]
    known = np.concatenate([streets.highest, streets.needed[np.isfinite(streets.needed)]])
    greatest = 1.01 * max(np.ptp(known) + lifts.max(), reaches[reaches < np.inf].max(initial=1.0))
    grid = np.geomspace(_LEAST_LOSS_SHARE * greatest, greatest, _CELLS * STEPS_PER_CELL + 1)
    grid[0] = 0
    records = np.zeros(len(lifts), STREET)
    records["ends"] = np.column_stack([streets.starts, streets.ends])
    # Water is traced back to the last source that it passed, so none of it goes into one.
    passes = (streets.capacities.max(axis=1) > 0) & (records["ends"][:, ::-1] < streets.junctions)
    passes &= np.diff(folding.spans) > 0
    records["span"] = folding.spans
    records["top"] = np.where(passes, np.minimum(np.searchsorted(grid, reaches), len(grid) - 1), -1)
    records["lift"], records["options"] = lifts, np.isfinite(variants["cost"]).sum(axis=1)
    records["step"] = 0.7 * len(grid)
    return Market(
        streets=records,
        costs=variants["cost"].copy(),
        loss_prices=streets.weights[0] * variants["pipes"] * variants["is_open"],
        most_flows=streets.capacities,
        lines=_lines(streets, grid, passes.any(axis=1)),
        grid=grid,
        amounts=folding.amounts,
        head_prices=np.zeros(len(junctions)),
        prices=np.zeros((len(streets.demands), len(junctions))),
        shares=np.zeros((len(lifts), len(junctions))),
    )

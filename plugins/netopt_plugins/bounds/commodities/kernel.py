"""Each street's own minimum at given prices, over its way, size, loss and commodities.

At a given loss that is a fractional knapsack, and one sort serves all sizes. Over an interval of
losses, the profit at its low end with the capacity at its high end gives a true lower bound.
"""

import math
from typing import NamedTuple

import numpy as np

from netopt.kernels import Records, compiled, inlined
from netopt.plugin import Floats, Ints

# A cell of the table of capacities spans so many steps of the grid of losses.
STEPS_PER_CELL = 128

# `top` is the last step of the grid that a way can reach, or -1 where water cannot take it.
EDGE = np.dtype(
    [
        ("ends", "i8", 2),
        ("top", "i8", 2),
        ("span", "i8", 2),  # the range of commodities that it may carry
        ("lift", "f8"),
        ("options", "i8"),
        ("least", "f8"),  # its minimum is no less than this
        (
            "direction",
            "i8",
        ),  # this and the rest are of the best that it found; -1 if it carries nothing
        ("step", "i8"),
        ("option", "i8"),
        ("loss", "f8"),
    ]
)


class LagrangianData(NamedTuple):
    """`costs`, `loss_prices` and `most_flows` go by street and option, and the last by way too.

    In a cell of the `grid`, an option carries at most `lines[street, cell, option]`, an intercept
    and a slope. `prices` go by node and commodity, and `shares` by street and commodity.
    """

    edges: Records
    costs: Floats
    loss_prices: Floats
    most_flows: Floats
    lines: Floats
    grid: Floats
    amounts: Floats
    head_multipliers: Floats
    potentials: Floats
    shares: Floats


class Workspace(NamedTuple):
    """One thread's room. `offered` are the commodities that gain by the way at hand.

    `ranked` are those of them that still do at the loss at hand, by falling `densities`; `volumes`
    and `profits` are their running sums.
    """

    candidates: Ints
    gains: Floats
    charges: Floats
    ranked: Ints
    densities: Floats
    volumes: Floats
    profits: Floats
    stack: Ints
    work: Ints


def new_workspace(commodities: int) -> Workspace:
    whole, real = np.zeros((2, commodities + 1), np.int64), np.zeros((5, commodities + 1))
    stack, work = np.zeros((64, 2), np.int64), np.zeros(1, np.int64)
    return Workspace(whole[0], real[0], real[1], whole[1], real[2], real[3], real[4], stack, work)


@inlined
def _rank(data: LagrangianData, workspace: Workspace, candidate_count: int, loss: float) -> int:
    """An insertion sort, since the offers are nearly in order."""
    densities, ranked, count = workspace.densities, workspace.ranked, 0
    for candidate in range(candidate_count):
        density = workspace.gains[candidate] - workspace.charges[candidate] * loss
        if density > 0:
            place = count
            while place > 0 and densities[place - 1] < density:
                densities[place], ranked[place] = densities[place - 1], ranked[place - 1]
                place -= 1
            densities[place], ranked[place] = density, workspace.candidates[candidate]
            workspace.work[0] += count - place
            count += 1
    volume = profit = 0.0
    for place in range(count):
        amount = data.amounts[ranked[place]]
        volume += amount
        profit += amount * densities[place]
        workspace.volumes[place + 1], workspace.profits[place + 1] = volume, profit
    densities[count] = 0.0
    workspace.work[0] += 3 * candidate_count + 40
    return count


@inlined
def _gather_candidates(
    data: LagrangianData, workspace: Workspace, edge: int, direction: int, loss: float
) -> int:
    """Gather the commodities that may gain by this way, in their order at this loss."""
    record, candidate_count = data.edges[edge], 0
    tail, head = (
        data.potentials[record.ends[direction]],
        data.potentials[record.ends[1 - direction]],
    )
    for k in range(record.span[0], record.span[1]):
        gain = (head[k] - tail[k]) / data.amounts[k]
        charge = data.head_multipliers[k] / data.amounts[k]
        if gain + charge * record.lift > 0:
            place, density = candidate_count, gain - charge * loss
            while (
                place > 0
                and workspace.gains[place - 1] - workspace.charges[place - 1] * loss < density
            ):
                workspace.gains[place] = workspace.gains[place - 1]
                workspace.charges[place] = workspace.charges[place - 1]
                workspace.candidates[place] = workspace.candidates[place - 1]
                place -= 1
            workspace.gains[place], workspace.charges[place], workspace.candidates[place] = (
                gain,
                charge,
                k,
            )
            workspace.work[0] += 2 * (candidate_count - place)
            candidate_count += 1
    return candidate_count


@inlined
def _capacity(data: LagrangianData, edge: int, direction: int, option: int, step: int) -> float:
    line = data.lines[edge, step // STEPS_PER_CELL, option]
    return max(
        min(line[0] + line[1] * data.grid[step], data.most_flows[edge, option, direction]), 0.0
    )


@inlined
def _value(
    data: LagrangianData,
    workspace: Workspace,
    edge: int,
    direction: int,
    candidate_count: int,
    low: int,
    high: int,
) -> tuple[float, int]:
    """The least of cost less profit between these steps of the grid, and its option."""
    loss = data.grid[low] - data.edges[edge].lift
    count = _rank(data, workspace, candidate_count, loss)
    best, chosen, place = math.inf, 0, 0
    for option in range(data.edges[edge].options):
        capacity = _capacity(data, edge, direction, option, high)
        while place < count and workspace.volumes[place + 1] <= capacity:
            place += 1
        while workspace.volumes[place] > capacity:
            place -= 1
        profit = workspace.profits[place] + workspace.densities[place] * (
            capacity - workspace.volumes[place]
        )
        value = data.costs[edge, option] + data.loss_prices[edge, option] * loss - profit
        if value < best:
            best, chosen = value, option
    return best, chosen


@inlined
def _try_step(
    data: LagrangianData,
    workspace: Workspace,
    edge: int,
    direction: int,
    candidate_count: int,
    step: int,
    best: float,
) -> float:
    value, option = _value(data, workspace, edge, direction, candidate_count, step, step)
    if value < best:
        record = data.edges[edge]
        record.direction, record.step, record.option = direction, step, option
    return min(value, best)


@inlined
def _search_direction(
    data: LagrangianData,
    workspace: Workspace,
    edge: int,
    direction: int,
    best: float,
    tolerance: float,
) -> float:
    """Halve the intervals of loss that might beat the best by more than the tolerance."""
    record, stack = data.edges[edge], workspace.stack
    step = min(record.step, record.top[direction])
    candidate_count = _gather_candidates(
        data, workspace, edge, direction, data.grid[step] - record.lift
    )
    if not candidate_count:
        return best
    best, depth = _try_step(data, workspace, edge, direction, candidate_count, step, best), 2
    stack[0, 0], stack[0, 1], stack[1, 0], stack[1, 1] = 0, step, step, record.top[direction]
    while depth:
        depth -= 1
        low, high = stack[depth, 0], stack[depth, 1]
        least = _value(data, workspace, edge, direction, candidate_count, low, high)[0]
        if least >= best - tolerance or high - low <= 1:
            record.least = min(record.least, least)
            continue
        middle = (low + high) // 2
        best = _try_step(data, workspace, edge, direction, candidate_count, middle, best)
        stack[depth, 1], stack[depth + 1, 0], stack[depth + 1, 1] = middle, middle, high
        depth += 2
    return best


@inlined
def _write_shares(data: LagrangianData, workspace: Workspace, edge: int) -> None:
    record, shares = data.edges[edge], data.shares[edge]
    for k in range(record.span[0], record.span[1]):
        shares[k] = 0.0
    record.loss = 0.0
    if record.direction < 0:
        return
    sign, loss = 1 - 2 * record.direction, data.grid[record.step] - record.lift
    capacity = _capacity(data, edge, record.direction, record.option, record.step)
    record.loss = sign * loss
    for place in range(
        _rank(
            data, workspace, _gather_candidates(data, workspace, edge, record.direction, loss), loss
        )
    ):
        k = workspace.ranked[place]
        shares[k] = sign * min(max(capacity - workspace.volumes[place], 0.0) / data.amounts[k], 1.0)


@compiled
def minimise_edges(
    data: LagrangianData, workspace: Workspace, first: int, stride: int, tolerance: float
) -> None:
    """Settle every so many streets, from the first."""
    for edge in range(first, len(data.edges), stride):
        record = data.edges[edge]
        direction, best = max(record.direction, 0), math.inf
        for option in range(record.options):
            if data.costs[edge, option] < best:
                best, record.option = data.costs[edge, option], option
        record.least, record.direction = best, -1
        for turn in range(2):
            if record.top[direction ^ turn] >= 0:
                best = _search_direction(data, workspace, edge, direction ^ turn, best, tolerance)
        _write_shares(data, workspace, edge)

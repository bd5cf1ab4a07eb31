"""Solves each edge's subproblem in the Lagrangian relaxation of `commodities`, compiled.

An edge chooses a direction, an option, a head loss, and a share of each commodity to carry. It
minimises its cost less the profit that the multipliers give for carrying those commodities.

At a given loss this is a fractional knapsack problem, and one sort serves all options. Over an
interval of losses, the profit at its low end with the capacity at its high end gives a valid lower
bound. Intervals are halved until that bound is tight.
"""

import math
from typing import NamedTuple

import numpy as np

from netopt.kernels import Records, by_reference, compiled, inlined
from netopt.plugin import Floats, Ints

# Losses lie on a grid. One cell of the table of capacities spans this many of its steps.
STEPS_PER_CELL = 128

# `top` is, by direction, the last step of the grid that the loss can reach, or -1 if water cannot
# flow that way. `direction` and the fields after it describe the best choice that was found.
EDGE = np.dtype(
    [
        ("ends", "i8", 2),
        ("top", "i8", 2),
        ("span", "i8", 2),  # the range of commodities that it may carry
        ("lift", "f8"),
        ("options", "i8"),
        ("least", "f8"),  # a lower bound on the subproblem's minimum
        ("direction", "i8"),  # 0 is forwards, 1 backwards, and -1 means no flow
        ("step", "i8"),
        ("option", "i8"),
        ("loss", "f8"),
    ]
)


@by_reference
class LagrangianData(NamedTuple):
    """The arrays that the edges' subproblems read and write.

    `costs` and `loss_prices` go by edge and option, and `most_flows` also by direction. `grid` has
    the head losses. Within a cell of it, an option's flow lies below the line `lines[edge, cell,
    option]`, which is an intercept and a slope.

    `amounts` and `head_multipliers` (λ) go by commodity, and `potentials` (π) by node and
    commodity. `shares` is the result, by edge and commodity.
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


@by_reference
class Workspace(NamedTuple):
    """One thread's scratch arrays for the knapsack problem of an edge.

    `candidates` are the commodities that may profit from the current direction. Per unit of flow,
    each earns its entry of `gains`, less that of `charges` times the loss: its *density*.

    `ranked` are those that profit at the current loss, by falling `densities`. `volumes` and
    `profits` are their running sums. `stack` holds intervals of loss, and `work` counts operations.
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
    """Sort the commodities by their profit per unit of flow at this head loss, highest first.

    Those with no profit are left out, and the number of the others is returned. It is an insertion
    sort, since the commodities are nearly in order.
    """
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
    """List the commodities that may profit from this direction. Return their number.

    They are sorted by their density at this loss.
    """
    record, candidate_count = data.edges[edge], 0
    tail = data.potentials[record.ends[direction]]
    head = data.potentials[record.ends[1 - direction]]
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
            workspace.gains[place] = gain
            workspace.charges[place] = charge
            workspace.candidates[place] = k
            workspace.work[0] += 2 * (candidate_count - place)
            candidate_count += 1
    return candidate_count


@inlined
def _capacity(data: LagrangianData, edge: int, direction: int, option: int, step: int) -> float:
    """An upper bound on an option's flow at this step of the grid of losses."""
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
    """A lower bound on cost less profit between two steps of the grid, and its best option."""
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
    """Try one step of the grid, and record it if it beats `best`. Return the lesser value."""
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
    """Minimise over the losses in one direction, and return the best value so far.

    An interval of losses is halved while it might beat `best` by more than the tolerance.
    """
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
    """Store the edge's loss and its share of each commodity, signed by its best direction."""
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
    """Solve the subproblems of the edges `first`, `first + stride`, and so on."""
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

"""Kernels that solve many steady states of one network at once, with one in each lane.

All lanes have the same statuses. A lane in which one should change is left unsolved. Each lane's
state is taken as soon as that lane has converged, so it does not depend on the others.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import Kind, Records, by_reference, compiled, inlined
from netopt.plugin import Bools, Floats, Status
from netopt_plugins.numerics.simd.lane_array import column
from netopt_plugins.numerics.simd.powers import exp2, log2
from netopt_plugins.numerics.simd.vector import WIDTH, Vector, any_lane, select
from netopt_plugins.solvers.global_gradient.inputs import (
    FLOW_PER_SQUARE_DIAMETER,
    ROUGHEST_WALL,
    assign_slots,
    cold_start,
    is_twin,
    slope_if_not_built,
    spare_slot,
    take_fixed_heads,
    take_settings,
    take_state,
    write_state,
)
from netopt_plugins.solvers.global_gradient.newton import (
    greatest_surplus,
    imbalance,
    newton_step,
    update_residuals,
)
from netopt_plugins.solvers.global_gradient.outflows import (
    size_leak,
    start_outflows,
    write_outflows,
)
from netopt_plugins.solvers.global_gradient.records import Nodal
from netopt_plugins.solvers.global_gradient.statuses import due_status
from netopt_plugins.solvers.link_state.starting import COLD_TIGHTENING

_MOST_ITERATIONS = 40
_MINOR_LOSS_COEFFICIENT = 0.02517 / 0.3048  # EPANET's value of 8/(gπ²)


@by_reference
class Batch(NamedTuple):
    """What differs between the states, and their results. Each array has a row for each state."""

    diameters: Floats
    roughness: Floats
    demands: Floats
    starting_flows: Floats
    flows: Floats
    heads: Floats
    status: NDArray[np.int8]
    is_solved: Bools


@compiled
def assign_shared_slots(net: Nodal, diameters: Floats) -> None:
    """Assign slots as if every pipe were built, except the twins that no row builds."""
    for k in range(len(net.links)):
        if net.links[k].kind <= Kind.DARCY_PIPE:
            net.links[k].diameter = diameters[0, k] if is_twin(net, k) else 1.0
    for row in range(1, len(diameters)):
        for k in range(net.sizes[0].first_twin, net.sizes[0].first_emitter):
            net.links[k].diameter = max(net.links[k].diameter, diameters[row, k])
    assign_slots(net)
    for k in range(len(net.links)):
        net.pipes.diameters[net.slots.of_link[k]] = -1.0  # no size, so that every pipe is fitted


@inlined
def _fit_pipe(net: Nodal, k: int, diameter: Vector, roughness: Vector) -> None:
    """Give a pipe's slot the loss law of each lane's size, as `netopt.kernels.fit_pipe` would."""
    link, pipes, slot = net.links[k], net.pipes, net.slots.of_link[k]
    pipes.diameters[slot], pipes.roughness[slot] = diameter, roughness
    is_built = diameter > 0
    inverse = select(is_built, 1 / diameter, 1.0)
    power = link.diameter_exponent * log2(inverse) + link.roughness_exponent * log2(roughness)
    minor = _MINOR_LOSS_COEFFICIENT * link.minor_loss * (inverse * inverse) * (inverse * inverse)
    pipes.resistances[slot] = select(is_built, link.coefficient * exp2(power), 0.0)
    pipes.minor_resistances[slot] = select(is_built, minor, 0.0)
    pipes.closed_slopes[slot] = select(is_built, 0.0, slope_if_not_built(net, k))
    if link.kind == Kind.DARCY_PIPE:
        pipes.reynolds_per_flow[slot] = 4 / (math.pi * link.viscosity) * inverse
        pipes.walls[slot] = min(roughness * inverse * (1 / 3.7), ROUGHEST_WALL)


@inlined
def _take_pipes(net: Nodal, batch: Batch, first: int, cold: bool) -> None:
    """Load the pipework of the rows from `first` on, and the flows that go with it."""
    pipes, flows = net.pipes, net.slots.flows
    for k in range(len(net.links)):
        link, slot = net.links[k], net.slots.of_link[k]
        if slot == spare_slot(net):
            continue
        if not cold:
            flows[slot] = column(batch.starting_flows, first, k)
        if link.kind > Kind.DARCY_PIPE:
            continue
        diameter, roughness = column(batch.diameters, first, k), column(batch.roughness, first, k)
        change = abs(diameter - pipes.diameters[slot]) + abs(roughness - pipes.roughness[slot])
        if any_lane(change > 0):
            _fit_pipe(net, k, diameter, roughness)
        if cold and link.status != Status.CLOSED:
            flows[slot] = FLOW_PER_SQUARE_DIAMETER * diameter * diameter
        flows[slot] = select(diameter > 0, flows[slot], 0.0)
    for leak in range(len(net.outflows.leak_positions)):
        k = len(net.links) + leak
        size_leak(net, leak, column(batch.diameters, first, k), column(batch.roughness, first, k))


@inlined
def _keeps_statuses(net: Nodal, lane: int) -> bool:
    """Whether no special link should change its status in this lane."""
    for special in net.special_links[: net.sizes[0].special_links]:
        link = net.links[special.link]
        is_built = link.kind > Kind.DARCY_PIPE or net.pipes.diameters[special.slot, lane] > 0
        if is_built and due_status(net, special, lane) != link.status:
            return False
    return True


@inlined
def _write_row(net: Nodal, lane: int, fixed_heads: Floats, batch: Batch, row: int) -> None:
    write_state(net, lane, batch.flows[row], batch.heads[row])
    status = batch.status[row]
    write_outflows(net, lane, fixed_heads, batch.flows[row], batch.heads[row], status)
    for k in range(np.uint32(len(net.links))):
        status[k] = batch.diameters[row, k] > 0
    for special in net.special_links[: net.sizes[0].special_links]:
        link = net.links[special.link]
        if link.kind > Kind.DARCY_PIPE or link.status == Status.CLOSED:
            status[special.link] = link.status
    batch.is_solved[row] = True


@inlined
def _iterate(net: Nodal, fixed_heads: Floats, batch: Batch, first: int, tolerance: float) -> None:
    """Take Newton steps, and write out each lane when it converges."""
    count = min(WIDTH, len(batch.is_solved) - first)
    waiting = (1 << count) - 1
    for iteration in range(_MOST_ITERATIONS):
        misses = update_residuals(net, tolerance)
        if iteration and any_lane(misses <= 0.0):
            misses = select(imbalance(net, tolerance, greatest_surplus(net)) <= 0.0, misses, 1.0)
            for lane in range(count):
                if waiting >> lane & 1 and not misses[lane]:
                    waiting -= 1 << lane
                    if _keeps_statuses(net, lane):
                        _write_row(net, lane, fixed_heads, batch, first + lane)
        if not waiting:
            return
        newton_step(net)


@compiled
def solve_in_lanes(
    net: Nodal,
    links: Records,
    fixed_heads: Floats,
    batch: Batch,
    flows: Floats,
    heads: Floats,
    status: NDArray[np.int8],
    cold: bool,
) -> None:
    """Solve each row of the batch, from a cold start or with these `heads` and `status` at first.

    `flows` is scratch space.
    """
    assign_shared_slots(net, batch.diameters)
    take_settings(net, links, flows, status)
    if cold:
        cold_start(net, flows, heads, status)
    tolerance = net.sizes[0].tolerance * (COLD_TIGHTENING if cold else 1.0)
    for first in range(0, len(batch.is_solved), WIDTH):
        take_state(net, flows, heads, status)
        take_fixed_heads(net, fixed_heads)
        _take_pipes(net, batch, first, cold)
        start_outflows(net, cold)
        for node in range(len(net.pattern.positions)):
            net.demands[net.pattern.positions[node]] = column(batch.demands, first, node)
        _iterate(net, fixed_heads, batch, first, tolerance)

"""Puts a system's links, a pipework and a start into the `global-gradient` solver's arrays."""

import math

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import CLOSED_SLOPE, Kind, Record, Records, inlined, starting_status
from netopt.plugin import Floats, Status
from netopt_plugins.numerics.simd.vector import WIDTH
from netopt_plugins.solvers.global_gradient.outflows import take_demand_law
from netopt_plugins.solvers.global_gradient.records import Nodal
from netopt_plugins.solvers.link_state.starting import primed_flow, take_setting

_FOOT = 0.3048
_CLOSED_FLOW = 1e-6 * _FOOT**3
# EPANET starts every pipe and valve at 1 ft/s.
FLOW_PER_SQUARE_DIAMETER = math.pi / 4 * _FOOT
# Past 1, the logarithm of ε/3.7d changes sign. Only placeholder diameters come near it.
ROUGHEST_WALL = 0.9
# A twin that only other lanes build gets this slope, with which it changes no sum.
_ABSENT_SLOPE = 1e100


@inlined
def is_twin(net: Nodal, k: int) -> bool:
    return bool(net.sizes[0].first_twin <= k < net.sizes[0].first_emitter)


@inlined
def spare_slot(net: Nodal) -> int:
    """The slot of every twin that is not built. It is in no equation, and has no flow."""
    return len(net.slots.of_link) - 1


@inlined
def is_absent(net: Nodal, k: int) -> bool:
    """Whether a link is a twin that is not built."""
    return bool(is_twin(net, k) and net.links[k].diameter <= 0)


@inlined
def slope_if_not_built(net: Nodal, k: int) -> float:
    return _ABSENT_SLOPE if is_twin(net, k) else CLOSED_SLOPE


@inlined
def take_law(net: Nodal, k: int) -> None:
    """Copy the loss law of a link's record to its slot. A link that is no open pipe is closed."""
    link, pipes, slot = net.links[k], net.pipes, net.slots.of_link[k]
    is_built = link.kind <= Kind.DARCY_PIPE and link.diameter > 0
    pipes.resistances[slot] = link.resistance if is_built else 0.0
    pipes.minor_resistances[slot] = link.minor_resistance if is_built else 0.0
    pipes.closed_slopes[slot] = 0.0 if is_built else slope_if_not_built(net, k)
    pipes.reynolds_per_flow[slot], pipes.walls[slot] = 1.0, 0.5
    if is_built and link.kind == Kind.DARCY_PIPE:
        pipes.reynolds_per_flow[slot] = 4 / (math.pi * link.diameter * link.viscosity)
        pipes.walls[slot] = min(link.roughness / (3.7 * link.diameter), ROUGHEST_WALL)


@inlined
def is_special(link: Record) -> bool:
    """Whether a link is not a plain open pipe."""
    return bool(link.kind > Kind.DARCY_PIPE or link.no_forward or link.no_backward or link.shut)


@inlined
def list_special_links(net: Nodal) -> None:
    count = 0
    for k in range(len(net.links)):
        link, slot = net.links[k], net.slots.of_link[k]
        if is_special(link) and not is_absent(net, k):
            net.special_links[count].link, net.special_links[count].slot = k, slot
            count += 1
    net.sizes[0].special_links = count


@inlined
def assign_slots(net: Nodal) -> None:
    """Give a slot to each link, except to a twin whose record has no diameter."""
    slots, pipes, pattern, slot = net.slots, net.pipes, net.pattern, 0
    for k in range(len(net.links)):
        link = net.links[k]
        if is_absent(net, k):
            slots.of_link[k] = spare_slot(net)
            continue
        slots.of_link[k], slots.entries[slot] = slot, pattern.link_entries[k]
        slots.starts[slot] = pattern.positions[link.start]
        slots.ends[slot] = pattern.positions[link.end]
        take_law(net, k)
        slot += 1
    net.sizes[0].slots = slot
    for idle in range(slot, slot + WIDTH):
        slots.starts[idle] = slots.ends[idle] = len(pattern.positions) - 1
        slots.flows[idle] = pipes.resistances[idle] = pipes.minor_resistances[idle] = 0.0
        pipes.closed_slopes[idle], pipes.reynolds_per_flow[idle], pipes.walls[idle] = 1.0, 1.0, 0.5
    list_special_links(net)


@inlined
def take_settings(net: Nodal, wanted: Records, flows: Floats, status: NDArray[np.int8]) -> None:
    """Take the settings of the `wanted` links. One that changes starts anew in this state."""
    changed = False
    for k in range(len(net.links)):
        link = net.links[k]
        if take_setting(link, wanted[k]):
            status[k], flows[k], changed = link.status, primed_flow(link, flows[k]), True
    if changed:
        list_special_links(net)
    take_demand_law(net, wanted)


@inlined
def _resumed_status(link: Record, earlier: int) -> int:
    """The status with which a link goes on from an earlier state.

    It keeps only one that a solve can change back. Any other follows from a size or a command.
    """
    start = starting_status(link)
    if start == Status.ACTIVE:
        return earlier
    can_close = (
        Kind.FITTED_PUMP <= link.kind <= Kind.POWER_PUMP or link.no_forward or link.no_backward
    )
    is_regulator = Kind.PRV <= link.kind <= Kind.PSV
    return (
        Status.CLOSED.value
        if earlier == Status.CLOSED and can_close and not is_regulator
        else start
    )


@inlined
def take_state(net: Nodal, flows: Floats, heads: Floats, status: NDArray[np.int8]) -> None:
    """Start every lane from this state."""
    slots = net.slots
    for k in range(np.uint32(len(net.links))):
        slots.flows[slots.of_link[k]] = flows[k]
    slots.flows[spare_slot(net)] = 0.0
    for node in range(np.uint32(len(net.pattern.positions))):
        net.heads[net.pattern.positions[node]] = heads[node]
    resume_special_links(net, flows, status)


@inlined
def resume_special_links(net: Nodal, flows: Floats, status: NDArray[np.int8]) -> None:
    """Give the special links the statuses and flows with which they go on from this state."""
    for special in net.special_links[: net.sizes[0].special_links]:
        link, earlier, flow = net.links[special.link], status[special.link], flows[special.link]
        link.status = _resumed_status(link, earlier)
        is_closed = earlier == Status.CLOSED
        net.slots.flows[special.slot] = primed_flow(link, flow) if is_closed else flow


@inlined
def take_fixed_heads(net: Nodal, fixed_heads: Floats) -> None:
    for node in range(len(net.pattern.first_entries) - 1, len(net.pattern.positions)):
        net.heads[node] = fixed_heads[node]


@inlined
def take_demands(net: Nodal, demands: Floats) -> None:
    for node in range(np.uint32(len(net.pattern.positions))):
        net.demands[net.pattern.positions[node]] = demands[node]


@inlined
def cold_start(net: Nodal, flows: Floats, heads: Floats, status: NDArray[np.int8]) -> None:
    """Write EPANET's starting state for the links as their records stand."""
    for k in range(len(net.links)):
        link = net.links[k]
        link.anchor_inverse = 0.0  # forget the last power, so that no earlier solve matters
        status[k] = link.status = starting_status(link)
        if link.status == Status.CLOSED:
            flows[k] = _CLOSED_FLOW
        elif Kind.EMITTER <= link.kind <= Kind.POWER_PUMP:
            flows[k] = net.pump_flows[k] * (1.0 if link.kind == Kind.EMITTER else link.setting)
        else:
            flows[k] = FLOW_PER_SQUARE_DIAMETER * link.diameter**2
    for node in range(len(heads)):
        heads[node] = 0.0


@inlined
def write_state(net: Nodal, lane: int, flows: Floats, heads: Floats) -> None:
    """Copy one lane's flows and heads out, in the order of the graph."""
    for k in range(np.uint32(len(net.links))):
        flows[k] = net.slots.flows[net.slots.of_link[k], lane]
    for node in range(np.uint32(len(net.pattern.positions))):
        heads[node] = net.heads[net.pattern.positions[node], lane]

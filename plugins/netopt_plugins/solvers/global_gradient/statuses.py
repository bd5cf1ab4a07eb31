"""Updates the statuses of valves, pumps and one-way links in the `global-gradient` solver.

Each function that switches returns whether it changed a status.
"""

import math

from netopt.kernels import CLOSED_SLOPE, Kind, Record, inlined, least_power_pump_flow
from netopt.plugin import Status
from netopt_plugins.solvers.global_gradient.inputs import list_special_links
from netopt_plugins.solvers.global_gradient.records import Nodal
from netopt_plugins.solvers.link_state.switching import (
    apply_control,
    can_switch,
    is_regulator,
    regulator_status,
    switched_status,
)

_GOLDEN_RATIO = (1 + 5**0.5) / 2


@inlined
def due_status(net: Nodal, special: Record, lane: int) -> int:
    """The status that a special link's heads and flow in this lane call for."""
    link, slots, slot = net.links[special.link], net.slots, special.slot
    upstream, downstream = net.heads[slots.starts[slot], lane], net.heads[slots.ends[slot], lane]
    flow = slots.flows[slot, lane]
    if is_regulator(link) and not (link.shut or math.isnan(link.setting)):
        return regulator_status(link, upstream, downstream, flow)
    if not can_switch(link):
        return int(link.status)
    if link.kind == Kind.POWER_PUMP:
        stalled = link.no_forward or flow < least_power_pump_flow(link)
        return Status.CLOSED.value if stalled else Status.OPEN.value
    return switched_status(link, upstream - downstream, flow)


@inlined
def _switch(net: Nodal, special: Record) -> bool:
    link = net.links[special.link]
    before, link.status = link.status, due_status(net, special, 0)
    return bool(link.status != before)


@inlined
def limit_power_pumps(net: Nodal) -> None:
    """After a step, close each constant-power pump that has no flow left, and open the others.

    Its head grows without limit as its flow nears zero, so a step may not reverse the flow.
    """
    for special in net.special_links[: net.sizes[0].special_links]:
        link = net.links[special.link]
        if link.kind == Kind.POWER_PUMP and not link.shut:
            if link.status == Status.OPEN and net.slots.flows[special.slot] < 0:
                net.slots.flows[special.slot] = special.last_flow / 2
            _switch(net, special)


@inlined
def switch_special_links(net: Nodal, only_regulators: bool) -> bool:
    """Update the status of every special link, or only of every PRV and PSV."""
    changed = False
    for special in net.special_links[: net.sizes[0].special_links]:
        if not only_regulators or is_regulator(net.links[special.link]):
            changed |= _switch(net, special)
    return changed


@inlined
def switch_one(net: Nodal, turn: int) -> bool:
    """Switch only the first special link found whose status is wrong.

    The search begins at another special link in each turn, so that no cycle of statuses can repeat.
    """
    count = int(net.sizes[0].special_links)
    first = int(turn**2 * _GOLDEN_RATIO % 1 * count)
    for offset in range(count):  # noqa: SIM110
        if _switch(net, net.special_links[(first + offset) % count]):
            return True
    return False


@inlined
def close_overdrawn_valves(net: Nodal) -> bool:
    """Close each active PSV that loses more head than a closed link would.

    Where it alone feeds a demand that it cannot meet, the heads behind it fall without end.
    """
    changed, slots = False, net.slots
    for special in net.special_links[: net.sizes[0].special_links]:
        link, slot = net.links[special.link], special.slot
        drop = net.heads[slots.starts[slot]] - net.heads[slots.ends[slot]]
        is_active = link.kind == Kind.PSV and link.status == Status.ACTIVE
        if is_active and drop > CLOSED_SLOPE * slots.flows[slot]:
            link.status, changed = Status.CLOSED.value, True
    return changed


@inlined
def apply_controls(net: Nodal) -> bool:
    changed = False
    for control in net.controls:
        head = net.heads[net.pattern.positions[control.node]]
        changed |= apply_control(control, net.links[control.link], head)
    if changed:
        list_special_links(net)
    return changed

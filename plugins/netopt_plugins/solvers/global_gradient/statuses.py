"""Updates the statuses of valves, pumps and one-way links in the `global-gradient` solver.

Each function that switches returns whether it changed a status.
"""

import math

from netopt.kernels import CLOSED_SLOPE, Kind, Record, inlined, least_power_pump_flow
from netopt.plugin import Status
from netopt_plugins.solvers.global_gradient.loading import list_devices
from netopt_plugins.solvers.global_gradient.records import Nodal
from netopt_plugins.solvers.link_state.switching import (
    apply_control,
    can_switch,
    regulator_status,
    switched_status,
)

_GOLDEN_RATIO = (1 + 5**0.5) / 2


@inlined
def _is_regulator(link: Record) -> bool:
    return bool(link.kind == Kind.PRV or link.kind == Kind.PSV)


@inlined
def due_status(net: Nodal, device: Record, lane: int) -> int:
    """The status that a device's heads and flow in this lane call for."""
    link, slots, slot = net.links[device.link], net.slots, device.slot
    upstream, downstream = net.heads[slots.starts[slot], lane], net.heads[slots.ends[slot], lane]
    flow = slots.flows[slot, lane]
    if _is_regulator(link) and not (link.shut or math.isnan(link.setting)):
        return regulator_status(link, upstream, downstream, flow)
    if not can_switch(link):
        return int(link.status)
    if link.kind == Kind.POWER_PUMP:
        stalled = link.no_forward or flow < least_power_pump_flow(link)
        return Status.CLOSED.value if stalled else Status.OPEN.value
    return switched_status(link, upstream - downstream, flow)


@inlined
def _switch(net: Nodal, device: Record) -> bool:
    link = net.links[device.link]
    before, link.status = link.status, due_status(net, device, 0)
    return bool(link.status != before)


@inlined
def limit_power_pumps(net: Nodal) -> None:
    """After a step, close each constant-power pump that has no flow left, and open the others.

    Its head grows without limit as its flow nears zero, so a step may not reverse the flow.
    """
    for device in net.devices[: net.sizes[0].devices]:
        link = net.links[device.link]
        if link.kind == Kind.POWER_PUMP and not link.shut:
            if link.status == Status.OPEN and net.slots.flows[device.slot] < 0:
                net.slots.flows[device.slot] = device.last_flow / 2
            _switch(net, device)


@inlined
def switch_devices(net: Nodal, only_regulators: bool) -> bool:
    """Update the status of every device, or only of every PRV and PSV."""
    changed = False
    for device in net.devices[: net.sizes[0].devices]:
        if not only_regulators or _is_regulator(net.links[device.link]):
            changed |= _switch(net, device)
    return changed


@inlined
def switch_one(net: Nodal, turn: int) -> bool:
    """Switch only the first device found whose status is wrong.

    The search begins at another device in each turn, so that no cycle of statuses can repeat.
    """
    count = int(net.sizes[0].devices)
    first = int(turn**2 * _GOLDEN_RATIO % 1 * count)
    for offset in range(count):  # noqa: SIM110
        if _switch(net, net.devices[(first + offset) % count]):
            return True
    return False


@inlined
def close_overdrawn_valves(net: Nodal) -> bool:
    """Close each active PSV that loses more head than a closed link would.

    Where it alone feeds a demand that it cannot meet, the heads behind it fall without end.
    """
    changed, slots = False, net.slots
    for device in net.devices[: net.sizes[0].devices]:
        link, slot = net.links[device.link], device.slot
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
        list_devices(net)
    return changed

"""Updates the statuses of valves, pumps and one-way links in the `global-gradient` solver.

Each function returns whether it changed a status.
"""

import math

from netopt.kernels import (
    Kind,
    inlined,
)
from netopt_plugins.solvers.global_gradient.records import Nodal
from netopt_plugins.solvers.link_state.switching import (
    apply_control,
    can_switch,
    regulator_status,
    switched_status,
)
from netopt_plugins.solvers.link_state.tracking import (
    set_status,
)

_GOLDEN_RATIO = (1 + 5**0.5) / 2


@inlined
def _switch_regulator(net: Nodal, k: int) -> bool:
    link, track = net.links[k], net.tracks[k]
    if link.shut or math.isnan(link.setting):
        return False
    upstream, downstream = net.nodes[link.start].head, net.nodes[link.end].head
    return set_status(link, track, regulator_status(link, upstream, downstream, track.flow))


@inlined
def _switch_link(net: Nodal, k: int) -> bool:
    link, track = net.links[k], net.tracks[k]
    if not can_switch(link) or link.kind == Kind.POWER_PUMP:
        return False
    drop = net.nodes[link.start].head - net.nodes[link.end].head
    return set_status(link, track, switched_status(link, drop, track.flow))


@inlined
def switch_regulators(net: Nodal) -> bool:
    """Update the status of every PRV and PSV."""
    changed = False
    for regulator in net.regulators:
        changed |= _switch_regulator(net, regulator.link)
    return changed


@inlined
def switch_links(net: Nodal) -> bool:
    """Update the status of every one-way link, FCV and pump, except constant-power pumps."""
    changed = False
    for k in range(len(net.links)):
        changed |= _switch_link(net, k)
    return changed


@inlined
def switch_one(net: Nodal, turn: int) -> bool:
    """Switch only the first link found whose status is wrong.

    The search begins at another link in each turn, so that no cycle of statuses can repeat.
    """
    count = len(net.links)
    first = int(turn**2 * _GOLDEN_RATIO % 1 * count)
    for offset in range(count):
        k = (first + offset) % count
        regulates = net.links[k].kind == Kind.PRV or net.links[k].kind == Kind.PSV
        if _switch_regulator(net, k) if regulates else _switch_link(net, k):
            return True
    return False


@inlined
def apply_controls(net: Nodal) -> bool:
    changed = False
    for control in net.controls:
        if apply_control(control, net.links[control.link], net.nodes[control.node].head):
            net.tracks[control.link].evaluated_at = math.nan
            changed = True
    return changed

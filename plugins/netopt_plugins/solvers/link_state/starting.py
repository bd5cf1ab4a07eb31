"""How a link starts after a command, and how closely a cold start is solved."""

import math

from netopt.kernels import Kind, Record, inlined, starting_status
from netopt.plugin import Status

# Cold starts give the final verdict on a design, so their tolerance is multiplied by this.
COLD_TIGHTENING = 1e-4
# EPANET starts a constant-power pump at 1 cfs. From almost no flow, it would stay stalled.
STARTING_PUMP_FLOW = 0.3048**3
_IDLE_FLOW = 1e-4


@inlined
def primed_flow(link: Record, flow: float) -> float:
    """This flow, or a usual one for an open pump at rest, where its curve is flat or vertical."""
    if link.status == Status.OPEN and flow < _IDLE_FLOW:
        if link.kind == Kind.POWER_PUMP:
            return STARTING_PUMP_FLOW
        if link.kind == Kind.FITTED_PUMP:
            no_lift = (link.shutoff / link.resistance) ** (1 / link.flow_exponent)
            return float(link.setting * no_lift / 2)
    return flow


@inlined
def take_setting(link: Record, wanted: Record) -> bool:
    """Copy another link's closure, setting and forbidden directions. Return whether any differed.

    If so, the link takes its starting status.
    """
    same_setting = link.setting == wanted.setting or (
        math.isnan(link.setting) and math.isnan(wanted.setting)
    )
    same_ways = link.no_forward == wanted.no_forward and link.no_backward == wanted.no_backward
    if link.shut == wanted.shut and same_setting and same_ways:
        return False
    link.shut, link.setting = wanted.shut, wanted.setting
    link.no_forward, link.no_backward = wanted.no_forward, wanted.no_backward
    link.status = starting_status(link)
    return True

"""Shuts a constant-power pump that has stalled, and restarts it when EPANET does.

That is when a demand has no other supply. The heads beyond the pump then fall so far that enough
water seeps through it to reach its curve.
"""

from netopt.arrays import Floats
from netopt.evaluation.cases.period.state import PeriodState
from netopt.hydraulics.compiling import inlined
from netopt.hydraulics.device_laws import least_power_pump_flow
from netopt.hydraulics.link_record import CLOSED_SLOPE, Kind, Status


@inlined
def shut_stalled_pumps(period: PeriodState) -> None:
    """Shut the constant-power pumps that the last solve closed, unless a tank stops them."""
    for k in period.changing_links:
        link = period.links[k]
        is_closed = link.kind == Kind.POWER_PUMP and period.status[k] == Status.CLOSED
        if is_closed and not (link.shut or link.no_forward):
            link.shut, link.status, period.stalled[k] = True, Status.CLOSED.value, True
            period.clock[0].links_changed = True


@inlined
def restart_stalled_pumps(period: PeriodState, heads: Floats) -> bool:
    """Open those with enough drop of head across them. Return whether there were any."""
    restarted = False
    for k in period.changing_links:
        link = period.links[k]
        period.stalled[k] &= link.shut and link.setting != 0  # else it has had a command since
        drop = heads[link.start] - heads[link.end]
        if period.stalled[k] and drop / CLOSED_SLOPE > least_power_pump_flow(link):
            link.shut = period.stalled[k] = False
            link.status = period.status[k] = Status.OPEN.value
            restarted = period.clock[0].links_changed = True
    return restarted

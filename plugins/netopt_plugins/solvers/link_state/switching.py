"""When links open, close or regulate, by EPANET's rules and tolerances."""

import math

from netopt.kernels import Kind, Record, inlined, least_power_pump_flow, starting_status
from netopt.plugin import Status

HEAD_TOLERANCE = 0.0005 * 0.3048
_FLOW_TOLERANCE = 0.0001 * 0.3048**3
_ROUNDING_OF_HEADS = 1e-10


@inlined
def is_regulator(link: Record) -> bool:
    """Whether a link is a PRV or a PSV."""
    return bool(link.kind == Kind.PRV or link.kind == Kind.PSV)


@inlined
def _runs_backwards(link: Record, drop: float, flow: float) -> bool:
    """Whether a one-way link must be closed, at this head drop and flow."""
    if drop < -HEAD_TOLERANCE or flow < -_FLOW_TOLERANCE:
        return True
    # As in EPANET, a link that a tank has closed opens at any drop, but a check valve needs more.
    opening_drop = HEAD_TOLERANCE if link.check_valve else _ROUNDING_OF_HEADS
    return bool(link.status == Status.CLOSED and drop <= opening_drop)


@inlined
def _pump_stalls(link: Record, lift: float, flow: float) -> bool:
    """Whether a pump must be closed, at this lift and flow."""
    # As in EPANET, one that has once run back from an empty tank does not start again.
    if link.no_forward or (link.no_backward and flow < 0):
        return True
    if link.kind == Kind.POWER_PUMP:
        # Against a dead end, it passes only what seeps through a few closed links.
        return flow < 3 * least_power_pump_flow(link)
    # A polynomial may rise above its shutoff head before it falls.
    if link.kind == Kind.POLYNOMIAL_PUMP and link.status != Status.CLOSED:
        return flow < -_FLOW_TOLERANCE
    return bool(lift > link.setting**2 * link.shutoff + HEAD_TOLERANCE)


@inlined
def _flow_valve_status(link: Record, drop: float, flow: float) -> int:
    """The status of an FCV at this head drop and flow."""
    if drop < -HEAD_TOLERANCE or flow < -_FLOW_TOLERANCE:
        return Status.OPEN.value
    if link.status == Status.OPEN:
        return Status.ACTIVE.value if flow >= link.setting else Status.OPEN.value
    return Status.OPEN.value if drop < link.minor_resistance * flow**2 else Status.ACTIVE.value


@inlined
def can_switch(link: Record) -> bool:
    """Whether `switched_status` applies: not to plain pipes, shut links, PRVs or PSVs."""
    if link.kind <= Kind.EMITTER and not (link.no_forward or link.no_backward):
        return False
    regulator = is_regulator(link)
    return not regulator and starting_status(link) != Status.CLOSED


@inlined
def switched_status(link: Record, drop: float, flow: float) -> int:
    """The status that a one-way link, a pump or an FCV takes at this head drop and flow."""
    if Kind.FITTED_PUMP <= link.kind <= Kind.POWER_PUMP:
        closed = _pump_stalls(link, -drop, flow)
    elif link.kind == Kind.FCV and not math.isnan(link.setting):
        return _flow_valve_status(link, drop, flow)
    else:
        backwards = link.no_backward and _runs_backwards(link, drop, flow)
        closed = backwards or (link.no_forward and _runs_backwards(link, -drop, -flow))
    return Status.CLOSED.value if closed else Status.OPEN.value


@inlined
def regulator_status(link: Record, upstream: float, downstream: float, flow: float) -> int:
    """The status of a PRV or a PSV. A PSV is a PRV with its ends swapped and heads negated."""
    supply, held, target = upstream, downstream, link.setting
    if link.kind == Kind.PSV:
        supply, held, target = -downstream, -upstream, -link.setting
    if link.status == Status.CLOSED:
        if supply >= target + HEAD_TOLERANCE and held < target - HEAD_TOLERANCE:
            return Status.ACTIVE.value
        opens = held + HEAD_TOLERANCE < supply < target - HEAD_TOLERANCE
        return Status.OPEN.value if opens else Status.CLOSED.value
    if flow < -_FLOW_TOLERANCE:
        return Status.CLOSED.value
    if link.status == Status.ACTIVE:
        starved = supply - link.minor_resistance * flow**2 < target - HEAD_TOLERANCE
        return Status.OPEN.value if starved else Status.ACTIVE.value
    return Status.ACTIVE.value if held >= target + HEAD_TOLERANCE else Status.OPEN.value


@inlined
def apply_control(control: Record, link: Record, head: float) -> bool:
    """Let a pressure control act if its junction's head calls for it. Says whether it did."""
    excess = head - control.head if control.above else control.head - head
    both_unset = math.isnan(link.setting) and math.isnan(control.setting)
    same_setting = control.shut or both_unset or link.setting == control.setting
    if excess < -HEAD_TOLERANCE or (link.shut == control.shut and same_setting):
        return False
    link.shut, link.setting = control.shut, control.setting
    link.status = starting_status(link)
    return True

"""Whether a link's status agrees with what it was commanded, and with its heads and flow.

These are the conditions that a finished solve meets, whatever path a solver took to it. A solver
need not tell an ACTIVE valve from an OPEN one, so a valve that is not closed may be either.
"""

import math

from netopt.hydraulics.compiling import inlined
from netopt.hydraulics.link_record import CLOSED_SLOPE, Kind, Record

# A few times the backward flow at which EPANET closes a link.
_BACKFLOW = 1e-5


@inlined
def _is_pump(link: Record) -> bool:
    return bool(Kind.FITTED_PUMP <= link.kind <= Kind.POWER_PUMP)


@inlined
def holds_a_head(link: Record) -> bool:
    """Whether the link is a PRV or a PSV with a setting."""
    return bool(Kind.PRV <= link.kind <= Kind.PSV and not math.isnan(link.setting))


@inlined
def _beyond_setting(link: Record, upstream: float, downstream: float) -> float:
    """The metres by which a PRV's outlet is above its setting, or a PSV's inlet is below it."""
    return float(downstream - link.setting if link.kind == Kind.PRV else link.setting - upstream)


@inlined
def may_be_closed(link: Record, upstream: float, downstream: float, slack: float) -> bool:
    """Whether these heads close a link that no command has closed. `slack` is in metres."""
    drop = upstream - downstream
    if _is_pump(link):
        # A full or empty tank stops a pump, and one of constant power can stall at any lift.
        stopped = link.no_forward or link.no_backward or link.kind == Kind.POWER_PUMP
        return bool(stopped or -drop >= link.setting**2 * link.shutoff - slack)
    if holds_a_head(link):
        # EPANET also leaves one closed whose other end stands exactly at its setting.
        other_end = abs(_beyond_setting(link, downstream, upstream)) <= slack
        return drop <= slack or _beyond_setting(link, upstream, downstream) >= -slack or other_end
    return bool((link.no_forward or drop <= slack) and (link.no_backward or drop >= -slack)) and (
        link.no_forward or link.no_backward
    )


@inlined
def may_be_open(
    link: Record, upstream: float, downstream: float, flow: float, slack: float
) -> bool:
    """Whether a link may pass this flow by its loss law alone, without closing or regulating."""
    if (link.no_forward and flow > _BACKFLOW) or (link.no_backward and flow < -_BACKFLOW):
        return False
    if link.kind == Kind.POLYNOMIAL_PUMP or link.kind == Kind.POWER_PUMP:
        return flow >= -_BACKFLOW
    if _is_pump(link):
        return bool(downstream - upstream <= link.setting**2 * link.shutoff + slack)
    if holds_a_head(link):
        return flow >= -_BACKFLOW and _beyond_setting(link, upstream, downstream) <= slack
    return not (link.kind == Kind.FCV and flow > link.setting + _BACKFLOW)


@inlined
def is_regulating(
    link: Record, upstream: float, downstream: float, flow: float, slack: float
) -> bool:
    """Whether a PRV, PSV or FCV is at its setting, and loses at least what it does when open."""
    throttles = upstream - downstream >= link.minor_resistance * flow**2 - slack
    if holds_a_head(link):
        at_setting = abs(_beyond_setting(link, upstream, downstream)) <= slack
        return bool(at_setting and throttles and flow >= -_BACKFLOW)
    # A demand that has no other supply forces more through an FCV, as through a closed link.
    forced = 2 * max(upstream - downstream, 0.0) / CLOSED_SLOPE
    at_setting = -_BACKFLOW <= flow - link.setting <= _BACKFLOW + forced
    return bool(link.kind == Kind.FCV and throttles and at_setting)

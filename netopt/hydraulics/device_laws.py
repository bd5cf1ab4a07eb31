"""Head loss in pumps, where it is negative, and in valves. Each law gives it with its slope."""

import math

from netopt.arrays import Floats
from netopt.hydraulics.compiling import compiled, inlined
from netopt.hydraulics.link_record import CLOSED_SLOPE, LEAST_SLOPE, Kind, Record, Status
from netopt.model.loss_laws import MINOR_LOSS_COEFFICIENT

_OPEN_VALVE_SLOPE = 10 * LEAST_SLOPE
# EPANET's, for a positional valve that is 0% open.
_SHUT_RESISTANCE = 1e8 / 0.3048**5


@inlined
def _segment(link: Record, curves: Floats, x: float) -> tuple[float, float]:
    """The intercept and slope of the curve's segment at x. The end segments extend."""
    row = link.curve_start
    while row + 2 < link.curve_stop and curves[row + 1, 0] < x:
        row += 1
    slope = (curves[row + 1, 1] - curves[row, 1]) / (curves[row + 1, 0] - curves[row, 0])
    return curves[row, 1] - slope * curves[row, 0], slope


@inlined
def _polynomial(link: Record, curves: Floats, x: float) -> tuple[float, float]:
    """The value and slope of a pump's polynomial at x."""
    value = slope = 0.0
    for row in range(link.curve_stop - 1, link.curve_start - 1, -1):
        slope = slope * x + value
        value = value * x + curves[row, 1]
    return value, slope


@compiled
def least_power_pump_flow(link: Record) -> float:
    """The least flow at which a constant-power pump follows its curve.

    Below it, the curve would be steeper than the law of a closed link, so a tangent is used.

    Parameters
    ----------
    link
        The record of a link of kind `POWER_PUMP`.

    Returns
    -------
    float
        The flow, in m³/s.
    """
    return math.sqrt(link.resistance * link.setting**3 / CLOSED_SLOPE)


@inlined
def _power_pump_loss(link: Record, flow: float) -> tuple[float, float]:
    power = link.resistance * link.setting**3
    held = max(flow, least_power_pump_flow(link))
    slope = power / held**2
    return -power / held + slope * (flow - held), slope


@inlined
def pump_loss(link: Record, curves: Floats, flow: float) -> tuple[float, float]:
    """A pump's head loss, which is minus its gain, and the slope of that by flow.

    For a backward flow the gain keeps rising, until the pump's status closes it.
    """
    if link.kind == Kind.POWER_PUMP:
        return _power_pump_loss(link, flow)
    speed = link.setting
    size = max(abs(flow), 1e-12) / speed
    if link.kind == Kind.SEGMENTED_PUMP:
        intercept, slope = _segment(link, curves, max(flow, 0.0) / speed)
        return -speed * (speed * intercept + slope * flow), -speed * slope
    if link.kind == Kind.FITTED_PUMP:
        fall = link.resistance * size**link.flow_exponent
        steepness = link.flow_exponent * fall / size
    else:
        gain, slope = _polynomial(link, curves, size)
        fall, steepness = link.shutoff - gain, -slope
    return speed**2 * ((fall if flow >= 0 else -fall) - link.shutoff), speed * steepness


@inlined
def _open_share(link: Record, curves: Floats) -> float:
    """The share of its full flow that a positional valve passes."""
    percent = link.setting
    if percent >= 100 or percent <= 0 or link.curve_start == link.curve_stop:
        return float(min(max(percent / 100, 1e-6), 1.0))
    intercept, slope = _segment(link, curves, percent)
    return float(min(max((intercept + slope * percent) / 100, 1e-6), 1.0))


@inlined
def _valve_resistance(link: Record, curves: Floats) -> float:
    if link.kind == Kind.TCV and not math.isnan(link.setting):
        return float(MINOR_LOSS_COEFFICIENT * link.setting / link.diameter**4)
    if link.kind == Kind.PCV and not math.isnan(link.setting):
        resistance = link.minor_resistance / _open_share(link, curves) ** 2
        return float(min(resistance, _SHUT_RESISTANCE)) if link.setting > 0 else _SHUT_RESISTANCE
    return float(link.minor_resistance)


@inlined
def valve_loss(link: Record, curves: Floats, flow: float) -> tuple[float, float]:
    """A valve's loss. An active PRV or PSV holds a head instead, and gets its open loss here."""
    size = abs(flow)
    if link.kind == Kind.FCV and link.status == Status.ACTIVE:
        return CLOSED_SLOPE * (flow - link.setting), CLOSED_SLOPE
    if link.kind == Kind.GPV:
        intercept, slope = _segment(link, curves, size)
        return math.copysign(1.0, flow) * (intercept + slope * size), slope
    resistance = _valve_resistance(link, curves)
    if link.kind == Kind.PBV and link.setting > resistance * size**2:
        return link.setting, 0.0
    if resistance > 0:
        return resistance * size * flow, 2 * resistance * size
    return _OPEN_VALVE_SLOPE * flow, _OPEN_VALVE_SLOPE

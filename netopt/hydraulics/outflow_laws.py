"""The laws of leaks and of pressure-driven demand, as links from a junction to its ground.

Such a link's head loss is the junction's pressure. Beyond the flows that it can have, it is as
steep as a closed link.
"""

import math

from netopt.hydraulics.compiling import compiled, inlined
from netopt.hydraulics.link_record import CLOSED_SLOPE, Outflow, Record

# EPANET's flow through a hole of 1 m² at a pressure of 1 m.
ORIFICE_FLOW = 0.6 * math.sqrt(2 * 9.81456)


@compiled
def outflow_at(link: Record, pressure: float) -> float:
    """The flow in the link of a leak or of a shortfall, at a pressure of its junction.

    Parameters
    ----------
    link
        A record whose `outflow` is `LEAK` or `SHORTFALL`.
    pressure
        In m.

    Returns
    -------
    float
        In m³/s. That of a shortfall is from minus the demand up to 0.
    """
    if link.outflow == Outflow.LEAK:
        held = max(pressure, 0.0)
        return float(link.coefficient * (link.diameter + link.roughness * held) * math.sqrt(held))
    ratio = min(max((pressure - link.shutoff) / link.resistance, 0.0), 1.0)
    return float(max(link.demand, 0.0) * (ratio ** (1 / link.flow_exponent) - 1))


@inlined
def _leak_loss(link: Record, flow: float) -> tuple[float, float]:
    """The flow is a·s + b·s³, where s is the root of the pressure."""
    a, b = link.coefficient * link.diameter, link.coefficient * link.roughness
    if flow <= 0 or a + b <= 0:
        return CLOSED_SLOPE * flow, CLOSED_SLOPE
    # From above the root, Newton's method comes down to it without fail.
    root = min(flow / a, (flow / b) ** (1 / 3))
    for _ in range(6):
        root -= (root * (a + b * root**2) - flow) / (a + 3 * b * root**2)
    return root**2, 2 * root / (a + 3 * b * root**2)


@inlined
def _shortfall_loss(link: Record, flow: float) -> tuple[float, float]:
    if flow >= 0 or link.demand <= 0:
        return link.shutoff + link.resistance + CLOSED_SLOPE * flow, CLOSED_SLOPE
    served = link.demand + flow
    if served <= 0:
        return link.shutoff + CLOSED_SLOPE * served, CLOSED_SLOPE
    above_minimum = link.resistance * (served / link.demand) ** link.flow_exponent
    return link.shutoff + above_minimum, link.flow_exponent * above_minimum / served


@inlined
def outflow_loss(link: Record, flow: float) -> tuple[float, float]:
    """The pressure at which the link of a leak or of a shortfall has this flow, and its slope."""
    if link.outflow == Outflow.LEAK:
        loss, slope = _leak_loss(link, flow)
    else:
        loss, slope = _shortfall_loss(link, flow)
    return loss, min(slope, CLOSED_SLOPE)

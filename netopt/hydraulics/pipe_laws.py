"""Head loss in pipes. Each law gives the loss and its slope with respect to the flow."""

import math

from netopt.hydraulics.compiling import compiled, inlined
from netopt.hydraulics.fast_power import EXPONENT, hazen_williams_power
from netopt.hydraulics.link_record import Kind, Record
from netopt.model.loss_laws import MINOR_LOSS_COEFFICIENT

_LAMINAR_LIMIT = 2000.0
_TURBULENT_LIMIT = 4000.0
_TWO_OVER_LN_10 = 2 / math.log(10)
_SERIES_RADIUS = 0.06


@inlined
def resize(link: Record, diameter: float, roughness: float) -> None:
    """Give a pipe a new diameter and roughness. Its status is left to the caller."""
    link.diameter, link.roughness = diameter, roughness
    if diameter > 0:
        wall = roughness**link.roughness_exponent
        link.resistance = link.coefficient * wall / diameter**link.diameter_exponent
        link.minor_resistance = MINOR_LOSS_COEFFICIENT * link.minor_loss / diameter**4


@inlined
def _power(link: Record, base: float, exponent: float) -> float:
    """base^exponent. Most flows barely move between solves, and a series beats `pow` there."""
    if exponent == EXPONENT:
        return hazen_williams_power(base)
    x = base * link.anchor_inverse - 1
    if abs(x) < _SERIES_RADIUS:
        tail = 1 + (exponent - 5) * x / 6 * (1 + (exponent - 6) * x / 7)
        tail = 1 + (exponent - 3) * x / 4 * (1 + (exponent - 4) * x / 5 * tail)
        tail = 1 + (exponent - 1) * x / 2 * (1 + (exponent - 2) * x / 3 * tail)
        return float(link.anchor_power * (1 + exponent * x * tail))
    link.anchor_inverse, link.anchor_power = 1 / base, base**exponent
    return float(link.anchor_power)


@inlined
def power_loss(link: Record, flow: float) -> tuple[float, float]:
    """The loss h = r · q^a + m · q², signed like the flow, and its slope."""
    size = max(abs(flow), 1e-30)
    exponent = link.flow_exponent
    friction = link.resistance * (size if exponent == 2 else _power(link, size, exponent - 1))
    minor = link.minor_resistance * size
    return (friction + minor) * flow, exponent * friction + 2 * minor


@compiled
def swamee_jain(viscous: float, wall: float) -> tuple[float, float, float]:
    """The turbulent friction factor f, Re·∂f/∂Re and ε·∂f/∂ε, from 5.74/Re^0.9 and ε/3.7d."""
    total = wall + viscous
    inverse_log = 1 / math.log(total)
    factor = (inverse_log / _TWO_OVER_LN_10) ** 2
    by_total = -2 * factor * inverse_log / total
    return factor, -0.9 * viscous * by_total, wall * by_total


@inlined
def _transition(reynolds: float, wall: float) -> tuple[float, float, float]:
    """The friction factor between laminar and turbulent flow, by Dunlop's cubic.

    It gives the same three results as `swamee_jain`.
    """
    y = wall + 5.74 / _TURBULENT_LIMIT**0.9
    z = -_TWO_OVER_LN_10 * math.log(y)
    a = 1 / z**2
    b = a * (2 - 0.00514215 / (y * z))
    a_by_y = 2 * a * _TWO_OVER_LN_10 / (y * z)
    b_by_y = a_by_y * b / a + a * 0.00514215 * (z - _TWO_OVER_LN_10) / (y * z) ** 2
    r = reynolds / _LAMINAR_LIMIT
    with_a, with_b = 7 + r * (-17 + r * (13 - 3 * r)), -1 + r * (2.5 + r * (-2 + 0.5 * r))
    factor = a * with_a + b * with_b + r * (0.128 + r * (-0.128 + 0.032 * r))
    by_r = a * (-17 + r * (26 - 9 * r)) + b * (2.5 + r * (-4 + 1.5 * r))
    by_r += 0.128 + r * (-0.256 + 0.096 * r)
    return factor, r * by_r, wall * (a_by_y * with_a + b_by_y * with_b)


@inlined
def _darcy_factor(link: Record, size: float) -> tuple[float, float, float]:
    """A pipe's friction factor at a flow of this magnitude, with its two derivatives."""
    reynolds = 4 * size / (math.pi * link.diameter * link.viscosity)
    # Past 1 the logarithm changes sign; only placeholder diameters come near it.
    wall = min(link.roughness / (3.7 * link.diameter), 0.9)
    if reynolds >= _TURBULENT_LIMIT:
        return swamee_jain(5.74 * _power(link, reynolds, -0.9), wall)
    if reynolds > _LAMINAR_LIMIT:
        return _transition(reynolds, wall)
    return 64 / reynolds, -64 / reynolds, 0.0


@inlined
def darcy_loss(link: Record, flow: float) -> tuple[float, float]:
    """The Darcy-Weisbach loss h = (f · r + m) · q², signed like the flow, and its slope."""
    size = max(abs(flow), 1e-30)
    factor, by_reynolds, _ = _darcy_factor(link, size)
    per_flow = (factor * link.resistance + link.minor_resistance) * size
    return per_flow * flow, 2 * per_flow + by_reynolds * link.resistance * size


@inlined
def loss_by_diameter(link: Record, flow: float) -> float:
    """∂h/∂d: the derivative of an open pipe's head loss by its diameter, at a fixed flow."""
    size = max(abs(flow), 1e-30)
    if link.kind == Kind.DARCY_PIPE:
        factor, by_reynolds, by_wall = _darcy_factor(link, size)
        friction = (5 * factor + by_reynolds + by_wall) * size
    else:
        friction = link.diameter_exponent * _power(link, size, link.flow_exponent - 1)
    per_flow = friction * link.resistance + 4 * link.minor_resistance * size
    return float(-per_flow * flow / link.diameter)

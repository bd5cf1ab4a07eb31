"""The head loss formulas that a network may use, with EPANET's constants converted to SI."""

import math
from collections.abc import Mapping
from typing import TypeAlias

from attrs import field, frozen

from netopt.model.units import CUBIC_FOOT, FOOT


@frozen
class PowerLaw:
    """A head loss formula with your own constants: h = c · l · q^a / d^b · roughness^e.

    The loss h, the length l and the diameter d are in m, and the flow q is in m³/s.

    Attributes
    ----------
    coefficient
        The factor c.
    flow_exponent
        The power a, 1 or more.
    diameter_exponent
        The power b.
    roughness_exponent
        The power e. At 0, a pipe's roughness has no effect.
    """

    coefficient: float
    flow_exponent: float
    diameter_exponent: float
    roughness_exponent: float = 0.0


@frozen
class HazenWilliams:
    """EPANET's Hazen-Williams law. A pipe's roughness is its C factor."""


@frozen
class ChezyManning:
    """EPANET's Chezy-Manning law. A pipe's roughness is Manning's n."""


@frozen
class DarcyWeisbach:
    """EPANET's Darcy-Weisbach law. A pipe's roughness is a height in m.

    Attributes
    ----------
    viscosity
        The kinematic viscosity of the water (m²/s).
    """

    viscosity: float = 1.1e-5 * FOOT**2


@frozen
class FixedFriction:
    """Darcy-Weisbach with a constant friction factor r: h = 0.0827 · r · l · q² / d⁵.

    This is equation (1) of Grósz (1978), in SI units. A pipe's roughness has no effect.

    Attributes
    ----------
    factor
        The friction factor r.
    factor_at
        Other friction factors for single pipes, by id.
    """

    factor: float
    factor_at: Mapping[str, float] = field(factory=dict, hash=False)


LossLaw: TypeAlias = PowerLaw | HazenWilliams | ChezyManning | DarcyWeisbach | FixedFriction

GRAVITY = 32.2 * FOOT
MINOR_LOSS_COEFFICIENT = 0.02517 / FOOT


def _from_feet(coefficient: float, flow: float, diameter: float, roughness: float) -> PowerLaw:
    """Convert a power law from feet and cubic feet per second to SI."""
    return PowerLaw(coefficient * FOOT**diameter / CUBIC_FOOT**flow, flow, diameter, roughness)


def as_power_law(law: LossLaw) -> PowerLaw:
    """Return a loss law as a `PowerLaw`, without the friction factor if the law has one."""
    match law:
        case HazenWilliams():
            return _from_feet(4.727, 1.852, 4.871, -1.852)
        case ChezyManning():
            return _from_feet((4 / (1.49 * math.pi)) ** 2 * 4**1.333, 2.0, 5.333, 2.0)
        case DarcyWeisbach():
            return PowerLaw(8 / (math.pi**2 * GRAVITY), 2.0, 5.0)
        case FixedFriction():
            return PowerLaw(0.0827, 2.0, 5.0)
    return law

"""The friction laws that a network may follow, with EPANET's constants carried into SI."""

import math
from collections.abc import Mapping
from typing import TypeAlias

from attrs import field, frozen

from netopt.model.units import CUBIC_FOOT, FOOT


@frozen
class PowerLaw:
    """h = c · l · q^a / d^b, times the pipe's roughness to a power if one is given."""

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
    """EPANET's Darcy-Weisbach law. A pipe's roughness is in m, the viscosity in m²/s."""

    viscosity: float = 1.1e-5 * FOOT**2


@frozen
class FixedFriction:
    """The paper's law (1), h = 0.0827 · r · l · q² / d⁵. A pipe's roughness plays no part."""

    factor: float
    factor_at: Mapping[str, float] = field(factory=dict, hash=False)


LossLaw: TypeAlias = PowerLaw | HazenWilliams | ChezyManning | DarcyWeisbach | FixedFriction

GRAVITY = 32.2 * FOOT
MINOR_LOSS_COEFFICIENT = 0.02517 / FOOT


def _from_feet(coefficient: float, flow: float, diameter: float, roughness: float) -> PowerLaw:
    return PowerLaw(coefficient * FOOT**diameter / CUBIC_FOOT**flow, flow, diameter, roughness)


def as_power_law(law: LossLaw) -> PowerLaw:
    """The law's power form. Darcy-Weisbach's and the paper's lack their friction factor."""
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

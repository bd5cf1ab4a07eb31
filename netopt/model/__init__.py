"""The model: frozen descriptions of a network and of a design problem, in SI units."""

from netopt.model.decisions import Catalog, Decision, Relining, Size
from netopt.model.elements import Junction, Pipe, PressureControl, Pump, Reservoir, Tank, Valve
from netopt.model.loss_laws import (
    ChezyManning,
    DarcyWeisbach,
    FixedFriction,
    HazenWilliams,
    PowerLaw,
)
from netopt.model.network import Network
from netopt.model.problem import Problem
from netopt.model.pump_curves import ConstantPower, HeadCurve, Polynomial
from netopt.model.requirements import Energy, Limits, Loading, Objective
from netopt.model.units import Units

__all__ = [
    "Catalog",
    "ChezyManning",
    "ConstantPower",
    "DarcyWeisbach",
    "Decision",
    "Energy",
    "FixedFriction",
    "HazenWilliams",
    "HeadCurve",
    "Junction",
    "Limits",
    "Loading",
    "Network",
    "Objective",
    "Pipe",
    "Polynomial",
    "PowerLaw",
    "PressureControl",
    "Problem",
    "Pump",
    "Relining",
    "Reservoir",
    "Size",
    "Tank",
    "Units",
    "Valve",
]

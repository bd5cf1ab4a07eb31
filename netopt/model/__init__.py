"""The classes that describe a network and a design problem, in SI units.

They are frozen attrs classes, whose fields are public. To change one, make a copy with
`attrs.evolve`. Pressures are in metres of head.
"""

from netopt.model.decisions import Catalog, Decision, Relining, Repair, Size
from netopt.model.devices import DeviceDecision, DeviceOption, pump_schedule
from netopt.model.elements import (
    Demand,
    Junction,
    Pipe,
    PressureControl,
    Pump,
    Reservoir,
    Tank,
    Valve,
)
from netopt.model.loss_laws import (
    ChezyManning,
    DarcyWeisbach,
    FixedFriction,
    HazenWilliams,
    PowerLaw,
)
from netopt.model.network import Network
from netopt.model.objective import Energy, Objective, Tariff
from netopt.model.phases import Phase
from netopt.model.pressure_driven import PressureDriven
from netopt.model.problem import BestKnown, Problem
from netopt.model.pump_curves import ConstantPower, HeadCurve, Polynomial
from netopt.model.requirements import Criterion, Limits, Loading
from netopt.model.schedule import Command, LevelControl, Premise, Rule, Schedule, TimeControl
from netopt.model.units import Units

__all__ = [
    "BestKnown",
    "Catalog",
    "ChezyManning",
    "Command",
    "ConstantPower",
    "Criterion",
    "DarcyWeisbach",
    "Decision",
    "Demand",
    "DeviceDecision",
    "DeviceOption",
    "Energy",
    "FixedFriction",
    "HazenWilliams",
    "HeadCurve",
    "Junction",
    "LevelControl",
    "Limits",
    "Loading",
    "Network",
    "Objective",
    "Phase",
    "Pipe",
    "Polynomial",
    "PowerLaw",
    "Premise",
    "PressureControl",
    "PressureDriven",
    "Problem",
    "Pump",
    "Relining",
    "Repair",
    "Reservoir",
    "Rule",
    "Schedule",
    "Size",
    "Tank",
    "Tariff",
    "TimeControl",
    "Units",
    "Valve",
    "pump_schedule",
]

"""The units in which a result's quantities are shown and stored."""

from netopt.model import Units
from netopt.model.units import Unit


def limit_unit(limit: str, units: Units) -> Unit:
    """The user's unit for a kind of limit, such as "min_pressure"."""
    return {
        "min_pressure": units.pressure,
        "max_pressure": units.pressure,
        "max_rating": units.pressure,
        "min_head": units.length,
        "max_velocity": units.velocity,
        "min_velocity": units.velocity,
        "max_gradient": Unit(f"{units.length.label} per 1000", 1.0),
        "max_pump_flow": units.flow,
        "min_tank_fill": units.length,
        "max_tank_drop": units.length,
        "min_measure": Unit("", 1.0),
        "max_measure": Unit("", 1.0),
        "max_pump_starts": Unit("", 1.0),
        "supply": units.flow,
    }[limit]


def snapshot_units(units: Units) -> dict[str, Unit]:
    """The user's units for head, pressure, flow and velocity."""
    return {
        "head": units.length,
        "pressure": units.pressure,
        "flow": units.flow,
        "velocity": units.velocity,
    }

"""The units in which a result's quantities are shown and stored."""

from netopt.model import Units
from netopt.model.units import Unit


def snapshot_units(units: Units) -> dict[str, Unit]:
    """The user's units for head, pressure, flow and velocity."""
    return {
        "head": units.length,
        "pressure": units.pressure,
        "flow": units.flow,
        "velocity": units.velocity,
    }

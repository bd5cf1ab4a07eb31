"""The title and the unit of a measure. Only netopt's two measures of the water have their own."""

import math

from netopt.model import Units
from netopt.registry.installed import installed
from netopt.report.wording import engineering, measured

_TITLES = {"demand-served": "Demand served", "leakage": "Water lost"}


def is_of_water(name: str) -> bool:
    """Whether this is one of netopt's measures of the water, and not a plugin's of that name."""
    return name in _TITLES and not installed().is_replaced("measure", name)


def measure_title(name: str) -> str:
    return _TITLES[name] if is_of_water(name) else name


def unit_after(name: str, units: Units) -> str:
    """The text that follows a value of this measure: a space and its unit, if it has one."""
    return f" {units.flow.label}" if name == "leakage" and is_of_water(name) else ""


def measure_text(name: str, value: float, units: Units) -> str:
    """A measure's value with its unit, where that is known."""
    if math.isnan(value):
        return "–"
    if unit := unit_after(name, units):
        return engineering(value) + unit
    return f"{value:.1%}" if is_of_water(name) else measured(value)

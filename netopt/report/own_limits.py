"""Gives each place that misses a usual limit today a limit of its own, for `netopt init`.

A renewal should not be charged for faults that the utility already lives with. The new limit is a
little looser than today's value, since EPANET may find a slightly different one.
"""

import math
from collections.abc import Callable, Iterator

from netopt.engine.todays_service import TodaysService, todays_service
from netopt.errors import warn
from netopt.io.problems.template import OwnLimit, renewal_at_todays_demand
from netopt.model import Network
from netopt.model.converters import Point
from netopt.model.elements import level_range
from netopt.model.hydraulic_results import Margin
from netopt.report.wording import counted, number

_PRESSURE_FACTOR, _FILL_FACTOR, _VELOCITY_FACTOR = 0.9, 0.8, 1.1
# Below these, in metres and as a share of a tank's range, a limit would protect nothing.
_LEAST_PRESSURE, _LEAST_FILL = 1.0, 0.01
_MOST_LISTED = 12


def _two_digits(value: float, rounding: Callable[[float], int]) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{rounding(value / step) * step:.2g}")


def _when(miss: Margin) -> str:
    return f" at {miss.case}" if miss.case else ""


def _for_junction(miss: Margin, lowest: float, network: Network) -> OwnLimit:
    unit = network.units.pressure
    today = f"the pressure falls to {number(unit.from_si(miss.value), 1)} {unit.label}{_when(miss)}"
    if lowest < _LEAST_PRESSURE:
        return OwnLimit("exempt", "junction", miss.at, None, today)
    limit = _two_digits(unit.from_si(_PRESSURE_FACTOR * lowest), math.floor)
    return OwnLimit("min_pressure_at", "junction", miss.at, limit, today)


def _for_tank(miss: Margin, network: Network) -> OwnLimit:
    lowest, highest = next(level_range(t) or (0, 1) for t in network.tanks if t.id == miss.at)
    fill = (miss.value - lowest) / (highest - lowest)
    if fill < _LEAST_FILL:
        return OwnLimit("exempt", "tank", miss.at, None, f"it runs empty{_when(miss)}")
    limit, today = _two_digits(_FILL_FACTOR * fill, math.floor), f"it falls to {fill:.1%} full"
    return OwnLimit("min_tank_fill_at", "tank", miss.at, limit, today + _when(miss))


def _for_pipe(miss: Margin, network: Network) -> OwnLimit:
    unit = network.units.velocity
    today = f"the velocity reaches {number(unit.from_si(miss.value), 1)} {unit.label}{_when(miss)}"
    limit = _two_digits(unit.from_si(_VELOCITY_FACTOR * miss.value), math.ceil)
    return OwnLimit(f"{miss.limit}_at", "pipe", miss.at, limit, today)


def _for_misses(service: TodaysService, network: Network) -> Iterator[OwnLimit]:
    for miss in service.misses:
        if miss.limit == "supply":
            today = f"it is cut off from every source{_when(miss)}"
            for key in ("may_be_cut_off", "exempt"):
                yield OwnLimit(key, "junction", miss.at, None, today)
        elif miss.limit == "min_pressure":
            yield _for_junction(miss, service.lowest_pressures[miss.at], network)
        elif miss.limit == "min_tank_fill":
            yield _for_tank(miss, network)
        else:
            yield _for_pipe(miss, network)


def survey(network: Network) -> tuple[list[OwnLimit], dict[str, Point]]:
    """Simulate the network as built. Return the limits that it passes, and its pumps' duties."""
    service = todays_service(renewal_at_todays_demand(network))
    if service.failure:
        warn(f"the network as built cannot be simulated to the end: {service.failure}")
    return list(_for_misses(service, network)), service.duties


def findings(limits: list[OwnLimit]) -> Iterator[str]:
    """The lines that list these places on the terminal."""
    listed = [own for own in limits if own.key != "may_be_cut_off"]
    if not listed:
        yield "As built, and at today's demand, the network meets the usual limits."
        return
    places = counted(len(listed), "place")
    yield f"As built, and at today's demand, the network misses a usual limit at {places}:"
    for kind in ("tank", "junction", "pipe"):
        of_kind = [own for own in listed if own.kind == kind]
        for own in of_kind[:_MOST_LISTED]:
            shown = f"{own.value or 0:.1%}" if kind == "tank" else f"{own.value or 0:g}"
            given = "It is exempt" if own.value is None else f"Its limit is {shown}"
            yield f"  {kind} {own.place}: {own.today}. {given}."
        if more := len(of_kind[_MOST_LISTED:]):
            yield f"  and {counted(more, f'more {kind}')}, which the problem file lists."

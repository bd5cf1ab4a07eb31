"""The limit `max_tank_fill`, which keeps a tank from filling to the brim."""

from netopt.model import Tank
from netopt.plugin import Floats, Readings, Slopes, Term, hookimpl


class MaxTankFill(Term):
    """The share of its range of levels that a tank stays under, or its start if that is higher."""

    name = "max_tank_fill"
    place = "tank"
    words = "level"
    unit = "length"
    limit_unit = ""
    accepts = "share"
    when = "period"

    def bound(self, element: object, limit: float) -> float | None:
        assert isinstance(element, Tank)
        lowest, highest = element.min_level, element.max_level
        if highest is None or highest <= lowest:
            return None
        return max(element.level, lowest + limit * (highest - lowest))

    def values(self, readings: Readings) -> Floats:
        return readings.pressures

    def slopes(self, readings: Readings) -> Slopes:
        return Slopes(by_head=1.0)


@hookimpl
def netopt_strategies() -> list[type]:
    return [MaxTankFill]

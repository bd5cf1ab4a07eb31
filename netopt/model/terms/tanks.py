"""The limits that keep water in a tank through a period."""

from netopt.interfaces.term import Conversion, Term
from netopt.model.elements import Link, Node, Tank, level_range
from netopt.model.readings import Quantity, Site


def _span(tank: Tank) -> float:
    """The range of a tank's levels, or 0 if its level cannot change."""
    lowest, highest = level_range(tank) or (0.0, 0.0)
    return highest - lowest


class _TankLimit(Term):
    place = "tank"
    unit = "length"
    limit_unit = ""
    accepts = "share"
    _quantity = Quantity.HEAD
    _feature = ""


class MinTankFill(_TankLimit):
    """The share of its range of levels that a tank keeps, or its start if that is lower."""

    name = "min_tank_fill"
    words = "level"
    when = "period"
    _missed = "too low"

    def bound(self, element: Node | Link, limit: float) -> float | None:
        assert isinstance(element, Tank)
        least = min(element.level, element.min_level + limit * _span(element))
        # A step of whole seconds may leave an empty tank a little below its lowest level.
        return least if least > element.min_level else None

    def _conversion(self, site: Site) -> Conversion:
        return Conversion(zero=site.elevation)


class MaxTankDrop(_TankLimit):
    """The share of its range of levels by which a tank may end a period below its start."""

    name = "max_tank_drop"
    words = "the drop"
    when = "end"
    _missed = "not refilled"

    def bound(self, element: Node | Link, limit: float) -> float | None:
        assert isinstance(element, Tank)
        span = _span(element)
        return limit * span if span > 0 else None

    def _conversion(self, site: Site) -> Conversion:
        return Conversion(zero=site.head, factor=-1.0)

"""The limits on the pressure and the head at a junction."""

from netopt.interfaces.term import Conversion, Term
from netopt.model.readings import Quantity, Site


class MinHead(Term):
    """The least head at a junction."""

    name = "min_head"
    place = "junction"
    words = "head"
    unit = "length"
    _quantity = Quantity.HEAD
    _feature = ""
    _missed = "short of head"


class MinPressure(MinHead):
    """The least pressure at a junction."""

    name = "min_pressure"
    words = "pressure"
    unit = "pressure"
    _missed = "short of pressure"

    def _conversion(self, site: Site) -> Conversion:
        return Conversion(zero=site.elevation)


class MaxPressure(MinPressure):
    """The greatest pressure at a junction."""

    name = "max_pressure"
    _missed = "above the maximum pressure"

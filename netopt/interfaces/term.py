"""The interface of a term: a quantity at each place of a network, which is limited or priced."""

from typing import ClassVar, Literal, NamedTuple

from attrs import frozen

from netopt.arrays import Floats
from netopt.model.elements import Link, Node
from netopt.model.readings import Quantity, Readings, Site, Slopes, slopes_by_differences

Place = Literal["junction", "tank", "reservoir", "pipe", "pump", "valve", "leak"]


class Conversion(NamedTuple):
    """How a term's value gives the `Quantity` that stands for it: `zero` + `factor` · value."""

    zero: Floats | float = 0.0
    factor: Floats | float = 1.0


@frozen
class Term:
    """The base class of a limit or a cost. A subclass sets these attributes, and has `values`.

    A term whose name starts with `min_` or `max_` is a limit. Its name is a key under `[limits]`,
    and so is the name with `_at`, for single places. Any other term is a cost, and its name is a
    key under `[objective]`. That weight multiplies the sum of its values, as a mean over time.

    A term does not apply to a pipe that is closed or not built.

    Attributes
    ----------
    name
        Its key in a problem file.
    place
        Where it has a value: at each `"junction"`, `"tank"`, `"reservoir"`, `"pipe"`, `"pump"` or
        `"valve"`. Or in each `"leak"`: the link through which a junction's leaks or its emitter
        lose water.
    words
        What its value is called in messages and reports, such as `"velocity"`.
    unit
        `"pressure"`, `"length"`, `"diameter"`, `"velocity"` or `"flow"`: its values are then in SI,
        and users give and see them in their file's units. Any other text is only a label.
    limit_unit
        The unit of the number that users give, if `bound` turns that into another.
    accepts
        The numbers that users may give: `"any"`, `"positive"`, `"not-negative"` or `"share"`.
    when
        When a limit applies: `"always"`, only in a `"period"` after its start, or only at the
        `"end"` of a period that is not sustained.
    is_smooth
        False for a value that has no slopes, such as a count.
    """

    name: ClassVar[str]
    place: ClassVar[Place]
    words: ClassVar[str]
    unit: ClassVar[str] = ""
    limit_unit: ClassVar[str | None] = None
    accepts: ClassVar[Literal["any", "positive", "not-negative", "share"]] = "any"
    when: ClassVar[Literal["always", "period", "end"]] = "always"
    is_smooth: ClassVar[bool] = True

    # The rest is for netopt's own terms. One that names a quantity needs no `values` or `slopes`,
    # since the compiled kernels know those.
    _quantity: ClassVar[Quantity] = Quantity.OWN
    # Its name in `Run.features`, or "" if every strategy must expect its rows.
    _feature: ClassVar[str] = "terms"
    _skips_closed_pipes: ClassVar[bool] = True
    # If true, one unit of its value counts as a metre of margin. If not, a tenth of its bound does.
    _is_absolute: ClassVar[bool] = False
    # Other texts than those that `wording_of` makes from `words`.
    _subject: ClassVar[str] = ""
    _missed: ClassVar[str] = ""
    _sentence: ClassVar[str] = ""

    def values(self, readings: Readings) -> Floats:
        """Compute the term's values. It is called for every batch of cases, so use whole arrays.

        Parameters
        ----------
        readings
            The solved state at its K places, in each of B cases.

        Returns
        -------
        Floats
            Shape (B, K). Each must depend only on the readings at its own place.
        """
        raise NotImplementedError("a term needs a `values` method")

    def slopes(self, readings: Readings) -> Slopes:
        """Compute the derivatives of the values, which guide the searches.

        By default they are estimated from small differences, with up to four calls of `values`.

        Parameters
        ----------
        readings
            As for `values`.

        Returns
        -------
        Slopes
            The derivatives by the readings that the values depend on.
        """
        return slopes_by_differences(self.values, readings)

    def bound(self, element: Node | Link, limit: float) -> float | None:
        """Give the bound on the value at one place. By default, it is the user's limit.

        Parameters
        ----------
        element
            The node or link, as it is at the start of the loading.
        limit
            The number that the user gave for it.

        Returns
        -------
        float or None
            The bound, or None if the limit does not apply there.
        """
        return limit

    def _conversion(self, site: Site) -> Conversion:
        return Conversion()

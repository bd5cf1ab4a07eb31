"""The limits on the velocity in a pipe."""

from netopt.interfaces.term import Term
from netopt.model.elements import Link, Node
from netopt.model.readings import Quantity


class MaxVelocity(Term):
    """The greatest velocity in a pipe."""

    name = "max_velocity"
    place = "pipe"
    words = "velocity"
    unit = "velocity"
    accepts = "positive"
    _quantity = Quantity.VELOCITY
    _feature = ""
    _skips_closed_pipes = False
    _missed = "too fast"


class MinVelocity(Term):
    """The least velocity in a pipe that is open."""

    name = "min_velocity"
    place = "pipe"
    words = "velocity"
    unit = "velocity"
    accepts = "not-negative"
    _quantity = Quantity.VELOCITY
    _feature = name
    _missed = "too slow"

    def bound(self, element: Node | Link, limit: float) -> float | None:
        return limit or None

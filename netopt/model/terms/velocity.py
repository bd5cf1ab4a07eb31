"""The limits on the velocity in a pipe."""

import math
from collections.abc import Iterator

from netopt.errors import Fault
from netopt.interfaces.term import Term
from netopt.model.elements import Link, Node
from netopt.model.readings import Quantity
from netopt.model.requirements import Limits
from netopt.model.validation import Subject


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


def velocity_conflicts(limits: Limits, subject: Subject) -> Iterator[Fault]:
    """Yield a fault if the least velocity is above a greatest one."""
    fastest = min([limits.max_velocity or math.inf, *limits.max_velocity_at.values()])
    if (limits.min_velocity or 0) > fastest:
        yield Fault("min_velocity is above max_velocity", subject=(*subject, "min_velocity"))

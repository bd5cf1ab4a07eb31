"""What a term is given, the `Readings` at its places, and the `Slopes` that it gives back."""

from collections.abc import Callable
from copy import copy
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.errors import PluginError

# A slope is estimated from a change of this share of a reading, or of its least size.
_STEP = 1e-6
_LEAST_SIZES = {"heads": 1.0, "flows": 1e-4, "losses": 1e-2, "diameters": 1e-2}


class Quantity(IntEnum):
    """What a row of `Run.constraints` bounds.

    Attributes
    ----------
    HEAD
        The head at a node, in m.
    FLOW
        The flow in a link, from its start to its end, in m³/s.
    VELOCITY
        The velocity in a pipe, in either direction, in m/s.
    LOSS
        The head that a link loses, in either direction, in m.
    POWER
        A link's flow times the head that it gains or loses, without sign, in m⁴/s.
    OWN
        A value that its `Term` computes. `Run.linearise_terms` gives its slopes.
    SERVED
        The share of all demands that is served. Its row's `index` has no meaning.
    """

    HEAD = 0
    FLOW = 1
    VELOCITY = 2
    LOSS = 3
    POWER = 4
    OWN = 5
    SERVED = 6


class Slopes(NamedTuple):
    """The partial derivatives of a term's values by its readings. Each is an array or a number.

    A pressure changes with the head, and a velocity with the flow and the diameter.

    Attributes
    ----------
    by_head
        By `heads`, at a node.
    by_flow
        By `flows`, in a link.
    by_loss
        By `losses`, in a link.
    by_diameter
        By `diameters`, in a link.
    """

    by_head: Floats | float = 0.0
    by_flow: Floats | float = 0.0
    by_loss: Floats | float = 0.0
    by_diameter: Floats | float = 0.0


class Site(NamedTuple):
    """The ground and the starting head of some nodes, or the length of some links.

    `is_daily` is true for a pump that has a schedule.
    """

    elevation: Floats | float = 0.0
    head: Floats | float = 0.0
    length: Floats | float = 0.0
    is_daily: Bools | bool = False


class Places(NamedTuple):
    """The `positions` of a term's nodes or links, and the `starts` and `ends` of all links."""

    at_links: bool
    positions: Ints
    site: Site
    starts: Ints
    ends: Ints


class SolvedRows(NamedTuple):
    """A whole network in some cases, with a row for each."""

    flows: Floats
    heads: Floats
    is_open: Bools
    diameters: Floats
    seconds: Ints


class Readings:
    """The solved state at a term's K places, in B cases. All is in SI, and has the shape (B, K).

    A case is a time step, a fire, an outage, or one design of a population.

    Attributes
    ----------
    seconds : Ints
        Shape (B,). The time since the start of a period, or else 0.
    memory : dict
        A period comes in several batches, in order. A term may keep what it needs here, such as a
        running count. It is empty at the start of each period.
    """

    def __init__(self, places: Places, solved: SolvedRows, memory: dict[str, Any]) -> None:
        self._places, self._solved = places, solved
        self.seconds, self.memory = solved.seconds, memory

    def _index(self, reading: str, of_links: bool) -> Ints:
        if of_links != self._places.at_links:
            raise PluginError(f"only a term at {'links' if of_links else 'nodes'} has `{reading}`")
        return self._places.positions

    @cached_property
    def heads(self) -> Floats:
        """The head at each node, in m."""
        return self._solved.heads[:, self._index("heads", of_links=False)]

    @property
    def pressures(self) -> Floats:
        """The pressure at each junction, or the level in each tank, in m."""
        return self.heads - self._places.site.elevation

    @cached_property
    def flows(self) -> Floats:
        """The flow in each link from start to end, or the net flow into each node, in m³/s."""
        places, solved = self._places, self._solved
        if places.at_links:
            return solved.flows[:, places.positions]
        inflows, flows = np.zeros(solved.heads.shape[::-1]), (solved.flows * solved.is_open).T
        np.add.at(inflows, places.ends, flows)
        np.subtract.at(inflows, places.starts, flows)
        return inflows[places.positions].T

    @cached_property
    def losses(self) -> Floats:
        """The head at each link's start less that at its end, in m. It has the sign of the flow."""
        links, heads = self._index("losses", of_links=True), self._solved.heads
        return heads[:, self._places.starts[links]] - heads[:, self._places.ends[links]]

    @cached_property
    def diameters(self) -> Floats:
        """The inside diameter of each link, in m."""
        return self._solved.diameters[:, self._index("diameters", of_links=True)]

    @property
    def velocities(self) -> Floats:
        """The velocity in each link, without sign, in m/s."""
        return np.asarray(np.abs(self.flows) / (np.pi / 4 * self.diameters**2))

    @property
    def is_open(self) -> Bools:
        """Whether water can pass through each link. For a pump: whether it runs."""
        return self._solved.is_open[:, self._index("is_open", of_links=True)]

    @property
    def lengths(self) -> Floats:
        """Shape (K,). The length of each pipe, in m."""
        self._index("lengths", of_links=True)
        return np.asarray(self._places.site.length)


def slopes_by_differences(values_of: Callable[[Readings], Floats], readings: Readings) -> Slopes:
    """Estimate a term's slopes, by changing each kind of reading a little at all places at once."""

    def values_with(**changes: Floats) -> Floats:
        changed = copy(readings)
        vars(changed).update(changes, memory={})
        return np.asarray(values_of(changed), float)

    def slope(reading: str) -> Floats:
        now: Floats = getattr(readings, reading)
        # Away from 0, so that the step does not cross the kink of an absolute value.
        step = np.copysign(_STEP * np.maximum(np.abs(now), _LEAST_SIZES[reading]), now)
        return np.asarray((values_with(**{reading: now + step}) - values) / step)

    values = values_with()
    if not readings._places.at_links:
        return Slopes(by_head=slope("heads"))
    return Slopes(by_flow=slope("flows"), by_loss=slope("losses"), by_diameter=slope("diameters"))

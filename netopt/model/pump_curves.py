"""How much head a pump adds at a given flow."""

import math
from typing import TypeAlias

from attrs import field, frozen

from netopt.model.converters import Point, as_points, as_tuple


@frozen
class HeadCurve:
    """(flow, head) points, read as EPANET reads them.

    One point, or three that start at zero flow, fit a power curve. Others are joined by lines.
    """

    points: tuple[Point, ...] = field(converter=as_points)

    def power_fit(self) -> tuple[float, float, float] | None:
        """H₀, B and N of the gain H₀ − B·q^N, or None for a curve of straight segments."""
        if len(self.points) == 1:
            ((flow, head),) = self.points
            return HeadCurve([(0, 1.33334 * head), (flow, head), (2 * flow, 0)]).power_fit()
        if len(self.points) != 3 or self.points[0][0] != 0:
            return None
        (_, shutoff), (flow1, head1), (flow2, head2) = self.points
        exponent = math.log((shutoff - head2) / (shutoff - head1)) / math.log(flow2 / flow1)
        return shutoff, (shutoff - head1) / flow1**exponent, exponent


@frozen
class ConstantPower:
    """A pump that gives the water this many watts at any flow."""

    watts: float


@frozen
class Polynomial:
    """The paper's B(q), constant term first."""

    coefficients: tuple[float, ...] = field(converter=as_tuple)


PumpCurve: TypeAlias = HeadCurve | ConstantPower | Polynomial

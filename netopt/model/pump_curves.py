"""Pump curves: how much head a pump adds at a given flow."""

import math
from typing import TypeAlias

from attrs import field, frozen

from netopt.model.converters import Point, as_points, as_tuple


@frozen
class HeadCurve:
    """A pump curve through points of flow and head, read as EPANET reads them.

    Attributes
    ----------
    points
        The points (flow in m³/s, head in m), with rising flows. One point, or three that start at
        zero flow, fit a power curve. Any others are joined by straight lines.
    """

    points: tuple[Point, ...] = field(converter=as_points)

    def power_fit(self) -> tuple[float, float, float] | None:
        """Return H₀, B and N of the head H₀ − B·q^N, or None for a curve of straight lines."""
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
    """A pump curve that gives the water the same power at every flow.

    Attributes
    ----------
    watts
        The power (W) that the water receives.
    """

    watts: float


@frozen
class Polynomial:
    """A pump curve whose head (m) is a polynomial in the flow (m³/s): B(q) of Grósz (1978).

    Attributes
    ----------
    coefficients
        The coefficients, with the constant term first. That term must be positive.
    """

    coefficients: tuple[float, ...] = field(converter=as_tuple)


PumpCurve: TypeAlias = HeadCurve | ConstantPower | Polynomial

"""The pipes' loss laws on vectors. They are the laws of `netopt.kernels.head_loss`."""

import math

from netopt.kernels import CLOSED_SLOPE, inlined
from netopt_plugins.numerics.simd.lane_array import vectors
from netopt_plugins.numerics.simd.powers import exp2, log2
from netopt_plugins.numerics.simd.vector import Vector, any_lane, select
from netopt_plugins.solvers.global_gradient.records import Nodal

_LEAST_SLOPE = 1e-15 * CLOSED_SLOPE
_LEAST_FLOW = 1e-30
_LAMINAR_LIMIT = 2000.0
_TURBULENT_LIMIT = 4000.0
_VISCOUS_AT_LIMIT = 5.74 / _TURBULENT_LIMIT**0.9
_TWO_LOG10_OF_2 = 2 * math.log10(2)
_LN_2 = math.log(2)


@inlined
def _swamee_jain(reynolds: Vector, wall: Vector) -> tuple[Vector, Vector]:
    """The turbulent friction factor f, and Re·∂f/∂Re."""
    viscous = 5.74 * exp2(-0.9 * log2(reynolds))
    total = wall + viscous
    inverse_log = 1 / log2(total)
    factor = inverse_log * inverse_log * (1 / _TWO_LOG10_OF_2**2)
    return factor, (1.8 / _LN_2) * factor * inverse_log * viscous / total


@inlined
def _transition(reynolds: Vector, wall: Vector) -> tuple[Vector, Vector]:
    """The same two values between laminar and turbulent flow, by Dunlop's cubic."""
    y = wall + _VISCOUS_AT_LIMIT
    inverse_z = -1 / (_TWO_LOG10_OF_2 * log2(y))
    a = inverse_z * inverse_z
    b = a * (2 - 0.00514215 * inverse_z / y)
    r = reynolds * (1 / _LAMINAR_LIMIT)
    c1, c2, c3 = 0.128 - 17 * a + 2.5 * b, 13 * a - 2 * b - 0.128, 0.032 - 3 * a + 0.5 * b
    return 7 * a - b + r * (c1 + r * (c2 + r * c3)), r * (c1 + r * (2 * c2 + r * 3 * c3))


@inlined
def _friction_factor(reynolds: Vector, wall: Vector) -> tuple[Vector, Vector]:
    """The Darcy friction factor f, and Re·∂f/∂Re, in any regime of flow."""
    factor, change = _swamee_jain(reynolds, wall)
    is_slow = reynolds < _TURBULENT_LIMIT
    if any_lane(is_slow):
        between, its_change = _transition(reynolds, wall)
        laminar, is_laminar = 64 / reynolds, reynolds <= _LAMINAR_LIMIT
        factor = select(is_laminar, laminar, select(is_slow, between, factor))
        change = select(is_laminar, -laminar, select(is_slow, its_change, change))
    return factor, change


@inlined
def _find_logarithms(net: Nodal, count: int) -> None:
    """Put log₂ of each flow's size in place of its loss, if `_friction` needs it.

    The processor overlaps more of its work in two short loops than in one long one.
    """
    exponent, slots = net.sizes[0].flow_exponent, net.slots
    for number in range(0 if exponent in (0.0, 2.0) else count):
        vectors(slots.losses)[number] = log2(max(abs(vectors(slots.flows)[number]), _LEAST_FLOW))


@inlined
def _friction(net: Nodal, number: int, size: Vector) -> tuple[Vector, Vector]:
    """For a unit resistance at this size of flow: the loss divided by the flow, and the slope."""
    exponent, pipes = net.sizes[0].flow_exponent, net.pipes
    if exponent == 0:
        reynolds = size * vectors(pipes.reynolds_per_flow)[number]
        factor, change = _friction_factor(reynolds, vectors(pipes.walls)[number])
        return factor * size, (2 * factor + change) * size
    power = size if exponent == 2 else exp2((exponent - 1) * vectors(net.slots.losses)[number])
    return power, exponent * power


@inlined
def evaluate_pipes(net: Nodal, count: int) -> None:
    """Find the losses and conductances of the first so many vectors of slots, taken as pipes."""
    slots, pipes = net.slots, net.pipes
    _find_logarithms(net, count)
    for number in range(count):
        flow = vectors(slots.flows)[number]
        size = max(abs(flow), _LEAST_FLOW)
        per_flow, slope = _friction(net, number, size)
        resistance = vectors(pipes.resistances)[number]
        minor = vectors(pipes.minor_resistances)[number] * size
        closed = vectors(pipes.closed_slopes)[number]
        vectors(slots.losses)[number] = (resistance * per_flow + minor + closed) * flow
        slope = max(resistance * slope + 2 * minor + closed, _LEAST_SLOPE)
        vectors(slots.conductances)[number] = 1 / slope

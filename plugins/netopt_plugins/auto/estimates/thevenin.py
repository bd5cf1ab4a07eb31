"""Predicts a pipe's flow at another size, from the Thévenin equivalent of the rest of the network.

The rest is taken as linear, so the pipe sees it as one conductance. The pipe keeps its own law. Its
change then acts on the network as a flow that is injected at one end and drawn at the other.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import CLOSED_SLOPE, Kind, Record, Records, fit_pipe, head_loss, inlined
from netopt.plugin import Floats, Status
from netopt_plugins.numerics.cholesky import refactor, reweigh
from netopt_plugins.numerics.elimination import Factor

# A pipe's slope is taken at no less than this velocity: near zero flow, the tangent is too flat.
_LEAST_VELOCITY = 0.05
_LEAST_SLOPE = 1e-4
_DRIFT = 0.05
# A pipe's tabled loss is trusted to be its real one, up to a factor in this range.
_CALIBRATIONS = (0.3, 3.0)


class Equivalent(NamedTuple):
    """A pipe's flow, loss and `own` conductance, with its duplicate, and that of the `rest`."""

    flow: float
    drop: float
    own: float
    rest: float
    exponent: float
    calibration: float
    is_blocked: bool


@inlined
def _conductance(link: Record, curves: Floats, flow: float) -> float:
    if link.status == Status.ACTIVE:
        return 1 / CLOSED_SLOPE
    if link.kind <= Kind.DARCY_PIPE:
        flow = max(abs(flow), _LEAST_VELOCITY * link.diameter**2)
    return 1 / max(head_loss(link, curves, flow)[1], _LEAST_SLOPE)


@inlined
def linearise(
    links: Records,
    curves: Floats,
    evaluated_at: Floats,
    factor: Factor,
    diameters: Floats,
    roughness: Floats,
    flows: Floats,
    status: NDArray[np.int8],
) -> None:
    """Factor the nodal equations at these flows, leaving alone the links that barely moved."""
    for k in range(len(flows)):
        link = links[k]
        same = (
            link.diameter == diameters[k]
            and link.roughness == roughness[k]
            and link.status == status[k]
        )
        if same and abs(flows[k] - evaluated_at[k]) <= _DRIFT * abs(flows[k]):
            continue
        fit_pipe(link, diameters[k], roughness[k])
        link.status = status[k]
        evaluated_at[k] = flows[k]
        reweigh(factor, k, _conductance(link, curves, flows[k]))
        if link.kind == Kind.PRV or link.kind == Kind.PSV:
            held = link.end if link.kind == Kind.PRV else link.start
            reweigh(factor, len(flows) + held, CLOSED_SLOPE * (link.status == Status.ACTIVE))
    refactor(factor)


@inlined
def _new_flow(resistance: float, exponent: float, rest: float, flow: float, drop: float) -> float:
    """The q at which resistance · q^a = drop − (q − flow) / rest."""
    free_flow = flow + rest * drop
    guess = max(abs(flow), 1e-2 * abs(free_flow), 1e-12)
    for _ in range(1 if exponent == 2 else 2):
        square_law = resistance * (1.0 if exponent == 2 else guess ** (exponent - 2))
        guess = max(
            2 * abs(free_flow) / (1 + math.sqrt(1 + 4 * rest * square_law * abs(free_flow))), 1e-12
        )
    return math.copysign(guess, free_flow)


@inlined
def equivalent_of(
    link: Record,
    factor: Factor,
    k: int,
    twin: int,
    joint: float,
    resistance: float,
    flows: Floats,
    heads: Floats,
) -> Equivalent:
    """The rest of the network as link k sees it: one conductance, its Thévenin equivalent.

    `joint` is the whole network's resistance between the link's ends.
    """
    flow = flows[k]
    drop = heads[link.start] - heads[link.end]
    own = factor.weights[k].value
    if twin >= 0:
        flow += flows[twin]
        own += factor.weights[twin].value
    rest = max(1 / joint - own, 1e-9 * own) if joint > 0 else CLOSED_SLOPE
    tabled = resistance * abs(flow) ** link.flow_exponent
    alike = _CALIBRATIONS[0] * tabled < abs(drop) < _CALIBRATIONS[1] * tabled
    calibration = abs(drop) / tabled if alike else 1.0
    # A pipe that is out of service has no bore, though its option has one.
    blocked = link.shut or (
        link.status == Status.CLOSED and (link.diameter > 0 or resistance < math.inf)
    )
    return Equivalent(flow, drop, own, rest, link.flow_exponent, calibration, blocked and twin < 0)


@inlined
def flow_and_injection(equivalent: Equivalent, resistance: float) -> tuple[float, float]:
    """The pipe's flow at this resistance, and the injection that has the same effect."""
    if equivalent.is_blocked:
        return equivalent.flow, 0.0
    flow = 0.0
    if resistance < math.inf:
        flow = _new_flow(
            equivalent.calibration * resistance,
            equivalent.exponent,
            equivalent.rest,
            equivalent.flow,
            equivalent.drop,
        )
    return flow, (equivalent.flow - flow) * (1 + equivalent.own / equivalent.rest)


@inlined
def added_loss(equivalent: Equivalent, injection: float, added_pipes: int) -> float:
    """What the sum of head losses gains because an option builds one pipe more, or one less."""
    if not added_pipes or equivalent.is_blocked:
        return 0.0
    drop = equivalent.drop + injection / (equivalent.own + equivalent.rest)
    return abs(drop) * added_pipes


@inlined
def cost_by_drop(
    link: Record, conductance: float, flow: float, heads: Floats, k1: float, k2: float
) -> float:
    """The derivative of the running costs by the drop in head along the link."""
    drop = heads[link.start] - heads[link.end]
    if link.status == Status.CLOSED:
        return 0.0
    if Kind.FITTED_PUMP <= link.kind <= Kind.POWER_PUMP:
        return float(math.copysign(k2, flow * drop) * (flow + drop * conductance))
    return float(k1 * math.copysign(1.0, drop) * (link.kind <= Kind.DARCY_PIPE))

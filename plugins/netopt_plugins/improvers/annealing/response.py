"""Predicts, without a solve, what each option in a window does to the limits.

The rest of the network is taken to be linear, so one pipe sees it as a single conductance
(Thévenin). The pipe's own law is kept, and gives the flow that it pushes round through the rest.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import (
    CLOSED_SLOPE,
    Kind,
    Record,
    Records,
    compiled,
    fit_pipe,
    head_loss,
    inlined,
)
from netopt.plugin import Floats, Ints, Limit, Status
from netopt_plugins.improvers.annealing.window import Pipes, Window
from netopt_plugins.numerics.cholesky import refactor, reweigh, solve_columns
from netopt_plugins.numerics.elimination import Factor

# A pipe's slope is taken at no less than this velocity: near zero flow, the tangent is too flat.
_LEAST_VELOCITY = 0.05
_LEAST_SLOPE = 1e-4
_DRIFT = 0.05
# A pipe's tabled loss is trusted to be its real one, up to a factor in this range.
_CALIBRATIONS = (0.3, 3.0)
_FAR = 1e4
# A check is followed if this many one-size changes could break it.
_ROW_REACH = 1.5


class Response(NamedTuple):
    """One loading's linear model. `heads[position, member]` answers a unit push by that member."""

    links: Records
    curves: Floats
    positions: Ints
    checks: Records
    first_check: int
    head_loss_weight: float
    pumping_weight: float
    evaluated_at: Floats
    heads: Floats
    reach: Floats
    column: Floats


@inlined
def _conductance(link: Record, curves: Floats, flow: float) -> float:
    if link.status == Status.ACTIVE:
        return 1 / CLOSED_SLOPE
    if link.kind <= Kind.DARCY_PIPE:
        flow = max(abs(flow), _LEAST_VELOCITY * link.diameter**2)
    return 1 / max(head_loss(link, curves, flow)[1], _LEAST_SLOPE)


@inlined
def _linearise(
    model: Response,
    factor: Factor,
    diameters: Floats,
    roughness: Floats,
    flows: Floats,
    status: NDArray[np.int8],
) -> None:
    for k in range(len(flows)):
        link = model.links[k]
        same = (
            link.diameter == diameters[k]
            and link.roughness == roughness[k]
            and link.status == status[k]
        )
        if same and abs(flows[k] - model.evaluated_at[k]) <= _DRIFT * abs(flows[k]):
            continue
        fit_pipe(link, diameters[k], roughness[k])
        link.status = status[k]
        model.evaluated_at[k] = flows[k]
        reweigh(factor, k, _conductance(link, model.curves, flows[k]))
        if link.kind == Kind.PRV or link.kind == Kind.PSV:
            held = link.end if link.kind == Kind.PRV else link.start
            reweigh(factor, len(flows) + held, CLOSED_SLOPE * (link.status == Status.ACTIVE))
    refactor(factor)


@inlined
def _solve_unit_pushes(model: Response, factor: Factor, pipes: Pipes, members: Records) -> None:
    heads = model.heads
    for position in range(heads.shape[0]):
        for m in range(heads.shape[1]):
            heads[position, m] = 0.0
    for m in range(len(members)):
        link = model.links[pipes.links[members[m].pipe]]
        heads[model.positions[link.start], m] = 1.0
        heads[model.positions[link.end], m] = -1.0
    for m in range(len(members)):
        heads[len(heads) - 1, m] = 0.0
    solve_columns(factor, heads)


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
def _find_pushes(
    model: Response,
    factor: Factor,
    pipes: Pipes,
    window: Window,
    m: int,
    flows: Floats,
    heads: Floats,
) -> None:
    member, offers = window.members[m], window.offers[m]
    k, twin = pipes.links[member.pipe], pipes.twins[member.pipe]
    link = model.links[k]
    flow = flows[k]
    drop = heads[link.start] - heads[link.end]
    own = factor.weights[k].value
    if twin >= 0:
        flow += flows[twin]
        own += factor.weights[twin].value
    joint = model.heads[model.positions[link.start], m] - model.heads[model.positions[link.end], m]
    rest = max(1 / joint - own, 1e-9 * own) if joint > 0 else CLOSED_SLOPE
    exponent = link.flow_exponent
    resistances = pipes.resistances[member.pipe]
    tabled = resistances[offers[member.held].option] * abs(flow) ** exponent
    alike = _CALIBRATIONS[0] * tabled < abs(drop) < _CALIBRATIONS[1] * tabled
    calibration = abs(drop) / tabled if alike else 1.0
    blocked = link.shut or (link.status == Status.CLOSED and link.diameter > 0)
    model.reach[m] = 0.0
    for slot in range(member.slots):
        offer = offers[slot]
        resistance = calibration * resistances[offer.option]
        offer.flow = flow
        offer.push = 0.0
        if slot != member.held and not (blocked and twin < 0):
            offer.flow = (
                _new_flow(resistance, exponent, rest, flow, drop) if resistance < math.inf else 0.0
            )
            offer.push = (flow - offer.flow) * (1 + own / rest)
        if abs(slot - member.held) <= 1:
            model.reach[m] = max(model.reach[m], abs(offer.push))


@inlined
def _fill_column(model: Response, factor: Factor, check: Record, flows: Floats) -> float:
    """How the check's margin answers each member's unit push. Gives the most one size can do."""
    high = low = len(model.heads) - 1
    scale = check.scale
    if check.limit <= Limit.MAX_PRESSURE:
        high = model.positions[check.index]
    else:
        link = model.links[check.index]
        high, low = model.positions[link.start], model.positions[link.end]
        scale *= math.copysign(factor.weights[check.index].value, flows[check.index])
        if check.limit == Limit.MAX_VELOCITY:
            scale = scale / (math.pi / 4 * link.diameter**2) if link.diameter > 0 else 0.0
    greatest = 0.0
    for m in range(len(model.column)):
        model.column[m] = scale * (model.heads[high, m] - model.heads[low, m])
        greatest = max(greatest, abs(model.column[m]) * model.reach[m])
    return greatest


@inlined
def _write_row(model: Response, window: Window, row: int) -> None:
    for m in range(len(window.members)):
        for slot in range(window.members[m].slots):
            change = model.column[m] * window.offers[m, slot].push
            window.effects[m, slot, row] = min(max(change, -_FAR), _FAR)


@inlined
def _write_own_velocity(
    pipes: Pipes, window: Window, m: int, check: Record, margin: float, row: int
) -> None:
    member = window.members[m]
    for slot in range(member.slots):
        offer = window.offers[m, slot]
        velocity = abs(offer.flow) / pipes.areas[member.pipe, offer.option]
        window.effects[m, slot, row] = check.scale * (velocity - check.bound) - margin


@inlined
def _member_at(pipes: Pipes, members: Records, link: int) -> int:
    for m in range(len(members)):
        if pipes.links[members[m].pipe] == link:
            return m
    return -1


@inlined
def _add_running_costs(
    model: Response, factor: Factor, pipes: Pipes, window: Window, flows: Floats, heads: Floats
) -> None:
    for k in range(len(flows)):
        link = model.links[k]
        drop = heads[link.start] - heads[link.end]
        by_drop = model.head_loss_weight * math.copysign(1.0, drop) * (link.kind <= Kind.DARCY_PIPE)
        if Kind.FITTED_PUMP <= link.kind <= Kind.POWER_PUMP:
            by_drop = -model.pumping_weight * (flows[k] + drop * factor.weights[k].value)
        if by_drop != 0 and link.status != Status.CLOSED:
            high, low = model.positions[link.start], model.positions[link.end]
            for m in range(len(window.members)):
                by_push = by_drop * (model.heads[high, m] - model.heads[low, m])
                for slot in range(window.members[m].slots):
                    window.offers[m, slot].cost += by_push * window.offers[m, slot].push


@compiled
def predict(
    kept: tuple[Response, Factor, Pipes, Window],
    diameters: Floats,
    roughness: Floats,
    flows: Floats,
    heads: Floats,
    status: NDArray[np.int8],
    margins: Floats,
    row: int,
) -> int:
    """Add the rows that the window could break, from `row` on. Gives the next free row."""
    model, factor, pipes, window = kept
    _linearise(model, factor, diameters, roughness, flows, status)
    _solve_unit_pushes(model, factor, pipes, window.members)
    for m in range(len(window.members)):
        _find_pushes(model, factor, pipes, window, m, flows, heads)
    if model.head_loss_weight or model.pumping_weight:
        _add_running_costs(model, factor, pipes, window, flows, heads)
    for position in range(len(model.checks)):
        check, margin = model.checks[position], margins[model.first_check + position]
        greatest = _fill_column(model, factor, check, flows)
        own = (
            _member_at(pipes, window.members, check.index)
            if check.limit == Limit.MAX_VELOCITY
            else -1
        )
        if (own >= 0 or margin < _ROW_REACH * greatest) and row < len(window.rows):
            window.rows[row] = model.first_check + position
            _write_row(model, window, row)
            if own >= 0:
                _write_own_velocity(pipes, window, own, check, margin, row)
            row += 1
    return row

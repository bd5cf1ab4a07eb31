"""Forward sensitivities, compiled: what each option in a window does to the limits.

It solves the linearised network once for each pipe, which suits few pipes and many limits.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import Record, Records, compiled, inlined
from netopt.plugin import Floats, Ints, Quantity
from netopt_plugins.auto.estimates.thevenin import (
    added_loss,
    cost_by_drop,
    equivalent_of,
    flow_and_injection,
    linearise,
)
from netopt_plugins.auto.estimates.window import Pipes, Window
from netopt_plugins.numerics.cholesky import solve_columns
from netopt_plugins.numerics.elimination import Factor

_FAR = 1e4
# A limit gets a row if this many changes of one size could violate it.
_ROW_REACH = 1.5


class LinearModel(NamedTuple):
    """One loading's linear model. `heads[node, m]` is the change per unit injected by pipe m.

    `flow_areas` and `built` are those of `MemberTables`.
    """

    links: Records
    curves: Floats
    positions: Ints
    flow_areas: Floats
    built: Ints
    checks: Records
    first_check: int
    head_loss_weight: float
    pumping_weight: float
    evaluated_at: Floats
    heads: Floats
    step_injections: Floats
    column: Floats


@inlined
def _solve_unit_injections(
    model: LinearModel, factor: Factor, pipes: Pipes, members: Records
) -> None:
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
def _find_injections(
    model: LinearModel,
    factor: Factor,
    pipes: Pipes,
    window: Window,
    m: int,
    flows: Floats,
    heads: Floats,
) -> None:
    member, options = window.pipes[m], window.options[m]
    k, twin = pipes.links[member.pipe], pipes.twins[member.pipe]
    link = model.links[k]
    joint = model.heads[model.positions[link.start], m] - model.heads[model.positions[link.end], m]
    resistances, current = pipes.resistances[member.pipe], options[member.current].option
    equivalent = equivalent_of(link, factor, k, twin, joint, resistances[current], flows, heads)
    model.step_injections[m] = 0.0
    for slot in range(member.slots):
        option = options[slot]
        option.flow = equivalent.flow
        option.injection = 0.0
        if slot != member.current:
            option.flow, option.injection = flow_and_injection(
                equivalent, resistances[option.option]
            )
        if model.head_loss_weight:
            added = model.built[member.pipe, option.option] - model.built[member.pipe, current]
            option.cost += model.head_loss_weight * added_loss(equivalent, option.injection, added)
        if abs(slot - member.current) <= 1:
            model.step_injections[m] = max(model.step_injections[m], abs(option.injection))


@inlined
def _fill_column(model: LinearModel, factor: Factor, check: Record, flows: Floats) -> float:
    """The limit's change per unit injected by each pipe. Gives the most that one size can do."""
    high = low = len(model.heads) - 1
    scale = check.scale
    if not check.at_link:
        high = model.positions[check.index]
    else:
        link = model.links[check.index]
        high, low = model.positions[link.start], model.positions[link.end]
        scale *= math.copysign(factor.weights[check.index].value, flows[check.index])
        if check.quantity == Quantity.VELOCITY:
            scale = scale / (math.pi / 4 * link.diameter**2) if link.diameter > 0 else 0.0
    greatest = 0.0
    for m in range(len(model.column)):
        model.column[m] = scale * (model.heads[high, m] - model.heads[low, m])
        greatest = max(greatest, abs(model.column[m]) * model.step_injections[m])
    return greatest


@inlined
def _write_row(model: LinearModel, window: Window, row: int) -> None:
    for m in range(len(window.pipes)):
        for slot in range(window.pipes[m].slots):
            change = model.column[m] * window.options[m, slot].injection
            window.effects[m, slot, row] = min(max(change, -_FAR), _FAR)


@inlined
def _write_own_velocity(
    model: LinearModel, pipes: Pipes, window: Window, m: int, check: Record, margin: float, row: int
) -> None:
    member = window.pipes[m]
    side = int(check.index == pipes.twins[member.pipe])
    for slot in range(member.slots):
        option = window.options[m, slot]
        velocity = abs(option.flow) / model.flow_areas[member.pipe, option.option, side]
        window.effects[m, slot, row] = check.scale * (velocity - check.bound) - margin


@inlined
def _member_at(pipes: Pipes, members: Records, link: int) -> int:
    for m in range(len(members)):
        if pipes.links[members[m].pipe] == link or pipes.twins[members[m].pipe] == link:
            return m
    return -1


@inlined
def _add_running_costs(
    model: LinearModel, factor: Factor, window: Window, flows: Floats, heads: Floats
) -> None:
    for k in range(len(flows)):
        link = model.links[k]
        by_drop = cost_by_drop(
            link,
            factor.weights[k].value,
            flows[k],
            heads,
            model.head_loss_weight,
            model.pumping_weight,
        )
        if by_drop != 0:
            high, low = model.positions[link.start], model.positions[link.end]
            for m in range(len(window.pipes)):
                by_injection = by_drop * (model.heads[high, m] - model.heads[low, m])
                for slot in range(window.pipes[m].slots):
                    window.options[m, slot].cost += by_injection * window.options[m, slot].injection


@compiled
def predict(
    kept: tuple[LinearModel, Factor, Pipes, Window],
    diameters: Floats,
    roughness: Floats,
    flows: Floats,
    heads: Floats,
    status: NDArray[np.int8],
    margins: Floats,
    row: int,
) -> int:
    """Add the rows that the window could violate, from `row` on. Gives the next free row."""
    model, factor, pipes, window = kept
    linearise(
        model.links, model.curves, model.evaluated_at, factor, diameters, roughness, flows, status
    )
    _solve_unit_injections(model, factor, pipes, window.pipes)
    for m in range(len(window.pipes)):
        _find_injections(model, factor, pipes, window, m, flows, heads)
    if model.head_loss_weight or model.pumping_weight:
        _add_running_costs(model, factor, window, flows, heads)
    for position in range(len(model.checks)):
        check, margin = model.checks[position], margins[model.first_check + position]
        greatest = _fill_column(model, factor, check, flows)
        own = (
            _member_at(pipes, window.pipes, check.index)
            if check.quantity == Quantity.VELOCITY
            else -1
        )
        if (own >= 0 or margin < _ROW_REACH * greatest) and row < len(window.rows):
            window.rows[row] = model.first_check + position
            _write_row(model, window, row)
            if own >= 0:
                _write_own_velocity(model, pipes, window, own, check, margin, row)
            row += 1
    return row

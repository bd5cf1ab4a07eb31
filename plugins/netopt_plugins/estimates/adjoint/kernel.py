"""Adjoint sensitivities, compiled: what each option in a window does to some targets in one case.

It solves the linearised network once for each target, which suits many pipes and few limits.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import Record, Records, by_reference, compiled, inlined
from netopt.plugin import Floats, Ints, Limit
from netopt_plugins.estimates.thevenin import (
    cost_by_drop,
    equivalent_of,
    flow_and_injection,
    linearise,
)
from netopt_plugins.numerics.cholesky import across, invert_on_pattern, solve_in_place
from netopt_plugins.numerics.elimination import Factor

Singles = NDArray[np.float32]

# A target is a limit's margin, or one of these.
TANK_INFLOW = -1
RUNNING_COST = -2
TARGET = np.dtype([("limit", "i8"), ("index", "i8"), ("scale", "f8")])


@by_reference
class Parts(NamedTuple):
    """The single pipes of the decided ones. Those of pipe i start at `first[i]`."""

    first: Ints
    links: Ints
    twins: Ints
    resistances: Floats
    areas: Floats


@by_reference
class Model(NamedTuple):
    """One case's linear model. `injections` and `velocities` go by part and slot."""

    links: Records
    curves: Floats
    evaluated_at: Floats
    positions: Ints
    tanks: Ints
    tank_links: Ints
    diagonal: Floats
    entries: Floats
    vector: Floats
    adjoint: Floats
    injections: Singles
    velocities: Singles


@inlined
def _take_settings(model: Model, links: Records) -> None:
    for k in range(len(links)):
        own = model.links[k]
        own.shut = links[k].shut
        if own.setting != links[k].setting:
            own.setting = links[k].setting
            model.evaluated_at[k] = math.nan


@inlined
def _find_injections(
    model: Model,
    factor: Factor,
    parts: Parts,
    part: int,
    member: Record,
    options: Records,
    flows: Floats,
    heads: Floats,
) -> None:
    k, resistances = parts.links[part], parts.resistances[part]
    link = model.links[k]
    joint = across(
        factor,
        model.diagonal,
        model.entries,
        model.positions[link.start],
        model.positions[link.end],
    )
    equivalent = equivalent_of(
        link,
        factor,
        k,
        parts.twins[part],
        joint,
        resistances[options[member.current].option],
        flows,
        heads,
    )
    for slot in range(member.slots):
        option = options[slot].option
        flow, injection = (
            (equivalent.flow, 0.0)
            if slot == member.current
            else flow_and_injection(equivalent, resistances[option])
        )
        model.injections[part, slot] = injection
        model.velocities[part, slot] = abs(flow) / parts.areas[part, option]


@compiled
def take_case(
    kept: tuple[Model, Factor, Parts],
    members: Records,
    options: Records,
    links: Records,
    diameters: Floats,
    roughness: Floats,
    flows: Floats,
    heads: Floats,
    status: NDArray[np.int8],
) -> None:
    """Linearise the case, and find each option's injection and velocity in it."""
    model, factor, parts = kept
    _take_settings(model, links)
    linearise(
        model.links, model.curves, model.evaluated_at, factor, diameters, roughness, flows, status
    )
    invert_on_pattern(factor, model.diagonal, model.entries, model.vector)
    for m in range(len(members)):
        for part in range(parts.first[members[m].pipe], parts.first[members[m].pipe + 1]):
            _find_injections(model, factor, parts, part, members[m], options[m], flows, heads)


@inlined
def _load_link(model: Model, link: Record, weight: float) -> None:
    model.adjoint[link.start] += weight
    model.adjoint[link.end] -= weight


@inlined
def _set_right_side(
    model: Model,
    factor: Factor,
    target: Record,
    flows: Floats,
    heads: Floats,
    k1: float,
    k2: float,
) -> None:
    """Put the target's derivative by each head into `adjoint`."""
    for node in range(len(model.adjoint)):
        model.adjoint[node] = 0.0
    index = target.index
    if target.limit == RUNNING_COST:
        for k in range(len(flows)):
            by_drop = cost_by_drop(model.links[k], factor.weights[k].value, flows[k], heads, k1, k2)
            _load_link(model, model.links[k], by_drop)
    elif target.limit == TANK_INFLOW:
        for k in model.tank_links:
            link = model.links[k]
            _load_link(
                model, link, factor.weights[k].value * ((link.end == index) - (link.start == index))
            )
    elif target.limit <= Limit.MAX_PRESSURE:
        model.adjoint[index] = target.scale
    else:
        link = model.links[index]
        by_drop = target.scale * math.copysign(factor.weights[index].value, flows[index])
        if target.limit == Limit.MAX_GRADIENT:
            by_drop = target.scale * math.copysign(1.0, flows[index])
        elif target.limit != Limit.MAX_PUMP_FLOW:
            by_drop = by_drop / (math.pi / 4 * link.diameter**2) if link.diameter > 0 else 0.0
        _load_link(model, link, by_drop)


@inlined
def _solve(model: Model, factor: Factor, by_tank: Floats) -> None:
    """Turn `adjoint` into the target's change per inflow at each node, and per tank level."""
    junctions = len(model.vector) - 1
    for node in range(junctions):
        model.vector[model.positions[node]] = model.adjoint[node]
    solve_in_place(factor, model.vector)
    for t in range(len(model.tanks)):
        by_tank[t] = model.adjoint[model.tanks[t]]
    for node in range(len(model.adjoint)):
        model.adjoint[node] = model.vector[model.positions[node]] if node < junctions else 0.0
    for k in model.tank_links:
        link = model.links[k]
        for t in range(len(model.tanks)):
            if model.tanks[t] == link.start or model.tanks[t] == link.end:
                by_tank[t] += factor.weights[k].value * (
                    model.adjoint[link.start] + model.adjoint[link.end]
                )


@inlined
def _add_effects(
    model: Model, parts: Parts, part: int, member: Record, target: Record, effects: Singles
) -> None:
    k, velocities = parts.links[part], model.velocities[part]
    is_velocity = target.limit == Limit.MAX_VELOCITY or target.limit == Limit.MIN_VELOCITY
    if is_velocity and target.index == k:
        for slot in range(member.slots):
            effects[slot] += target.scale * (velocities[slot] - velocities[member.current])
        return
    by_injection = np.float32(
        model.adjoint[model.links[k].start] - model.adjoint[model.links[k].end]
    )
    for slot in range(member.slots):
        effects[slot] += by_injection * model.injections[part, slot]


@compiled
def add_sensitivities(
    kept: tuple[Model, Factor, Parts],
    members: Records,
    targets: Records,
    flows: Floats,
    heads: Floats,
    weights: tuple[float, float],
    effects: Singles,
    by_tank: Floats,
) -> None:
    """For each target, add its change with each option, and give that with each tank's level."""
    model, factor, parts = kept
    for row in range(len(targets)):
        target = targets[row]
        _set_right_side(model, factor, target, flows, heads, *weights)
        _solve(model, factor, by_tank[row])
        if target.limit == TANK_INFLOW:
            model.adjoint[target.index] = 1.0  # an injection into the tank itself is an inflow
        for m in range(len(members)):
            for part in range(parts.first[members[m].pipe], parts.first[members[m].pipe + 1]):
                _add_effects(model, parts, part, members[m], target, effects[row, m])

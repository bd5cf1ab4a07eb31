"""Adjoint sensitivities, compiled: what each option in a window does to some targets in one case.

It solves the linearised network once for each target, which suits many pipes and few limits.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import Outflow, Record, Records, by_reference, compiled, inlined
from netopt.plugin import Floats, Ints, Quantity
from netopt_plugins.auto.estimates.adjoint.leaks import Leaks, find_leaks
from netopt_plugins.auto.estimates.thevenin import (
    added_loss,
    cost_by_drop,
    equivalent_of,
    flow_and_injection,
    linearise,
)
from netopt_plugins.numerics.cholesky import across, invert_on_pattern, solve_in_place
from netopt_plugins.numerics.elimination import Factor

Singles = NDArray[np.float32]

# A target is the margin of a row that bounds some `Quantity`, or one of these.
TANK_INFLOW = -1
RUNNING_COST = -2
# The slopes of a term's own value, as in `Slopes`.
SLOPES = [("by_head", "f8"), ("by_flow", "f8"), ("by_loss", "f8"), ("by_diameter", "f8")]
TARGET = np.dtype(
    [("quantity", "i8"), ("index", "i8"), ("scale", "f8"), ("at_link", "i8"), *SLOPES]
)


@by_reference
class Parts(NamedTuple):
    """The single pipes of the decided ones. Those of pipe i start at `first[i]`.

    The last four fields are those of `MemberTables`.
    """

    first: Ints
    links: Ints
    twins: Ints
    resistances: Floats
    areas: Floats
    flow_areas: Floats
    built: Ints


@by_reference
class Model(NamedTuple):
    """One case's linear model.

    `injections`, `added_losses`, `widenings` and `velocities` go by part and slot. The last has
    one more axis, for the pipe and its duplicate.

    `term_costs` has the `SLOPES` of the costs of plugins' terms, by node and by link. It is empty
    if there are none.
    """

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
    added_losses: Singles
    widenings: Singles
    velocities: Singles
    term_costs: Records
    leaks: Leaks


@inlined
def _take_settings(model: Model, links: Records, demands: Floats) -> None:
    for k in range(len(links)):
        own = model.links[k]
        own.shut = links[k].shut
        if own.outflow == Outflow.SHORTFALL:
            own.shutoff, own.resistance = links[k].shutoff, links[k].resistance
            own.flow_exponent, own.demand = links[k].flow_exponent, demands[own.start]
            model.evaluated_at[k] = math.nan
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
    twin, current = parts.twins[part], options[member.current].option
    equivalent = equivalent_of(link, factor, k, twin, joint, resistances[current], flows, heads)
    bore = math.sqrt(4 / math.pi * parts.areas[part, current])
    for slot in range(member.slots):
        option = options[slot].option
        flow, injection = (
            (equivalent.flow, 0.0)
            if slot == member.current
            else flow_and_injection(equivalent, resistances[option])
        )
        model.injections[part, slot] = injection
        added_pipes = parts.built[part, option] - parts.built[part, current]
        model.added_losses[part, slot] = added_loss(equivalent, injection, added_pipes)
        model.velocities[part, slot, 0] = abs(flow) / parts.flow_areas[part, option, 0]
        if twin >= 0:
            model.velocities[part, slot, 1] = abs(flow) / parts.flow_areas[part, option, 1]
        model.widenings[part, slot] = math.sqrt(4 / math.pi * parts.areas[part, option]) - bore


@compiled
def take_case(
    kept: tuple[Model, Factor, Parts],
    members: Records,
    options: Records,
    links: Records,
    demands: Floats,
    diameters: Floats,
    roughness: Floats,
    flows: Floats,
    heads: Floats,
    status: NDArray[np.int8],
) -> None:
    """Linearise the case, and find each option's injection and velocity in it."""
    model, factor, parts = kept
    _take_settings(model, links, demands)
    linearise(
        model.links, model.curves, model.evaluated_at, factor, diameters, roughness, flows, status
    )
    invert_on_pattern(factor, model.diagonal, model.entries, model.vector)
    for m in range(len(members)):
        for part in range(parts.first[members[m].pipe], parts.first[members[m].pipe + 1]):
            _find_injections(model, factor, parts, part, members[m], options[m], flows, heads)
            if len(model.leaks.ends):
                find_leaks(model.leaks, model.links, heads, part, members[m], options[m])


@inlined
def _load_link(model: Model, link: Record, weight: float) -> None:
    model.adjoint[link.start] += weight
    model.adjoint[link.end] -= weight


@inlined
def _load_by_slopes(model: Model, factor: Factor, slopes: Record, k: int) -> None:
    _load_link(model, model.links[k], slopes.by_loss + slopes.by_flow * factor.weights[k].value)


@inlined
def _load_running_costs(
    model: Model, factor: Factor, flows: Floats, heads: Floats, k1: float, k2: float
) -> None:
    for k in range(len(flows)):
        by_drop = cost_by_drop(model.links[k], factor.weights[k].value, flows[k], heads, k1, k2)
        _load_link(model, model.links[k], by_drop)
    if len(model.term_costs):
        for k in range(len(flows)):
            _load_by_slopes(model, factor, model.term_costs[k], k)
        for node in range(len(heads)):
            model.adjoint[node] += model.term_costs[node].by_head


@inlined
def _load_shortfalls(model: Model, factor: Factor, scale: float) -> None:
    asked = 0.0
    for link in model.links:
        asked += max(link.demand, 0.0) if link.outflow == Outflow.SHORTFALL else 0.0
    for k in range(len(model.links) if asked else 0):
        if model.links[k].outflow == Outflow.SHORTFALL:
            _load_link(model, model.links[k], scale / asked * factor.weights[k].value)


@inlined
def _by_drop(model: Model, factor: Factor, target: Record, flows: Floats) -> float:
    """The derivative of a loss, a flow or a velocity by the drop in head along its link."""
    k, diameter = target.index, model.links[target.index].diameter
    if target.quantity == Quantity.LOSS:
        return float(target.scale * math.copysign(1.0, flows[k]))
    by_drop = float(target.scale * math.copysign(factor.weights[k].value, flows[k]))
    if target.quantity == Quantity.VELOCITY:
        return by_drop / (math.pi / 4 * diameter**2) if diameter > 0 else 0.0
    return by_drop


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
    if target.quantity == RUNNING_COST:
        _load_running_costs(model, factor, flows, heads, k1, k2)
    elif target.quantity == TANK_INFLOW:
        for k in model.tank_links:
            link = model.links[k]
            _load_link(
                model, link, factor.weights[k].value * ((link.end == index) - (link.start == index))
            )
    elif target.quantity == Quantity.HEAD:
        model.adjoint[index] = target.scale
    elif target.quantity == Quantity.SERVED:
        _load_shortfalls(model, factor, target.scale)
    elif target.quantity == Quantity.OWN and target.at_link:
        _load_by_slopes(model, factor, target, index)
    elif target.quantity == Quantity.OWN:
        model.adjoint[index] = target.by_head
    else:
        _load_link(model, model.links[index], _by_drop(model, factor, target, flows))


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
def _add_own_effects(
    model: Model, part: int, member: Record, slopes: Record, effects: Singles
) -> None:
    """Add what an option does to a term in its own pipe, other than through the heads."""
    for slot in range(member.slots):
        effects[slot] += slopes.by_diameter * model.widenings[part, slot]
        effects[slot] -= slopes.by_flow * model.injections[part, slot]


@inlined
def _add_leak_effects(
    model: Model, part: int, member: Record, target: Record, effects: Singles
) -> None:
    """Add what an option does by stopping its pipe's leaks."""
    by_leaks = 0.0
    for end in model.leaks.ends[part]:
        by_leaks -= end.flow * model.adjoint[model.links[end.link].start]
        if target.quantity == RUNNING_COST and len(model.term_costs):
            by_leaks += end.flow * model.term_costs[end.link].by_flow
    for slot in range(member.slots):
        effects[slot] += by_leaks * model.leaks.changes[part, slot]


@inlined
def _add_effects(
    model: Model, parts: Parts, part: int, member: Record, target: Record, effects: Singles
) -> None:
    k, twin = parts.links[part], parts.twins[part]
    if target.quantity == Quantity.VELOCITY and (target.index == k or target.index == twin):
        side = int(target.index == twin)
        now = model.velocities[part, member.current, side]
        for slot in range(member.slots):
            effects[slot] += target.scale * (model.velocities[part, slot, side] - now)
        return
    by_injection = np.float32(
        model.adjoint[model.links[k].start] - model.adjoint[model.links[k].end]
    )
    for slot in range(member.slots):
        effects[slot] += by_injection * model.injections[part, slot]
    if target.quantity == Quantity.OWN and target.at_link and target.index == k:
        _add_own_effects(model, part, member, target, effects)
    elif target.quantity == RUNNING_COST and len(model.term_costs):
        _add_own_effects(model, part, member, model.term_costs[k], effects)


@inlined
def _add_losses_of_new_pipes(
    model: Model, parts: Parts, members: Records, weight: float, effects: Singles
) -> None:
    for m in range(len(members)):
        for part in range(parts.first[members[m].pipe], parts.first[members[m].pipe + 1]):
            for slot in range(members[m].slots):
                effects[m, slot] += weight * model.added_losses[part, slot]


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
        if target.quantity == TANK_INFLOW:
            model.adjoint[target.index] = 1.0  # an injection into the tank itself is an inflow
        for m in range(len(members)):
            for part in range(parts.first[members[m].pipe], parts.first[members[m].pipe + 1]):
                _add_effects(model, parts, part, members[m], target, effects[row, m])
                if len(model.leaks.ends):
                    _add_leak_effects(model, part, members[m], target, effects[row, m])
        if target.quantity == RUNNING_COST and weights[0]:
            _add_losses_of_new_pipes(model, parts, members, weights[0], effects[row])

"""Predicts what every option in a window does to a few chosen rows of one case.

It solves for one row at a time (the adjoint), which suits many pipes and few limits.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import Record, Records, compiled, inlined
from netopt.plugin import Floats, Ints, Limit
from netopt_plugins.improvers.annealing.thevenin import (
    as_seen_by,
    cost_by_drop,
    flow_and_push,
    linearise,
)
from netopt_plugins.numerics.cholesky import across, invert_on_pattern, solve_in_place
from netopt_plugins.numerics.elimination import Factor

Singles = NDArray[np.float32]

# Beside the limits' own codes, a row may ask for these.
TANK_INFLOW = -1
RUNNING_COST = -2
QUESTION = np.dtype([("limit", "i8"), ("index", "i8"), ("scale", "f8")])


class Parts(NamedTuple):
    """The real pipes. Those of open pipe i are from `first[i]` up to the next one's first."""

    first: Ints
    links: Ints
    twins: Ints
    resistances: Floats
    areas: Floats


class Model(NamedTuple):
    """`pushes` and `speeds` go by part and slot, and `answer` by node."""

    links: Records
    curves: Floats
    evaluated_at: Floats
    positions: Ints
    tanks: Ints
    tank_links: Ints
    diagonal: Floats
    entries: Floats
    vector: Floats
    answer: Floats
    pushes: Singles
    speeds: Singles


@inlined
def _take_settings(model: Model, links: Records) -> None:
    for k in range(len(links)):
        own = model.links[k]
        own.shut = links[k].shut
        if own.setting != links[k].setting:
            own.setting = links[k].setting
            model.evaluated_at[k] = math.nan


@inlined
def _find_pushes(
    model: Model,
    factor: Factor,
    parts: Parts,
    part: int,
    member: Record,
    offers: Records,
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
    seen = as_seen_by(
        link,
        factor,
        k,
        parts.twins[part],
        joint,
        resistances[offers[member.held].option],
        flows,
        heads,
    )
    for slot in range(member.slots):
        option = offers[slot].option
        flow, push = (
            (seen.flow, 0.0) if slot == member.held else flow_and_push(seen, resistances[option])
        )
        model.pushes[part, slot] = push
        model.speeds[part, slot] = abs(flow) / parts.areas[part, option]


@compiled
def take_case(
    kept: tuple[Model, Factor, Parts],
    members: Records,
    offers: Records,
    links: Records,
    diameters: Floats,
    roughness: Floats,
    flows: Floats,
    heads: Floats,
    status: NDArray[np.int8],
) -> None:
    """Linearise the case, and find each offer's push and speed in it."""
    model, factor, parts = kept
    _take_settings(model, links)
    linearise(
        model.links, model.curves, model.evaluated_at, factor, diameters, roughness, flows, status
    )
    invert_on_pattern(factor, model.diagonal, model.entries, model.vector)
    for m in range(len(members)):
        for part in range(parts.first[members[m].pipe], parts.first[members[m].pipe + 1]):
            _find_pushes(model, factor, parts, part, members[m], offers[m], flows, heads)


@inlined
def _load_link(model: Model, link: Record, weight: float) -> None:
    model.answer[link.start] += weight
    model.answer[link.end] -= weight


@inlined
def _pose(
    model: Model,
    factor: Factor,
    question: Record,
    flows: Floats,
    heads: Floats,
    k1: float,
    k2: float,
) -> None:
    """Put the row's derivative by each head into `answer`."""
    for node in range(len(model.answer)):
        model.answer[node] = 0.0
    index = question.index
    if question.limit == RUNNING_COST:
        for k in range(len(flows)):
            by_drop = cost_by_drop(model.links[k], factor.weights[k].value, flows[k], heads, k1, k2)
            _load_link(model, model.links[k], by_drop)
    elif question.limit == TANK_INFLOW:
        for k in model.tank_links:
            link = model.links[k]
            _load_link(
                model, link, factor.weights[k].value * ((link.end == index) - (link.start == index))
            )
    elif question.limit <= Limit.MAX_PRESSURE:
        model.answer[index] = question.scale
    else:
        link = model.links[index]
        by_drop = question.scale * math.copysign(factor.weights[index].value, flows[index])
        if question.limit == Limit.MAX_GRADIENT:
            by_drop = question.scale * math.copysign(1.0, flows[index])
        elif question.limit != Limit.MAX_PUMP_FLOW:
            by_drop = by_drop / (math.pi / 4 * link.diameter**2) if link.diameter > 0 else 0.0
        _load_link(model, link, by_drop)


@inlined
def _solve(model: Model, factor: Factor, by_tank: Floats) -> None:
    """Turn `answer` into the row's answer to an inflow at each node, and fill in that by tank."""
    junctions = len(model.vector) - 1
    for node in range(junctions):
        model.vector[model.positions[node]] = model.answer[node]
    solve_in_place(factor, model.vector)
    for t in range(len(model.tanks)):
        by_tank[t] = model.answer[model.tanks[t]]
    for node in range(len(model.answer)):
        model.answer[node] = model.vector[model.positions[node]] if node < junctions else 0.0
    for k in model.tank_links:
        link = model.links[k]
        for t in range(len(model.tanks)):
            if model.tanks[t] == link.start or model.tanks[t] == link.end:
                by_tank[t] += factor.weights[k].value * (
                    model.answer[link.start] + model.answer[link.end]
                )


@inlined
def _add_effects(
    model: Model, parts: Parts, part: int, member: Record, question: Record, effects: Singles
) -> None:
    k, speeds = parts.links[part], model.speeds[part]
    is_velocity = question.limit == Limit.MAX_VELOCITY or question.limit == Limit.MIN_VELOCITY
    if is_velocity and question.index == k:
        for slot in range(member.slots):
            effects[slot] += question.scale * (speeds[slot] - speeds[member.held])
        return
    by_push = np.float32(model.answer[model.links[k].start] - model.answer[model.links[k].end])
    for slot in range(member.slots):
        effects[slot] += by_push * model.pushes[part, slot]


@compiled
def answer(
    kept: tuple[Model, Factor, Parts],
    members: Records,
    questions: Records,
    flows: Floats,
    heads: Floats,
    weights: tuple[float, float],
    effects: Singles,
    by_tank: Floats,
) -> None:
    """For each question, add its change with each offer, and give that with each tank's level."""
    model, factor, parts = kept
    for row in range(len(questions)):
        question = questions[row]
        _pose(model, factor, question, flows, heads, *weights)
        _solve(model, factor, by_tank[row])
        if question.limit == TANK_INFLOW:
            model.answer[question.index] = 1.0  # a push into the tank itself is an inflow
        for m in range(len(members)):
            for part in range(parts.first[members[m].pipe], parts.first[members[m].pipe + 1]):
                _add_effects(model, parts, part, members[m], question, effects[row, m])

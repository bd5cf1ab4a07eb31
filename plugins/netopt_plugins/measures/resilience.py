"""Resilience indices: the share of the spare hydraulic power that reaches the demands.

    Σ Cᵢ·qᵢ·(Hᵢ − Hᵢ*) / (Σ Qₛ·Hₛ + Σ q·B(q) − Σ qᵢ·Hᵢ*)

qᵢ is what junction i draws, and Hᵢ* the head that it needs; sources s and pumps give the power.
Todini (2000) has Cᵢ = 1. Prasad and Park (2004) take the mean diameter of the pipes that meet there
over the largest, since pipes of one size can stand in for each other.

Tanks that fill take their power out of the denominator, which may then be near zero. So in a
network with tanks, a negative demand counts as a source, and the index is never below zero.
"""

import math
from typing import ClassVar

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from netopt.kernels import Kind, Records, compiled, inlined
from netopt.plugin import Floats, Solved, Status, hookimpl

_COUNT, _TOTAL, _WIDEST, _LEAK = range(4)


@inlined
def _count_pipe(nodes: Floats, node: int, diameter: float) -> None:
    """Add a pipe to a node's count, sum and maximum of diameters."""
    nodes[node, _COUNT] += 1
    nodes[node, _TOTAL] += diameter
    nodes[node, _WIDEST] = max(nodes[node, _WIDEST], diameter)


@compiled
def _powers(
    links: Records,
    diameters: Floats,
    flows: Floats,
    heads: Floats,
    status: NDArray[np.int8],
    demands: Floats,
    needed: Floats,
    nodes: Floats,
    junctions: int,
    by_uniformity: bool,
    has_tanks: bool,
) -> tuple[float, float]:
    """The numerator and the denominator of Todini's index, or of Prasad and Park's.

    `nodes` is scratch space: four zeros for each node.
    """
    power = spare = 0.0
    for k in range(len(links)):
        link = links[k]
        flow = 0.0 if status[k] == Status.CLOSED else flows[k]
        if link.kind == Kind.EMITTER:
            nodes[link.start, _LEAK] += flow
            continue
        if link.kind <= Kind.DARCY_PIPE and diameters[k] > 0 and not link.shut:
            _count_pipe(nodes, link.start, diameters[k])
            _count_pipe(nodes, link.end, diameters[k])
        elif Kind.FITTED_PUMP <= link.kind <= Kind.POWER_PUMP:
            power += flow * (heads[link.end] - heads[link.start])
        power += flow * heads[link.start] if link.start >= junctions else 0.0
        power -= flow * heads[link.end] if link.end >= junctions else 0.0
    for i in range(junctions):
        drawn, uniformity = demands[i] + nodes[i, _LEAK], 1.0
        if drawn < 0 and has_tanks:
            power -= drawn * heads[i]
            continue
        if by_uniformity and nodes[i, _COUNT]:
            uniformity = nodes[i, _TOTAL] / (nodes[i, _COUNT] * nodes[i, _WIDEST])
        spare += uniformity * drawn * (heads[i] - needed[i])
        power -= drawn * needed[i]
    return spare, power


def _index_of(solved: Solved, by_uniformity: bool) -> float:
    system, (flows, heads, status) = solved.system, solved.state
    needed, count = solved.needed_heads, system.tree.graph.junction_count
    has_tanks = bool(system.network.tanks)

    def powers(heads: Floats) -> tuple[float, float]:
        arrays = system.links, solved.pipework.diameters, flows, heads, status, system.demands
        nodes = np.zeros((len(heads), 4))
        return _powers(*arrays, needed, nodes, count, by_uniformity, has_tanks)

    spare, power = powers(heads)
    if spare < 0 and (status == Status.CLOSED).any():
        # A junction that is cut off has no spare head. Its own head means nothing.
        cut_off, heads = np.flatnonzero(system.graph.cut_off(status != Status.CLOSED)), heads.copy()
        heads[cut_off] = needed[cut_off]
        spare, power = powers(heads)
    if spare < 0 and has_tanks:
        return 0.0
    if spare < 0 and (heads >= needed)[:count].all():
        return math.nan  # no junction lacks head, so only a negative demand makes it negative
    return spare / power if power > 0 else math.nan


@frozen
class Resilience:
    """Prasad and Park's network resilience, which rewards spare head and pipes of even size."""

    name: ClassVar[str] = "resilience"
    in_incidents: ClassVar[bool] = False

    def measure(self, solved: Solved) -> float:
        return _index_of(solved, True)


@frozen
class Todini:
    """Todini's resilience index: the share of the spare power that reaches the demands."""

    name: ClassVar[str] = "todini"
    in_incidents: ClassVar[bool] = False

    def measure(self, solved: Solved) -> float:
        return _index_of(solved, False)


@hookimpl
def netopt_strategies() -> list[type]:
    return [Resilience, Todini]

"""Resilience indices: the share of the spare hydraulic power that reaches the demands.

    Σ Cᵢ·qᵢ·(Hᵢ − Hᵢ*) / (Σ Qₛ·Hₛ + Σ q·B(q) − Σ qᵢ·Hᵢ*)

qᵢ is what junction i draws, and Hᵢ* the head that it needs; sources s and pumps give the power.
Todini (2000) has Cᵢ = 1. Prasad and Park (2004) take the mean diameter of the pipes that meet there
over the largest, since pipes of one size can stand in for each other.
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
def _index(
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
) -> float:
    """Todini's index, or Prasad and Park's if `by_uniformity`. It is NaN with no spare power.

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
        if by_uniformity and nodes[i, _COUNT]:
            uniformity = nodes[i, _TOTAL] / (nodes[i, _COUNT] * nodes[i, _WIDEST])
        spare += uniformity * drawn * (heads[i] - needed[i])
        power -= drawn * needed[i]
    return spare / power if power > 0 else math.nan


def _index_of(solved: Solved, by_uniformity: bool) -> float:
    system, (flows, heads, status) = solved.system, solved.state
    arrays = system.links, solved.pipework.diameters, flows, heads, status, system.demands
    needed, count = solved.needed_heads, system.tree.graph.junction_count
    index = _index(*arrays, needed, np.zeros((len(heads), 4)), count, by_uniformity)
    if index < 0 and (status == Status.CLOSED).any():
        # A junction that is cut off has no spare head. Its own head means nothing.
        cut_off, heads = np.flatnonzero(system.graph.cut_off(status != Status.CLOSED)), heads.copy()
        heads[cut_off] = needed[cut_off]
        arrays = *arrays[:3], heads, *arrays[4:]
        return _index(*arrays, needed, np.zeros((len(heads), 4)), count, by_uniformity)
    return index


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

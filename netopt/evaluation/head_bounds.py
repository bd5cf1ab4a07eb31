"""Upper bounds on heads, which show the limits that no choice of pipe sizes can meet.

Water comes to a node from a source. It loses head in pipes and valves, and gains it only in pumps.
A little also leaks through closed links, and runs back through one-way links before they close. A
junction that gets no other water takes its head from that leak.
"""

import heapq
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from netopt.arrays import Bools, Floats
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.designs.space import Space
from netopt.hydraulics.link_record import CLOSED_SLOPE, Kind
from netopt.hydraulics.system import System

# A pump or a valve switches within this much head of where it should.
_SWITCHING_HEAD = 1e-3
# What may run back through a one-way link before it closes.
_SWITCHING_FLOW = 3e-6
# The head across a closed link, where nothing limits it, is taken to be less than this.
_GREATEST_SPAN = 1e4
_ROUNDING = 1e-6
_MOST_RISES = 100


class HeadBound(NamedTuple):
    """The highest head that a node can have, and its cause in words that follow "more than"."""

    head: float
    cause: str


def _is_controlled(system: System) -> Bools:
    return np.isin(np.arange(len(system.links)), system.controls["link"])


def _gains(system: System) -> Floats:
    """The most head that each link can add."""
    links, controlled = system.links, _is_controlled(system)
    pumps, gains = system.is_pump & ~links["shut"], np.zeros(len(links))
    gains[pumps] = links["setting"][pumps] ** 2 * links["shutoff"][pumps]
    unknown = np.isin(links["kind"], (Kind.POLYNOMIAL_PUMP, Kind.PBV, Kind.GPV)) & ~links["shut"]
    may_gain = system.is_pump | np.isin(links["kind"], (Kind.PBV, Kind.GPV))
    gains[unknown | (controlled & may_gain)] = math.inf
    return gains


class _Arc(NamedTuple):
    """A way out of a node: the next node, the most head gained, a cap on the head, and the link."""

    node: int
    gain: float
    cap: float
    link: int


def _arcs(system: System) -> dict[int, list[_Arc]]:
    """The directions in which more than a leak can leave each node."""
    links, arcs = system.links, defaultdict(list)
    columns = [links[name] for name in ("kind", "start", "end", "shut", "no_backward", "setting")]
    columns += [_gains(system), _is_controlled(system)]
    for k, row in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
        kind, start, end, shut, no_backward, setting, gain, controlled = row
        if shut and not controlled:
            continue
        regulates = kind in (Kind.PRV, Kind.PSV) and not math.isnan(setting) and not controlled
        cap = setting if regulates and kind == Kind.PRV else math.inf
        arcs[start].append(_Arc(end, gain, cap, k))
        if kind in (Kind.FITTED_PUMP, Kind.SEGMENTED_PUMP):
            # It closes by its lift, so on a flat curve much may run back first.
            arcs[end].append(_Arc(start, 0.0 if controlled else -gain, math.inf, k))
        elif not (regulates or no_backward or kind in (Kind.POLYNOMIAL_PUMP, Kind.POWER_PUMP)):
            arcs[end].append(_Arc(start, gain, math.inf, k))
    return arcs


def _supplied_heads(system: System) -> tuple[Floats, list[int]]:
    """By node: the highest head at which more than a leak can come, and the PRV that sets it."""
    graph, arcs = system.graph, _arcs(system)
    heads, valves = [-math.inf] * graph.node_count, [-1] * graph.node_count
    heads[graph.junction_count :] = system.fixed_heads[graph.junction_count :].tolist()
    for node in np.flatnonzero(system.demands < 0).tolist():
        heads[node] = math.inf
    rises = [0] * graph.node_count
    queue = sorted((-head, node) for node, head in enumerate(heads) if head > -math.inf)
    while queue:
        negated, node = heapq.heappop(queue)
        for other, gain, cap, link in arcs[node] if -negated == heads[node] else ():
            reached = min(heads[node] + gain, cap)
            if other < graph.junction_count and reached > heads[other] + 1e-11:
                rises[other] += 1
                # A pump in a loop would raise it without end.
                heads[other] = reached if rises[other] < _MOST_RISES else cap
                valves[other] = link if reached == cap < math.inf else -1 if gain else valves[node]
                heapq.heappush(queue, (-heads[other], other))
    found = np.array(heads)
    return np.where(found == -math.inf, math.inf, found), valves


def _highest_head(system: System) -> float:
    """A bound on all heads, even with leaks: the highest source plus all pumps in series."""
    if (system.demands < 0).any():
        return math.inf
    links, controls = system.links, system.controls
    # A PSV holds a junction at its setting, if that takes only a leak's worth of reverse flow.
    holds = links["kind"] == Kind.PSV
    settings = [*links["setting"][holds], *controls["setting"][holds[controls["link"]]]]
    fixed = system.fixed_heads[system.graph.junction_count :]
    return float(np.nanmax([*fixed, *settings]) + _gains(system).sum())


def _leak_heads(system: System, space: Space, span: float) -> Floats:
    """By junction: how far leaks, across this span of heads, may raise it above its supply.

    One that draws more than all leaks together is not raised. Nor is a source, nor some junction
    of a zone of open pipes that draws that much. The rest of the zone is above that node by no
    more than the leaks lose in its pipes.
    """
    graph, links, count = system.graph, system.links, system.graph.junction_count
    switches = links["no_forward"] | links["no_backward"] | _is_controlled(system)
    switches |= links["kind"] > Kind.EMITTER
    leak = (switches | links["shut"]).sum() * span / CLOSED_SLOPE + switches.sum() * _SWITCHING_FLOW
    if not leak:
        return np.zeros(count)
    is_open, losses = system.is_pipe & ~switches & ~links["shut"], np.zeros(len(links))
    for option in range(space.costs.shape[1]):
        pipework = space.pipework(np.minimum(option, space.largest))
        is_open &= pipework.diameters > 0
        losses = np.maximum(losses, system.losses(pipework, np.full(len(links), leak)).loss)
    near, far = np.sort([graph.starts, graph.ends], axis=0)
    inner, joins = is_open & (far < count), is_open & (near < count)
    pairs = coo_array((np.ones(inner.sum()), (near[inner], far[inner])), shape=(count, count))
    zones, demands = connected_components(pairs, directed=False)[1], system.demands[:count]
    is_supplied = np.bincount(zones, demands, count) > leak
    is_supplied[zones[near[joins & ~inner]]] = True
    raised = np.where(is_supplied, np.bincount(zones[near[joins]], losses[joins], count), math.inf)
    return np.where(demands > leak, 0.0, raised[zones])


def _cause(system: System, node: int, valve: int) -> str:
    """Words for what limits a node's head: a valve, or the sources."""
    graph = system.graph
    if valve >= 0:
        return f"valve {graph.link_ids[valve]} lets through"
    if len(pumps := np.flatnonzero(system.is_pump & (graph.starts == node))):
        return f"any source can give on the suction side of pump {graph.link_ids[pumps[0]]}"
    return "any source can give"


def unreachable_heads(problem: CompiledProblem, position: int) -> dict[int, HeadBound]:
    """The rows of the checks that ask for more head than a junction can have in this loading."""
    system, own = problem.systems[position], problem.rows_of(position)
    rows = own.start + np.flatnonzero(problem.constraints["needs_head"][own])
    nodes, needed = problem.constraints["index"][rows], problem.constraints["bound"][rows]
    (supplied, valves), highest = _supplied_heads(system), _highest_head(system)
    if (needed <= np.minimum(supplied[nodes], highest)).all():
        return {}
    # Only a leak that can reach a junction at the head that it needs is of concern.
    span = min(max(highest - needed.min(), 0.0) + _gains(system).sum(), _GREATEST_SPAN)
    by_supply = supplied[nodes] + _leak_heads(system, problem.space, span)[nodes]
    slack = _SWITCHING_HEAD * np.count_nonzero(system.links["kind"] > Kind.EMITTER)
    heads = np.minimum(by_supply, highest) + slack
    return {
        int(rows[n]): HeadBound(
            float(heads[n]),
            _cause(system, nodes[n], valves[nodes[n]] if by_supply[n] <= highest else -1),
        )
        for n in np.flatnonzero(needed > heads + _ROUNDING)
    }

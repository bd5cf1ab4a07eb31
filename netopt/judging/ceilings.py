"""The highest head that each node can have, whatever the sizes of the pipes.

Water comes to a node from a source. It loses head in pipes and valves, and gains it only in pumps.
"""

import heapq
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from netopt.arrays import Floats, Ints
from netopt.hydraulics.link_record import Kind
from netopt.hydraulics.system import System

# Statuses switch within a fraction of a millimetre.
_SLACK = 1e-3
_MOST_RISES = 100


class Ceilings(NamedTuple):
    """`valves` has, by node, the PRV that sets its ceiling, or -1."""

    system: System
    heads: Floats
    valves: Ints

    def cause(self, node: int) -> str:
        graph, is_pump = self.system.graph, self.system.is_pump
        if self.valves[node] >= 0:
            return f"valve {graph.link_ids[self.valves[node]]} lets through"
        if len(pumps := np.flatnonzero(is_pump & (graph.starts == node))):
            return f"any source can give on the suction side of pump {graph.link_ids[pumps[0]]}"
        return "any source can give"


def _ways(system: System) -> dict[int, list[tuple[int, float, float, int]]]:
    """From each node: where water can go, the most head it gains and keeps, and the link."""
    links, ways = system.links, defaultdict(list)
    controlled = set(system.controls["link"].tolist())
    fields = ("kind", "start", "end", "shut", "no_backward", "setting", "shutoff")
    for k, row in enumerate(zip(*(links[name].tolist() for name in fields), strict=True)):
        kind, start, end, shut, no_backward, setting, shutoff = row
        if shut and k not in controlled:
            continue
        if Kind.FITTED_PUMP <= kind <= Kind.POWER_PUMP:
            unknown = kind == Kind.POLYNOMIAL_PUMP or k in controlled
            ways[start].append(
                (end, math.inf if unknown else setting**2 * shutoff + _SLACK, math.inf, k)
            )
            continue
        gain = math.inf if kind in (Kind.PBV, Kind.GPV) else 0.0
        regulates = kind in (Kind.PRV, Kind.PSV) and not math.isnan(setting) and k not in controlled
        ways[start].append(
            (end, gain, setting + _SLACK if regulates and kind == Kind.PRV else math.inf, k)
        )
        if not (regulates or no_backward):
            ways[end].append((start, gain, math.inf, k))
    return ways


def head_ceilings(system: System) -> Ceilings:
    """They are infinite where nothing can be said."""
    graph, ways = system.graph, _ways(system)
    heads, valves = [-math.inf] * graph.node_count, [-1] * graph.node_count
    heads[graph.junction_count :] = system.fixed_heads[graph.junction_count :].tolist()
    for node in np.flatnonzero(system.demands < 0).tolist():
        heads[node] = math.inf
    rises = [0] * graph.node_count
    queue = sorted((-head, node) for node, head in enumerate(heads) if head > -math.inf)
    while queue:
        negated, node = heapq.heappop(queue)
        for other, gain, cap, link in ways[node] if -negated == heads[node] else ():
            reached = min(heads[node] + gain, cap)
            if other < graph.junction_count and reached > heads[other]:
                rises[other] += 1
                # A pump in a loop would raise it without end.
                heads[other] = reached if rises[other] < _MOST_RISES else cap
                valves[other] = link if reached == cap < math.inf else -1 if gain else valves[node]
                heapq.heappush(queue, (-heads[other], other))
    found = np.array(heads)
    return Ceilings(system, np.where(found == -math.inf, math.inf, found), np.array(valves))

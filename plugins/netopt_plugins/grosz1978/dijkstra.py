"""The spanning tree of shortest paths from the sources (Grósz 1978, section 3).

A link weighs α(Δh) · l, where Δh is the rise of the ground in the direction of travel.
"""

from collections.abc import Callable
from typing import ClassVar

import networkx as nx
from attrs import field, frozen, validators

from netopt.plugin import Graph, Tree, hookimpl

_RESERVE_FACTOR = 1e6


@frozen
class Dijkstra:
    """Shortest paths from the sources, with uphill links counted as longer.

    A link's length is multiplied by α, which depends on the rise Δh of the ground along it.

    Parameters
    ----------
    scale : float
        The scale, in metres, of the default α = 1 + Δh / (|Δh| + `scale`).
    terrain : callable or None
        Any other function from Δh, in metres, to α ≥ 0. It can be set only from Python.
    """

    name: ClassVar[str] = "dijkstra"
    scale: float = field(default=10.0, validator=validators.gt(0))
    terrain: Callable[[float], float] | None = None

    def weight(self, length: float, rise: float) -> float:
        alpha = self.terrain(rise) if self.terrain else 1 + rise / (abs(rise) + self.scale)
        if not alpha >= 0:
            raise ValueError(
                f"the terrain function gave {alpha} for a rise of {rise} m; it must give 0 or more"
            )
        return alpha * length

    def build(self, graph: Graph) -> Tree:
        ways = self._lightest_ways(graph)
        root = -1
        for source in range(graph.junction_count, graph.node_count):
            ways.add_edge(root, source, weight=0.0)
        parents, distances = nx.dijkstra_predecessor_and_distance(ways, root)
        junctions = (node for node in distances if 0 <= node < graph.junction_count)
        return Tree(graph, [ways.edges[parents[node][0], node]["link"] for node in junctions])

    def _lightest_ways(self, graph: Graph) -> "nx.DiGraph[int]":
        """A directed graph of the link of least weight from each node to each neighbour."""
        ways: nx.DiGraph[int] = nx.DiGraph()
        ground, lengths = graph.elevations.tolist(), graph.lengths.tolist()
        for link, ends in enumerate(zip(graph.starts.tolist(), graph.ends.tolist(), strict=True)):
            for (tail, head), reserve in zip((ends, ends[::-1]), graph.reserve[link], strict=True):
                weight = self.weight(lengths[link], ground[head] - ground[tail])
                weight = (weight + 1) * _RESERVE_FACTOR if reserve else weight
                if not ways.has_edge(tail, head) or weight < ways.edges[tail, head]["weight"]:
                    ways.add_edge(tail, head, weight=weight, link=link)
        return ways


@hookimpl
def netopt_strategies() -> list[type]:
    return [Dijkstra]

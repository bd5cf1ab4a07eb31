"""The spanning tree of least total length, by Kruskal's (1956) algorithm."""

from typing import ClassVar

import numpy as np
from attrs import frozen

from netopt.plugin import Graph, Tree, hookimpl


@frozen
class MinimumSpanning:
    """The spanning tree of least total length."""

    name: ClassVar[str] = "minimum-spanning"

    def build(self, graph: Graph) -> Tree:
        return Tree.from_preference(graph, np.lexsort((graph.lengths, graph.reserve.all(axis=1))))


@hookimpl
def netopt_strategies() -> list[type]:
    return [MinimumSpanning]

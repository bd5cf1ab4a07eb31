"""The interface of a tree builder.

In `netopt_plugins`, the paper's is `grosz1978/dijkstra.py`.
Another is `alternatives/minimum_spanning.py`.
"""

from typing import Protocol

from netopt.hydraulics.graph import Graph
from netopt.hydraulics.tree import Tree


class TreeBuilder(Protocol):
    """The protocol of the `tree` stage, which chooses the network's spanning tree."""

    def build(self, graph: Graph) -> Tree:
        """Build a spanning tree that joins every junction to one source.

        Parameters
        ----------
        graph
            The network's layout.

        Returns
        -------
        Tree
            A tree of that same graph.
        """

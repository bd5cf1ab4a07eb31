"""A network's spanning tree, and its matrices for flows and heads.

The flows in the co-tree fix all other flows by continuity, and the losses along the tree fix all
heads. The symbols and equation numbers are those of Grósz (1978).
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from netopt.arrays import Bools, Floats, Ints, read_only
from netopt.errors import PluginError
from netopt.hydraulics.graph import Graph


class Tree:
    """A spanning tree of a graph, rooted at a fictitious node that is joined to every source.

    The graph has N nodes, J junctions and L links. Each node of fixed head is joined to the root by
    a fictitious link. These are numbered from L on, in the order of their nodes.

    Parameters
    ----------
    graph
        The network's layout.
    links
        The indices of the J real links in the tree, in any order.

    Attributes
    ----------
    graph
        The network's layout.
    parents
        Shape (N,). Each node's parent, or -1 if that is the root.
    links
        Shape (N,). The link that joins each node to its parent.
    signs
        Shape (N,). 1 if that link points to the node, and -1 if it points to the parent.
    order
        Shape (N,). The nodes, with parents before their children.
    cotree
        Shape (L − J,). The links that are not in the tree, in ascending order.

    Raises
    ------
    PluginError
        If the links do not join each junction to one source by one path.
    """

    def __init__(self, graph: Graph, links: Iterable[int]) -> None:
        self.graph = graph
        chosen = [int(link) for link in links]
        order, parents, parent_links = _traverse(graph, chosen)
        self.order: Ints = read_only(np.array(order, np.int64))
        self.parents: Ints = read_only(np.array(parents, np.int64))
        self.links: Ints = read_only(np.array(parent_links, np.int64))
        self.cotree: Ints = read_only(np.setdiff1d(np.arange(graph.link_count), self.links))
        signs, junctions = np.ones(graph.node_count), np.arange(graph.junction_count)
        signs[junctions[graph.ends[self.links[junctions]] != junctions]] = -1
        self.signs: Floats = read_only(signs)

    def path(self, node: int) -> list[int]:
        """List the links on the tree's path from a source to a node.

        Parameters
        ----------
        node
            The node's index.

        Returns
        -------
        list[int]
            The indices of the real links, starting at the source.
        """
        links = []
        while self.parents[node] >= 0:
            links.append(int(self.links[node]))
            node = int(self.parents[node])
        return links[::-1]

    @cached_property
    def incidence(self) -> csr_array:
        """The incidence matrix G, with -1 at each link's start and 1 at its end.

        It is sparse, of shape (L + N − J, N): the fictitious links have rows too.
        """
        graph = self.graph
        real, fixed = np.arange(graph.link_count), np.arange(graph.junction_count, graph.node_count)
        rows = np.concatenate([real, real, self.links[fixed]])
        columns = np.concatenate([graph.starts, graph.ends, fixed])
        values = np.concatenate([-np.ones(len(real)), np.ones(len(real) + len(fixed))])
        return csr_array((values, (rows, columns)))

    @cached_property
    def path_matrix(self) -> csr_array:
        """The matrix that sums along the tree's paths: heads are this times the rises in `links`.

        It is sparse, of shape (N, N). It is the inverse of G's tree rows, in equation (10).
        """
        nodes = ancestors = np.arange(self.graph.node_count)
        rows, columns = [], []
        while len(nodes):
            rows.append(nodes)
            columns.append(ancestors)
            climbing = self.parents[ancestors] >= 0
            nodes, ancestors = nodes[climbing], self.parents[ancestors[climbing]]
        above = np.concatenate(columns)
        return csr_array((self.signs[above], (np.concatenate(rows), above)))

    @cached_property
    def alpha(self) -> csr_array:
        """The matrix α that gives the flows in the tree from those in the co-tree.

        It is sparse, of shape (N, L − J). By equation (6), the flows in `links` are β − α q'',
        where q'' are the flows in `cotree`.
        """
        loops = self.incidence[self.cotree] @ self.path_matrix
        loops.eliminate_zeros()
        return csr_array(loops.T)

    def beta(self, demands: Floats) -> Floats:
        """Compute β of equation (6): the flows in the tree when the co-tree carries nothing.

        Parameters
        ----------
        demands
            Shape (N,), in m³/s.

        Returns
        -------
        Floats
            Shape (N,), in m³/s. The flow in each of `links`.
        """
        carried, parents = demands.tolist(), self.parents.tolist()
        for node in self.order[::-1].tolist():
            if parents[node] >= 0:
                carried[parents[node]] += carried[node]
        return np.asarray(self.signs * carried)

    def avoiding(self, unusable: Bools) -> "Tree":
        """Make a tree like this one that has as few unusable links as possible.

        Parameters
        ----------
        unusable
            Shape (L,). True for each link to avoid, such as a closed one.

        Returns
        -------
        Tree
            This tree itself if it has none of them, or else a new one.
        """
        graph, held = self.graph, self.links[: self.graph.junction_count]
        if not unusable[held].any():
            return self
        rank = 1 + graph.reserve.all(axis=1) + 3 * unusable
        rank[held] = 3 * unusable[held]
        return Tree.from_preference(graph, np.argsort(rank, kind="stable"))

    @classmethod
    def from_preference(cls, graph: Graph, links: Iterable[int]) -> "Tree":
        """Build a tree by taking links in a given order, and skipping those that close a loop.

        Parameters
        ----------
        graph
            The network's layout.
        links
            Link indices, the most preferred first.

        Returns
        -------
        Tree
            The tree of the links that were taken.

        Raises
        ------
        PluginError
            If the links do not reach every junction.
        """
        group = [min(node, graph.junction_count) for node in range(graph.node_count)]

        def group_of(node: int) -> int:
            while group[node] != node:
                group[node] = group[group[node]]
                node = group[node]
            return node

        chosen = []
        for link in links:
            first, second = group_of(int(graph.starts[link])), group_of(int(graph.ends[link]))
            if first != second:
                group[first] = second
                chosen.append(link)
        return cls(graph, chosen)


def _traverse(graph: Graph, links: list[int]) -> tuple[list[int], list[int], list[int]]:
    """Search the tree from its root. Return the nodes in order, their parents and their links."""
    if not all(0 <= link < graph.link_count for link in links):
        raise PluginError("a tree was given a link that the graph does not have")
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(graph.node_count)]
    starts, ends = graph.starts.tolist(), graph.ends.tolist()
    for link in links:
        neighbours[starts[link]].append((ends[link], link))
        neighbours[ends[link]].append((starts[link], link))
    order = list(range(graph.junction_count, graph.node_count))
    parents = [-1] * graph.node_count
    parent_links = [-1] * graph.junction_count + [graph.link_count + i for i in range(len(order))]
    for node in order:
        for child, link in neighbours[node]:
            if parent_links[child] < 0:
                parents[child], parent_links[child] = node, link
                order.append(child)
    if len(order) < graph.node_count or len(links) != graph.junction_count:
        raise PluginError("a tree's links must join each junction to one source, by one path")
    return order, parents, parent_links

"""A rooted spanning tree, and the paper's matrices that follow from it."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from netopt.arrays import Bools, Floats, Ints, read_only
from netopt.errors import PluginError
from netopt.hydraulics.graph import Graph


class Tree:
    """A spanning tree of the graph and of a fictitious root that is joined to every source.

    Build it from the real links that it holds, one per junction. The fictitious links are
    numbered on from the real ones, in the order of their sources.

    Node i hangs from `parents[i]` (-1 is the root) on link `links[i]`, which points towards it
    where `signs[i]` is 1. `order` lists parents before children. `cotree` holds the other links.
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
        """The real links from the node's source down to the node."""
        links = []
        while self.parents[node] >= 0:
            links.append(int(self.links[node]))
            node = int(self.parents[node])
        return links[::-1]

    @cached_property
    def incidence(self) -> csr_array:
        """G: a row per link, fictitious ones too, with -1 at its start and 1 at its end."""
        graph = self.graph
        real, fixed = np.arange(graph.link_count), np.arange(graph.junction_count, graph.node_count)
        rows = np.concatenate([real, real, self.links[fixed]])
        columns = np.concatenate([graph.starts, graph.ends, fixed])
        values = np.concatenate([-np.ones(len(real)), np.ones(len(real) + len(fixed))])
        return csr_array((values, (rows, columns)))

    @cached_property
    def path_matrix(self) -> csr_array:
        """The inverse of G's tree rows (10): heads are this times the rise along `links`."""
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
        """α of (6): the flows in `links` are β − α q'', where q'' are those in `cotree`."""
        loops = self.incidence[self.cotree] @ self.path_matrix
        loops.eliminate_zeros()
        return csr_array(loops.T)

    def beta(self, demands: Floats) -> Floats:
        """β of (6): the flows in `links` when the co-tree carries nothing."""
        carried, parents = demands.tolist(), self.parents.tolist()
        for node in self.order[::-1].tolist():
            if parents[node] >= 0:
                carried[parents[node]] += carried[node]
        return np.asarray(self.signs * carried)

    def avoiding(self, unusable: Bools) -> "Tree":
        """This tree, rehung so that it holds as few as it can of the unusable links."""
        graph, held = self.graph, self.links[: self.graph.junction_count]
        if not unusable[held].any():
            return self
        rank = 1 + graph.reserve.all(axis=1) + 3 * unusable
        rank[held] = 3 * unusable[held]
        return Tree.from_preference(graph, np.argsort(rank, kind="stable"))

    @classmethod
    def from_preference(cls, graph: Graph, links: Iterable[int]) -> "Tree":
        """The tree that takes the links in this order, passing over those that close a loop."""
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
    """The nodes from the root outwards, and each node's parent and link."""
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

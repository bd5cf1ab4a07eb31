"""The loops of a tree, as a matrix with a row per link and a column per loop."""

from itertools import pairwise

import networkx as nx
import numpy as np
from scipy.sparse import csr_array, identity, vstack

from netopt.plugin import Tree


def fundamental_loops(tree: Tree) -> csr_array:
    """The loops of equation (17) of the paper: each co-tree link with its ends' tree path."""
    graph = tree.graph
    stacked = csr_array(vstack([-tree.alpha[: graph.junction_count], identity(len(tree.cotree))]))
    return stacked[np.argsort(np.concatenate([tree.links[: graph.junction_count], tree.cotree]))]


def short_loops(tree: Tree) -> csr_array:
    """Loops that give the same equations as the fundamental ones, but a far sparser Jacobian.

    Each co-tree link is closed by the shortest path through the tree and earlier co-tree links.
    """
    graph = tree.graph
    # The fictitious root makes all fixed heads one node.
    starts = np.minimum(graph.starts, graph.junction_count).tolist()
    ends = np.minimum(graph.ends, graph.junction_count).tolist()
    ways: nx.Graph[int] = nx.Graph()
    ways.add_node(graph.junction_count)
    for link in tree.links[: graph.junction_count].tolist():
        ways.add_edge(starts[link], ends[link], link=link)
    depths = nx.single_source_shortest_path_length(ways, graph.junction_count)
    cotree = sorted(tree.cotree.tolist(), key=lambda k: depths[starts[k]] + depths[ends[k]])
    entries = []
    for loop, closing_link in enumerate(cotree):
        start, end = starts[closing_link], ends[closing_link]
        entries.append((closing_link, loop, 1))
        for here, there in pairwise(nx.bidirectional_shortest_path(ways, end, start)):
            link = ways.edges[here, there]["link"]
            entries.append((link, loop, 1 if starts[link] == here else -1))
        if not graph.reserve[closing_link].any() and not ways.has_edge(start, end):
            ways.add_edge(start, end, link=closing_link)
    links, loops, signs = np.array(entries, np.int64).reshape(-1, 3).T
    return csr_array((signs.astype(float), (links, loops)), shape=(graph.link_count, len(cotree)))

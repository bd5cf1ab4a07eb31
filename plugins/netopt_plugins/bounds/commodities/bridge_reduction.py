"""Reduces the number of commodities by treating the network's bridges apart from its loops.

A bridge is an edge that lies on no loop, when all sources count as one node. It carries all that is
drawn beyond it, so its flow is known. Water enters each looped part at one node, the part's *top*.
So a part needs only one commodity for each of its other nodes.
"""

from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse import csr_array

from netopt.plugin import Bools, Floats, Ints
from netopt_plugins.bounds.merged_links import MergedNetwork

# The demand given to a junction that has a limit but draws nothing, so that it is traced too.
TINY_DEMAND = 1e-13


class BridgeReduction(NamedTuple):
    """The commodities of a network's looped parts, and the known flows in its bridges.

    Commodity c is the flow `amounts[c]` that leaves its part at `nodes[c]`. `spans` has, by edge,
    the range of commodities that it may carry. `leaving` marks, by commodity and junction, whose
    water is in the commodity. `crossing` marks the same by bridge and junction.

    The `bridges` carry `bridge_flows` in their `bridge_directions`: 0 is forwards, 1 backwards.
    `is_inner` marks the junctions that are not tops, and `is_traced` those whose water is traced.
    """

    nodes: Ints
    amounts: Floats
    spans: Ints
    leaving: csr_array
    bridges: Ints
    bridge_directions: Ints
    bridge_flows: Floats
    crossing: csr_array
    is_inner: Bools
    is_traced: Bools


def _drawn(network: MergedNetwork) -> tuple[Floats, float]:
    """Each junction's demand, and the total that closed links may supply by seepage instead."""
    first = network.junctions
    demands, seepage = network.demands[:first], float(network.seepage[:first].sum())
    if seepage:
        return demands, seepage
    # No link can close, so heads are passed on even where nothing flows.
    return np.maximum(demands, TINY_DEMAND * np.isfinite(network.needed[:first])), 0.0


def _membership(pairs: list[tuple[int, int]], rows: int, columns: int) -> csr_array:
    """A sparse matrix with a 1 at each (row, column) pair."""
    places = np.array(pairs, np.int64).reshape(-1, 2).T
    return csr_array((np.ones(len(pairs)), tuple(places)), shape=(rows, columns))


def reduce_bridges(network: MergedNetwork) -> BridgeReduction:
    """Split the network into bridges and looped parts, and define each part's commodities."""
    root, (drawn, seepage) = network.junctions, _drawn(network)
    starts, ends = np.minimum(network.starts, root), np.minimum(network.ends, root)
    graph: nx.MultiGraph[int] = nx.MultiGraph()
    graph.add_node(root)
    for edge in np.flatnonzero(network.traits["is_open"].any(axis=1)).tolist():
        graph.add_edge(int(starts[edge]), int(ends[edge]), edge)
    single = set(map(frozenset, nx.bridges(graph)))
    top, hung_from = {root: root}, dict[int, tuple[int, int]]()
    for parent, node in nx.bfs_edges(graph, root):
        top[node] = node if frozenset((parent, node)) in single else top[parent]
        if top[node] == node:
            hung_from[node] = parent, next(iter(graph[parent][node]))
    exits, crossings = [], []
    for junction in top.keys() - {root}:
        node = junction
        while node != root:
            exits += [(node, junction)] if top[node] != node else []
            node, bridge = hung_from.get(top[node], (root, -1))
            crossings += [(bridge, junction)] if bridge >= 0 else []
    leaving, crossing = _membership(exits, root, root), _membership(crossings, len(starts), root)
    amounts, flows = leaving @ drawn - seepage, crossing @ drawn - seepage
    tops = np.array([top.get(node, -1) for node in range(root + 1)])
    nodes, bridges = np.flatnonzero(amounts > 0), np.flatnonzero(flows > 0)
    nodes = nodes[np.argsort(tops[nodes], kind="stable")]
    spans = np.searchsorted(tops[nodes], tops[starts, None] + [0, 1])
    spans[tops[starts] != tops[ends]] = 0
    lower_ends = {edge: node for node, (_, edge) in hung_from.items()}
    return BridgeReduction(
        nodes,
        amounts[nodes],
        spans,
        leaving[nodes],
        bridges,
        np.array([starts[edge] == lower_ends[edge] for edge in bridges.tolist()], np.int64),
        flows[bridges],
        crossing[bridges],
        is_inner=(tops[:root] >= 0) & (tops[:root] != np.arange(root)),
        is_traced=(tops[:root] >= 0) & (drawn > seepage),
    )

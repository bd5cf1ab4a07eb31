from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from attrs import evolve
from hypothesis import given

from netopt.model import Junction, Network, Pipe, Reservoir
from netopt.registry.installed import installed
from netopt.testing import networks, system_of
from netopt_plugins.grosz1978.dijkstra import Dijkstra


def weight(graph, link, tail):
    head = graph.starts[link] + graph.ends[link] - tail
    rise = graph.elevations[head] - graph.elevations[tail]
    return (1 + rise / (abs(rise) + 10)) * graph.lengths[link]


@given(networks(pumps=False))
def test_tree_paths_are_shortest(network):
    """No link offers a shorter way to any junction, which is Bellman's condition."""
    tree = system_of(network).tree
    graph, distance = tree.graph, np.zeros(tree.graph.node_count)
    for node in tree.order[graph.source_count :]:
        parent = tree.parents[node]
        distance[node] = distance[parent] + weight(graph, tree.links[node], parent)
    for link, ends in enumerate(zip(graph.starts, graph.ends, strict=True)):
        for tail, head in (ends, ends[::-1]):
            assert distance[head] <= distance[tail] + weight(graph, link, tail) + 1e-9


@given(networks(max_junctions=4, max_loops=3, max_sources=2))
def test_the_determinant_counts_the_spanning_trees(network):
    links = [(k.start, k.end) for k in network.links] + [("root", s.id) for s in network.reservoirs]
    size = len(network.nodes)
    graphs = map(nx.MultiGraph, map(list, combinations(links, size)))
    trees = sum(len(graph) == size + 1 and nx.is_tree(graph) for graph in graphs)
    incidence = system_of(network).tree.incidence.toarray()
    assert np.linalg.det(incidence.T @ incidence) == pytest.approx(trees)


@given(networks())
def test_beta_and_alpha_satisfy_continuity_for_any_cotree_flows(network):
    system = system_of(network)
    tree, flows = system.tree, np.zeros(system.tree.incidence.shape[0])
    flows[tree.cotree] = np.random.default_rng(0).normal(size=len(tree.cotree))
    flows[tree.links] = tree.beta(system.demands) - tree.alpha @ flows[tree.cotree]
    assert tree.incidence.T @ flows == pytest.approx(system.demands)


@given(networks(pumps=False, max_sources=1))
def test_the_minimum_spanning_tree_is_the_shortest(network):
    tree = system_of(network, tree="minimum-spanning").tree
    least = nx.minimum_spanning_tree(network.to_networkx().to_undirected(), "length").size("length")
    assert tree.graph.lengths[tree.links[: tree.graph.junction_count]].sum() == least


OVER_OR_ROUND = Network(
    reservoirs=[Reservoir("R", 0)],
    junctions=[Junction("hill", 30), Junction("flat"), Junction("end")],
    pipes=[
        Pipe("up", "R", "hill", 150, 0.1),
        Pipe("down", "hill", "end", 50, 0.1),
        Pipe("round", "R", "flat", 120, 0.1),
        Pipe("on", "flat", "end", 120, 0.1),
    ],
)


def path_to_the_end(network, builder):
    tree = builder.build(system_of(network).graph)
    return [tree.graph.link_ids[link] for link in tree.path(2)]


def test_a_climb_counts_as_longer_unless_the_terrain_function_says_not():
    assert path_to_the_end(OVER_OR_ROUND, Dijkstra()) == ["round", "on"]
    assert path_to_the_end(OVER_OR_ROUND, Dijkstra(terrain=lambda rise: 1)) == ["up", "down"]


@pytest.mark.parametrize("name", installed().entries["tree"])
def test_a_closed_pipe_stays_out_of_the_tree(name):
    network = evolve(
        OVER_OR_ROUND, pipes=[evolve(p, closed=p.id == "round") for p in OVER_OR_ROUND.pipes]
    )
    assert path_to_the_end(network, installed().get("tree", name)) == ["up", "down"]

"""Generates large test problems: street grids on rolling ground, with four sources or more."""

import math
from itertools import product

import networkx as nx
import numpy as np
from attrs import evolve

from netopt.model import (
    Catalog,
    Decision,
    Junction,
    Limits,
    Loading,
    Network,
    Pipe,
    Problem,
    Reservoir,
)

BLOCK = 120.0
PIPES_PER_SOURCE = 2500
SIZES = (0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0, 1.2)
FIRE = Loading("fire", fire_flow=0.03, limits=Limits(min_pressure=14, max_velocity=4))


def _streets(count: int, rng: np.random.Generator) -> "tuple[nx.Graph[tuple[int, int]], int]":
    """A square grid, less some streets that a spanning tree can do without."""
    side = math.ceil((1 + math.sqrt(1 + 2 * count)) / 2)
    graph = nx.grid_2d_graph(side, side)
    for edge in graph.edges.values():
        edge["weight"] = rng.random()
    spare = list(nx.difference(graph, nx.minimum_spanning_tree(graph)).edges)
    graph.remove_edges_from(spare[i] for i in rng.permutation(len(spare))[: graph.size() - count])
    return graph, side


def street_grid(pipe_count: int, seed: int = 0) -> Problem:
    """A design problem on a grid with this many pipes, all of them new."""
    rng = np.random.default_rng(seed)
    across = max(2, round(math.sqrt(pipe_count / PIPES_PER_SOURCE)))
    graph, side = _streets(pipe_count - across**2, rng)
    names = {place: f"J{place[0]}-{place[1]}" for place in graph}
    places = {
        name: tuple(BLOCK * (np.array(p) + rng.uniform(-0.2, 0.2, 2))) for p, name in names.items()
    }
    junctions = [
        Junction(name, 10 + 5 * math.sin(x / 700) + 5 * math.cos(y / 900), rng.uniform(2e-4, 1e-3))
        for name, (x, y) in places.items()
    ]
    ends = [(names[a], names[b]) for a, b in graph.edges]
    inset = 2 * side // (5 * across)
    lines = np.linspace(inset, side - 1 - inset, across).round().astype(int).tolist()
    sources = []
    for number, corner in enumerate(product(lines, lines)):
        sources.append(Reservoir(f"R{number}", 58 + 2 * (number % 4)))
        places[sources[-1].id] = (BLOCK * (corner[0] + 0.5), BLOCK * (corner[1] + 0.5))
        ends.append((sources[-1].id, names[corner]))
    pipes = [
        Pipe(f"P{k}", start, end, round(math.dist(places[start], places[end]), 1), 0.3)
        for k, (start, end) in enumerate(ends)
    ]
    network = Network(junctions=junctions, reservoirs=sources, pipes=pipes, coordinates=places)
    everything = Decision([pipe.id for pipe in pipes], Catalog.from_cost_law(SIZES, 900, 1.4))
    limits = Limits(min_pressure=25, max_velocity=2.5)
    return Problem(network, [everything], limits, name=f"grid of {pipe_count:,} pipes")


def street_grid_with_fires(pipes: int) -> Problem:
    """A street grid that must also serve a fire at each junction in turn."""
    return evolve(street_grid(pipes), loadings=[Loading(), FIRE])

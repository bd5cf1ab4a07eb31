"""Sizes the copper cables of a direct-current grid, as an example of a network without water.

Volts stand for heads and amperes for flows. Ohm's law is the power law h = c · l · q / d².
"""

import math

import networkx as nx

import netopt
from netopt.model import Catalog, Decision, Limits, PowerLaw

COPPER_RESISTIVITY = 1.72e-8

graph = nx.grid_2d_graph(3, 3)
nx.set_node_attributes(graph, 12.0, "demand")
graph.nodes[0, 0]["head"] = 48.0
nx.set_edge_attributes(graph, 15.0, "length")
nx.set_edge_attributes(graph, 0.005, "diameter")
graph.graph["loss_law"] = PowerLaw(4 * COPPER_RESISTIVITY / math.pi, 1, 2)
network = netopt.Network.from_networkx(graph)

square_millimetres = {math.sqrt(4e-6 * area / math.pi): area for area in (2.5, 6, 16, 35)}
cables = Catalog.from_cost_law(square_millimetres, coefficient=1.5e5, exponent=2)
everything = Decision([cable.id for cable in network.pipes], cables)
result = netopt.design(netopt.Problem(network, [everything], Limits(min_head=45.5)), "method2")

print(f"{result.status}, lowest voltage {min(result.loadings['base'].head.values()):.2f} V")
for cable in result.network.pipes:
    print(f"{cable.start} to {cable.end}: {square_millimetres[cable.diameter]} mm²")

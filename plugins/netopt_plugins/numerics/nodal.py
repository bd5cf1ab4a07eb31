"""Sets up the sparse factorisation of the nodal equations, whose unknowns are junction heads."""

import numpy as np
from scipy.sparse import csr_array

from netopt.plugin import Graph, Ints
from netopt_plugins.numerics.elimination import Factor, analyse, fill_reducing_order


def nodal_factor(graph: Graph) -> tuple[Factor, Ints]:
    """An empty factor with an unknown per junction, and the position of each node's unknown.

    Nodes of fixed head share the position after the last. Each junction also has an extra link to
    that position, numbered after the real links. A large weight on it fixes the junction's head.
    """
    links, junctions = np.arange(graph.link_count), np.arange(graph.junction_count)
    rows = np.concatenate([links, links, graph.link_count + junctions])
    columns = np.concatenate([graph.starts, graph.ends, junctions])
    signs = np.concatenate([np.ones(len(links)), -np.ones(len(links) + len(junctions))])
    shape = (len(links) + len(junctions), graph.node_count)
    incidence = csr_array((signs, (rows, columns)), shape=shape)[:, : graph.junction_count]
    order = fill_reducing_order(incidence)
    positions = np.full(graph.node_count, graph.junction_count)
    positions[order] = junctions
    return analyse(incidence[:, order]), positions

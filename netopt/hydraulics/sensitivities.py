"""Sensitivities: the derivatives of a solved network's heads and flows by its diameters.

The equations of the links and the junctions are linearised at the solution, and factorised once.
Each link keeps its status, and a regulating valve keeps the head or the flow that it holds.
"""

import numpy as np
from scipy.sparse import block_array, coo_array, csc_array, diags_array

from netopt.arrays import Floats
from netopt.hydraulics.link_record import Kind, Status
from netopt.hydraulics.system import Pipework, State, System


class Sensitivities:
    """One solved state of a network with N nodes and L links, linearised. It gives derivatives.

    Parameters
    ----------
    system
        The network under its loading.
    pipework
        The diameter and roughness of every link.
    state
        Its solved flows, heads and statuses. A `Case` has all three arguments.
    """

    def __init__(self, system: System, pipework: Pipework, state: State) -> None:
        from scipy.sparse.linalg import splu  # slow to import

        graph, kinds = system.graph, system.links["kind"]
        self._graph, losses = graph, system.losses(pipework, state.flows, state.status)
        is_active = state.status == Status.ACTIVE
        holds_end, holds_start = is_active & (kinds == Kind.PRV), is_active & (kinds == Kind.PSV)
        self._by_diameter = losses.by_diameter
        ones = np.ones(graph.link_count)
        laws = diags_array(losses.by_flow * ~(holds_end | holds_start))
        equations = [
            [laws, self._incidence(ones * ~holds_end, ones * ~holds_start)],
            [self._incidence(ones, ones).T, None],
        ]
        # The matrix is so sparse that working on blocks of columns only slows it down.
        self._factor = splu(csc_array(block_array(equations)), relax=1, panel_size=1)

    def _incidence(self, at_starts: Floats, at_ends: Floats) -> csc_array:
        """By link and junction: minus these weights at each link's start, and these at its end."""
        graph, links = self._graph, np.tile(np.arange(self._graph.link_count), 2)
        entries = np.concatenate([-at_starts, at_ends])
        places = links, np.concatenate([graph.starts, graph.ends])
        whole = csc_array(coo_array((entries, places), (graph.link_count, graph.node_count)))
        return csc_array(whole[:, : graph.junction_count])

    def heads(self, changes: Floats) -> Floats:
        """Compute how the heads follow some changes of the diameters.

        Parameters
        ----------
        changes
            Shape (L, K). Each column has a change for the diameter of every link, in m.

        Returns
        -------
        Floats
            Shape (N, K). The change of each head, in m, to first order.
        """
        graph, count = self._graph, changes.shape[1]
        added = np.zeros((graph.link_count + graph.junction_count, count))
        added[: graph.link_count] = -self._by_diameter[:, None] * changes
        heads = np.zeros((graph.node_count, count))
        heads[: graph.junction_count] = self._factor.solve(added)[graph.link_count :]
        return heads

    def gradient(self, by_head: Floats, by_flow: Floats | None = None) -> Floats:
        """Compute the derivative of a weighted sum of heads and flows by every diameter.

        This takes one back substitution, however large the network is.

        Parameters
        ----------
        by_head
            Shape (N,). The weight of each head.
        by_flow
            Shape (L,). The weight of each flow, by default 0.

        Returns
        -------
        Floats
            Shape (L,). The derivative by each link's diameter.
        """
        graph = self._graph
        of_flows = np.zeros(graph.link_count) if by_flow is None else by_flow
        weights = np.concatenate([of_flows, by_head[: graph.junction_count]])
        return np.asarray(-self._by_diameter * self._factor.solve(weights, "T")[: graph.link_count])

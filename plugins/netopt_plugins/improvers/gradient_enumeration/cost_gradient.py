"""The derivative of a design's cost by each decided pipe's diameter."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import spsolve

from netopt.plugin import Evaluation, Floats, Losses, Run, State, Status
from netopt_plugins.estimates.fixed_flows import merged_flows
from netopt_plugins.estimates.running_costs import running_cost_slopes, running_weights


def _through_the_network(run: Run, loading: int, state: State, losses: Losses) -> Floats:
    """The running costs' derivative by a loss added to each link, from the adjoint equations."""
    graph = run.tree.graph
    by_head, by_flow = running_cost_slopes(run, loading, state)
    rises = run.tree.incidence[: graph.link_count, : graph.junction_count]
    conductances = 1 / losses.by_flow
    matrix = csc_array(rises.T @ (rises * conductances[:, None]))
    adjoint = spsolve(matrix, by_head[: graph.junction_count] - rises.T @ (conductances * by_flow))
    return np.asarray(-conductances * (by_flow + rises @ np.atleast_1d(adjoint)))


def cost_gradient(run: Run, now: Evaluation, *, total: bool) -> Floats:
    """The derivative of the cost by each decided pipe's diameter.

    The flows are held fixed, unless `total` is true: then they follow the change.
    """
    space = run.space
    diameters = np.maximum(space.diameters_of(now.design), space.bounds[0])
    gradient = space.continuous_costs(diameters)[1]
    pipework, twins = space.continuous_pipework(diameters), space.members.twins
    for loading, state in enumerate(now.solution.states):
        k1, k2 = running_weights(run, loading)
        if not (k1 or k2):
            continue
        run.count_passes()
        flows, status = merged_flows(space, state), state.status.copy()
        status[twins[twins >= 0]] = Status.CLOSED
        losses = run.systems[loading].losses(pipework, flows, status)
        by_loss = (
            _through_the_network(run, loading, state, losses) if total else k1 * np.sign(flows)
        )
        gradient = gradient + space.totals(by_loss * losses.by_diameter)
    return gradient

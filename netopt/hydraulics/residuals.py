"""Whether a state really solves its system, so that no solver is taken at its word."""

import numpy as np

from netopt.arrays import Floats
from netopt.hydraulics.link_record import CLOSED_SLOPE, Status
from netopt.hydraulics.system import Pipework, State, System

HEAD_TOLERANCE = 1e-3
_SHARE_TOLERANCE = 1e-5
_FLOW_TOLERANCE = 1e-6


def state_fault(system: System, pipework: Pipework, state: State) -> str | None:
    """The first law of hydraulics that the state breaks, in words, or None."""
    graph = system.graph
    shapes = [np.shape(part) for part in state]
    if shapes != [(graph.link_count,), (graph.node_count,), (graph.link_count,)]:
        return "it does not give one flow and status per link and one head per node"
    if not (np.isfinite(state.flows).all() and np.isfinite(state.heads).all()):
        return "some flows or heads are not finite"
    drops = state.heads[graph.starts] - state.heads[graph.ends]
    level_errors = np.abs(state.heads - system.fixed_heads)
    level_errors[: graph.junction_count] = 0
    tests = [
        ("the head is not the source's own at", graph.node_ids, level_errors - HEAD_TOLERANCE),
        ("flow is not conserved at", graph.node_ids, _excess_imbalance(system, state, drops)),
        ("the loss law fails in", graph.link_ids, _excess_loss(system, pipework, state, drops)),
    ]
    for cause, ids, excess in tests:
        if excess.size and excess.max() > 0:
            return f"{cause} {ids[int(excess.argmax())]}"
    return None


def _excess_imbalance(system: System, state: State, drops: Floats) -> Floats:
    graph = system.graph
    closed = state.status == Status.CLOSED
    # A solver may give a closed link's seepage or zero, but no more than the seepage.
    flows = np.where(closed, 0.0, state.flows)
    seepage = np.abs(drops[closed]).sum() / CLOSED_SLOPE
    inflows = np.bincount(graph.ends, flows, graph.node_count)
    outflows = np.bincount(graph.starts, flows, graph.node_count)
    imbalance = np.abs(inflows - outflows - system.demands)[: graph.junction_count]
    allowed = _FLOW_TOLERANCE + _SHARE_TOLERANCE * np.abs(flows).max() + 2 * seepage
    return np.asarray(imbalance - allowed)


def _excess_loss(system: System, pipework: Pipework, state: State, drops: Floats) -> Floats:
    links = system.fitted_links(pipework)
    may_switch = ~system.is_pipe | links["no_forward"] | links["no_backward"]
    status = np.where(may_switch, state.status, links["status"]).astype(np.int8)
    losses = system.losses(pipework, state.flows, status)
    errors = np.abs(losses.loss - drops) - losses.by_flow * _FLOW_TOLERANCE / 100
    errors[status != Status.OPEN] = 0
    errors[(status == Status.CLOSED) & (state.status != Status.CLOSED)] = np.inf
    errors[system.controls["link"]] = 0
    return np.asarray(errors - HEAD_TOLERANCE - _SHARE_TOLERANCE * np.ptp(state.heads))

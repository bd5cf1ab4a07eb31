"""The iterations of the global gradient method, compiled.

They solve for corrections to the heads rather than for the heads, which keeps rounding small
beside links of almost no resistance. Statuses are checked at the same points as in EPANET, since
interacting valves can settle in more than one way.
"""

import math

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import (
    CLOSED_SLOPE,
    Kind,
    Record,
    Records,
    compiled,
    inlined,
    least_power_pump_flow,
)
from netopt.plugin import Floats, Status
from netopt_plugins.numerics.cholesky import refactor, reweigh, solve_in_place
from netopt_plugins.numerics.elimination import Factor
from netopt_plugins.solvers.global_gradient.records import Nodal
from netopt_plugins.solvers.global_gradient.statuses import (
    apply_controls,
    switch_links,
    switch_one,
    switch_regulators,
)
from netopt_plugins.solvers.link_state.tracking import (
    COLD_TIGHTENING,
    evaluate,
    has_drifted,
    set_status,
    take_pipework,
    take_settings,
    take_state,
    write_out,
)

_MOST_ITERATIONS = 200
_MOST_TURNS = 60
_ITERATIONS_PER_TURN = 25
_LAST_ROUTINE_CHECK = 10
_LATE_CHECK_INTERVAL = 35
_PINNING_WEIGHT = CLOSED_SLOPE
_ROUNDING = 1e-13
_IMBALANCE = 1e-12
# A regulator's flow lags a step behind its node's need, and may miss it by this much.
_FLOW_PER_HEAD_TOLERANCE = 1e-3


@inlined
def _holds_head(link: Record) -> bool:
    """Whether the link is an active PRV or PSV, which fixes the head at one of its ends."""
    return bool(link.status == Status.ACTIVE and link.kind != Kind.FCV)


@inlined
def _update_residuals(net: Nodal, tolerance: float) -> bool:
    """Evaluate the loss laws. Return whether every link's loss matches the heads at its ends."""
    converged = True
    for k in range(len(net.links)):
        link, track = net.links[k], net.tracks[k]
        evaluate(link, track, net.curves)
        upstream, downstream = net.nodes[link.start].head, net.nodes[link.end].head
        net.excess[k] = track.loss - (upstream - downstream)
        size = abs(upstream) + abs(track.loss) + track.slope * abs(track.flow)
        converged &= abs(net.excess[k]) <= tolerance + _ROUNDING * size or _holds_head(link)
        converged &= size < math.inf
    return converged


@inlined
def _matters(net: Nodal, k: int, tolerance: float) -> bool:
    """Whether a link's outdated slope in the factor could slow the iteration or make it diverge."""
    track = net.tracks[k]
    harmless = 0.2 * track.held_slope < track.slope < 1.7 * track.held_slope
    return not harmless or abs(net.excess[k]) >= tolerance


@inlined
def _update_weights(net: Nodal, factor: Factor, tolerance: float, cold: bool) -> None:
    """Put the links' current slopes into the factor, and fix the heads that valves hold."""
    for k in range(len(net.links)):
        track = net.tracks[k]
        if _holds_head(net.links[k]):
            track.slope = 1e3 * CLOSED_SLOPE
        if cold or (has_drifted(track) and _matters(net, k, tolerance)):
            track.held_slope = track.slope
            reweigh(factor, k, 1 / track.slope)
    for regulator in net.regulators:
        tie = len(net.links) + regulator.node
        weight = _PINNING_WEIGHT if _holds_head(net.links[regulator.link]) else 0.0
        if factor.weights[tie].value != weight:
            reweigh(factor, tie, weight)


@inlined
def _carry(net: Nodal, link: Record, flow: float) -> None:
    """Move this flow from the surplus of the link's start node to that of its end node."""
    net.vector[net.nodes[link.start].position] -= flow
    net.vector[net.nodes[link.end].position] += flow


@inlined
def _balance_regulators(net: Nodal) -> None:
    """Give each active regulator the flow that balances its node."""
    for regulator in net.regulators:
        link, track = net.links[regulator.link], net.tracks[regulator.link]
        if _holds_head(link):
            surplus = net.vector[net.nodes[regulator.node].position]
            change = -surplus if link.kind == Kind.PRV else surplus
            # A reverse flow is about to close the valve, and is not passed on.
            _carry(net, link, max(track.flow + change, 0.0) - track.flow)
            track.flow += change


@inlined
def _find_surpluses(net: Nodal) -> None:
    """Fill the vector with each node's inflow less its outflow and its demand."""
    for node in net.nodes:
        net.vector[node.position] = -node.demand
    for k in range(len(net.links)):
        _carry(net, net.links[k], net.tracks[k].flow)


@inlined
def _is_balanced(net: Nodal, tolerance: float) -> bool:
    """Whether flow is conserved at every junction.

    A step conserves flow only to rounding, which a huge change of head makes large.
    """
    _find_surpluses(net)
    allowed, worst = _IMBALANCE, 0.0
    for regulator in net.regulators:
        if _holds_head(net.links[regulator.link]):
            not_passed_on = max(-net.tracks[regulator.link].flow, 0.0)
            allowed += tolerance * _FLOW_PER_HEAD_TOLERANCE + not_passed_on
    for position in range(len(net.vector) - 1):
        worst = max(worst, abs(net.vector[position]))
    return worst <= allowed


@inlined
def _assemble(net: Nodal) -> None:
    """Fill the vector with the right-hand side: each node's surplus at unchanged heads."""
    _find_surpluses(net)
    _balance_regulators(net)
    for k in range(len(net.links)):
        if not _holds_head(net.links[k]):
            _carry(net, net.links[k], -net.excess[k] / net.tracks[k].held_slope)
    for regulator in net.regulators:
        link, node = net.links[regulator.link], net.nodes[regulator.node]
        if _holds_head(link):
            net.vector[node.position] += _PINNING_WEIGHT * (link.setting - node.head)


@inlined
def _advance_power_pump(link: Record, track: Record, change: float) -> None:
    """Change a constant-power pump's flow, and close it if no flow is left.

    Its head grows without limit as its flow nears zero, so a step may not reverse the flow.
    """
    reverses = link.status == Status.OPEN and track.flow + change < 0
    track.flow += -track.flow / 2 if reverses else change
    stalled = link.no_forward or track.flow < least_power_pump_flow(link)
    set_status(link, track, Status.CLOSED.value if stalled else Status.OPEN.value)


@inlined
def _advance(net: Nodal) -> None:
    """Apply the head corrections in the vector, and the flow changes that go with them."""
    net.vector[len(net.vector) - 1] = 0.0
    for k in range(len(net.links)):
        link, track = net.links[k], net.tracks[k]
        if not _holds_head(link):
            start, end = net.nodes[link.start], net.nodes[link.end]
            extra_drop = net.vector[start.position] - net.vector[end.position]
            change = (extra_drop - net.excess[k]) / track.held_slope
            if link.kind == Kind.POWER_PUMP and not link.shut:
                _advance_power_pump(link, track, change)
            else:
                track.flow += change
    for node in net.nodes:
        node.head += net.vector[node.position]


@inlined
def _step(net: Nodal, factor: Factor, tolerance: float, cold: bool) -> bool:
    """Take one Newton step with the statuses as they are. Return whether it has converged."""
    _update_weights(net, factor, tolerance, cold)
    refactor(factor)
    _assemble(net)
    solve_in_place(factor, net.vector)
    _advance(net)
    return _update_residuals(net, tolerance) and _is_balanced(net, tolerance)


@inlined
def _iterate(net: Nodal, factor: Factor, tolerance: float, cold: bool) -> bool:
    """Take Newton steps, and check statuses when EPANET would. Return whether it converged."""
    next_check = 2
    _update_residuals(net, tolerance)
    for iteration in range(1, _MOST_ITERATIONS):
        converged = _step(net, factor, tolerance, cold)
        changed = switch_regulators(net)
        if converged:
            changed |= switch_links(net)
            changed |= apply_controls(net)
            if not changed:
                return True
            next_check = iteration + 2
        elif iteration == next_check:
            changed |= switch_links(net)
            next_check += 2 if iteration + 2 <= _LAST_ROUTINE_CHECK else _LATE_CHECK_INTERVAL
        if changed:
            _update_residuals(net, tolerance)
    return False


@compiled
def switch_in_turns(kept: tuple[Nodal, Factor], tolerance: float) -> bool:
    """Solve while switching only one link at a time. Return whether it converged.

    This is the last resort, since links that switch together can undo each other for ever.
    """
    net, factor = kept
    tolerance *= COLD_TIGHTENING
    for turn in range(_MOST_TURNS):
        converged = False
        _update_residuals(net, tolerance)
        for _ in range(_ITERATIONS_PER_TURN):
            converged = converged or _step(net, factor, tolerance, True)
        if not switch_one(net, turn) and converged and not apply_controls(net):
            return True
    return False


@compiled
def restart(net: Nodal, flows: Floats, heads: Floats, status: NDArray[np.int8]) -> None:
    """Load an earlier state as the warm start of the next solve."""
    take_state(net.links, net.tracks, flows, status)
    for node in range(len(net.vector) - 1):
        net.nodes[node].head = heads[node]


@compiled
def take_system(
    net: Nodal, demands: Floats, fixed_heads: Floats, links: Records, relink: bool
) -> None:
    """Load new demands and fixed heads and, if `relink`, new settings of the links."""
    for node in range(len(demands)):
        net.nodes[node].demand = demands[node]
    for node in range(len(net.vector) - 1, len(demands)):
        net.nodes[node].head = fixed_heads[node]
    if relink:
        take_settings(net.links, net.tracks, links)


@compiled
def solve_nodal(
    kept: tuple[Nodal, Factor],
    diameters: Floats,
    roughness: Floats,
    tolerance: float,
    cold: bool,
    flows: Floats,
    heads: Floats,
    status: NDArray[np.int8],
) -> bool:
    """Solve from the kept state into `flows`, `heads` and `status`. Return whether it converged."""
    net, factor = kept
    take_pipework(net.links, net.tracks, diameters, roughness)
    if not _iterate(net, factor, tolerance * COLD_TIGHTENING if cold else tolerance, cold):
        return False
    write_out(net.links, net.tracks, flows, status)
    for node in range(len(heads)):
        heads[node] = net.nodes[node].head
    return True

"""Kernels that solve a step of another period in each lane, with statuses of its own.

Each lane takes the iterations of a single solve. The pipes and the matrix are computed for all
lanes at once, and the pumps, valves and statuses lane by lane. A lane that has converged is given
its next step while the others go on. The core's `period/lanes.py` describes the arguments.
"""

from typing import Any

from netopt.kernels import Record, Records, compiled, fit_pipe, inlined
from netopt_plugins.numerics.simd.vector import WIDTH, Vector, filled, with_lane
from netopt_plugins.solvers.global_gradient.inputs import (
    cold_start,
    is_absent,
    list_special_links,
    resume_special_links,
    take_demands,
    take_fixed_heads,
    take_law,
    take_settings,
    take_state,
    write_state,
)
from netopt_plugins.solvers.global_gradient.newton import (
    assemble,
    balance_regulators,
    compare_with_losses,
    evaluate_special_links,
    greatest_surplus,
    imbalance,
    pin_held_heads,
    solve_and_advance,
    vector_count,
)
from netopt_plugins.solvers.global_gradient.pipe_laws import evaluate_pipes
from netopt_plugins.solvers.global_gradient.records import Nodal
from netopt_plugins.solvers.global_gradient.single import (
    FINAL_TIGHTENING,
    FIRST_CHECK,
    MOST_ITERATIONS,
    check_as_epanet,
)
from netopt_plugins.solvers.global_gradient.statuses import limit_power_pumps
from netopt_plugins.solvers.link_state.starting import COLD_TIGHTENING


@inlined
def _start_cold(lane: Nodal, step: Any) -> None:
    """Take another design's pipework, and EPANET's starting state."""
    for k in range(len(lane.links)):
        fit_pipe(lane.links[k], step.diameters[k], step.roughness[k])
        take_law(lane, k)
    list_special_links(lane)
    cold_start(lane, step.flows, step.heads, step.status)
    for k in range(len(lane.links)):
        step.flows[k] *= not is_absent(lane, k)
    take_state(lane, step.flows, step.heads, step.status)


@inlined
def _begin(lane: Nodal, step: Any, flags: Record) -> None:
    """Take a new step. Unless it is cold, the lane still holds the last step's flows and heads."""
    if flags.have_changed:
        take_settings(lane, step.links, step.flows, step.status)
    if flags.is_cold:
        _start_cold(lane, step)
    else:
        resume_special_links(lane, step.flows, step.status)
    take_fixed_heads(lane, step.fixed_heads)
    take_demands(lane, step.demands)
    own = lane.sizes[0]
    own.iteration, own.next_check, own.has_stepped, flags.is_new = 0, FIRST_CHECK, False, False


@inlined
def _finish(lane: Nodal, step: Any) -> None:
    write_state(lane, 0, step.flows, step.heads)
    for special in lane.special_links[: lane.sizes[0].special_links]:
        step.status[special.link] = lane.links[special.link].status


@inlined
def _check(lane: Nodal, step: Any, flags: Record, converged: bool) -> None:
    """Switch a lane's links as a single solve would, and end its solve if it is over."""
    own = lane.sizes[0]
    changed, own.next_check = check_as_epanet(lane, own.iteration, converged, own.next_check)
    own.has_stepped, flags.is_solved = not changed, converged and not changed
    flags.is_busy = not flags.is_solved and own.iteration < MOST_ITERATIONS
    if flags.is_solved:
        _finish(lane, step)


@inlined
def _check_lanes(net: Nodal, lanes: Any, steps: Any, flags: Records, tolerances: Vector) -> bool:
    """Find the residuals, and check each lane that has stepped. Return whether a link switched."""
    evaluate_pipes(net, vector_count(net))
    for n in range(WIDTH):
        evaluate_special_links(lanes[n])
    misses = compare_with_losses(net, tolerances)
    surpluses, any_switched = greatest_surplus(net), False
    for n in range(WIDTH):
        lane = lanes[n]
        if flags[n].is_busy and lane.sizes[0].has_stepped:
            converged = not misses[n] and imbalance(lane, tolerances[n], surpluses[n]) <= 0
            _check(lane, steps[n], flags[n], converged)
            any_switched |= not lane.sizes[0].has_stepped
    return any_switched


@inlined
def _step(net: Nodal, lanes: Any, flags: Records) -> None:
    """Take a Newton step in every lane. In one that has converged, it changes next to nothing."""
    for n in range(WIDTH if len(net.regulators) else 0):
        balance_regulators(lanes[n])
    assemble(net)
    for n in range(WIDTH if len(net.regulators) else 0):
        pin_held_heads(lanes[n])
    solve_and_advance(net)
    for n in range(WIDTH):
        if flags[n].is_busy:
            limit_power_pumps(lanes[n])
            lanes[n].sizes[0].iteration += 1
            lanes[n].sizes[0].has_stepped = True


@inlined
def _busy_lanes(flags: Records) -> int:
    count = 0
    for own in flags:
        count += own.is_busy
    return count


@compiled
def solve_any_step(net: Nodal, lanes: Any, steps: Any, flags: Records) -> int:
    """Take the new steps, and iterate until some lanes' solves are over. Return their number."""
    tolerances, busy = filled(0.0), _busy_lanes(flags)
    for n in range(WIDTH):
        if flags[n].is_new:
            _begin(lanes[n], steps[n], flags[n])
        tightening = COLD_TIGHTENING if flags[n].is_cold else FINAL_TIGHTENING
        tolerances = with_lane(tolerances, n, net.sizes[0].tolerance * tightening)
    while _busy_lanes(flags) == busy:
        while _check_lanes(net, lanes, steps, flags, tolerances):
            for n in range(WIDTH):  # the residuals are found again, but no lane is checked twice
                lanes[n].sizes[0].has_stepped = False
        _step(net, lanes, flags)
    return busy - _busy_lanes(flags)

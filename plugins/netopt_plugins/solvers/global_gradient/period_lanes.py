"""Kernels that solve a step of another period in each lane, with statuses of its own.

Each lane takes the iterations of a single solve. The pipes and the matrix are computed for all
lanes at once, and the pumps, valves and statuses lane by lane. A lane that has converged is given
its next step while the others go on. The core's `period/lanes.py` describes the arguments.
"""

from typing import Any

from netopt.kernels import Record, Records, compiled, inlined
from netopt_plugins.numerics.simd.vector import WIDTH, Vector, filled, with_lane
from netopt_plugins.solvers.global_gradient.inputs import write_state
from netopt_plugins.solvers.global_gradient.lane_starts import (
    follow_statuses,
    start_design,
    start_next_step,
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
def _count_from_zero(lane: Nodal, flags: Record) -> None:
    lane.sizes[0].iteration, lane.sizes[0].next_check, flags.is_new = 0, FIRST_CHECK, False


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
    flags.is_solved = converged and not changed
    flags.is_busy = not flags.is_solved and own.iteration < MOST_ITERATIONS
    if flags.is_solved:
        _finish(lane, step)
    elif changed:
        follow_statuses(lane)


@inlined
def _check_lanes(net: Nodal, lanes: Any, steps: Any, flags: Records, tolerances: Vector) -> None:
    """Find the residuals, and check each lane that has taken a step."""
    evaluate_pipes(net, vector_count(net))
    for n in range(WIDTH):
        evaluate_special_links(lanes[n])
    misses = compare_with_losses(net, tolerances)
    surpluses = greatest_surplus(net)
    for n in range(WIDTH):
        lane = lanes[n]
        if flags[n].is_busy and lane.sizes[0].iteration:
            converged = not misses[n] and imbalance(lane, tolerances[n], surpluses[n]) <= 0
            _check(lane, steps[n], flags[n], converged)


@inlined
def _step(net: Nodal, lanes: Any, steps: Any, flags: Records) -> None:
    """Take a Newton step in every lane. Then start those that have a new design."""
    for n in range(WIDTH if len(net.regulators) else 0):
        balance_regulators(lanes[n])
    assemble(net)
    for n in range(WIDTH if len(net.regulators) else 0):
        pin_held_heads(lanes[n])
    solve_and_advance(net)
    for n in range(WIDTH):
        if flags[n].is_new:
            start_design(lanes[n], steps[n])
            _count_from_zero(lanes[n], flags[n])
        elif flags[n].is_busy:
            limit_power_pumps(lanes[n])
            lanes[n].sizes[0].iteration += 1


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
        if flags[n].is_new and not flags[n].is_cold:
            start_next_step(lanes[n], steps[n], flags[n].have_changed)
            _count_from_zero(lanes[n], flags[n])
        tightening = COLD_TIGHTENING if flags[n].is_cold else FINAL_TIGHTENING
        tolerances = with_lane(tolerances, n, net.sizes[0].tolerance * tightening)
    while _busy_lanes(flags) == busy:
        _step(net, lanes, steps, flags)
        _check_lanes(net, lanes, steps, flags, tolerances)
    return busy - _busy_lanes(flags)

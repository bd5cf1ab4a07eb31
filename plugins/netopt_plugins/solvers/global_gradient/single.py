"""Kernels that solve one steady state by the global gradient method.

Statuses are checked at the same points as in EPANET, since interacting valves can settle in more
than one way.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import Records, compiled, fit_pipe, inlined
from netopt.plugin import Floats, Status
from netopt_plugins.numerics.simd.vector import any_lane
from netopt_plugins.solvers.global_gradient.inputs import (
    assign_slots,
    cold_start,
    is_twin,
    take_demands,
    take_fixed_heads,
    take_law,
    take_settings,
    take_state,
    write_state,
)
from netopt_plugins.solvers.global_gradient.newton import (
    greatest_surplus,
    imbalance,
    newton_step,
    update_residuals,
)
from netopt_plugins.solvers.global_gradient.outflows import (
    size_leak,
    start_outflows,
    write_outflows,
)
from netopt_plugins.solvers.global_gradient.records import Nodal
from netopt_plugins.solvers.global_gradient.statuses import (
    apply_controls,
    close_overdrawn_valves,
    limit_power_pumps,
    switch_one,
    switch_special_links,
)
from netopt_plugins.solvers.link_state.starting import COLD_TIGHTENING

MOST_ITERATIONS = 200
_MOST_TURNS = 60
_ITERATIONS_PER_TURN = 25
_LAST_ROUTINE_CHECK = 10
_LATE_CHECK_INTERVAL = 35
# Errors add up through a period, and can move the second at which a tank fills.
FINAL_TIGHTENING = 0.2
FIRST_CHECK = 2


class Start(IntEnum):
    """How a solve starts.

    `IN_TURNS` is the last resort: a cold start with the regulating valves open, in which one link
    switches at a time. Links that switch together can undo each other for ever, and valves that
    start active can drive the heads between them beyond all bounds.
    """

    WARM = 0
    COLD = 1
    IN_TURNS = 2


@inlined
def check_as_epanet(
    net: Nodal, iteration: int, converged: bool, next_check: int
) -> tuple[bool, int]:
    """Switch links when EPANET would. Return whether any changed, and when to check them next."""
    changed = switch_special_links(net, not (converged or iteration == next_check))
    if converged:
        return apply_controls(net) or changed, iteration + 2
    if iteration == next_check:
        next_check += 2 if iteration + 2 <= _LAST_ROUTINE_CHECK else _LATE_CHECK_INTERVAL
    return changed, next_check


@inlined
def _iterate(net: Nodal, tolerance: float, in_turns: bool) -> bool:
    """Take Newton steps and switch links, until both settle. Return whether they did."""
    iteration, turn, has_stepped = 0, 0, False
    next_check = _ITERATIONS_PER_TURN if in_turns else FIRST_CHECK
    while turn < _MOST_TURNS if in_turns else iteration < MOST_ITERATIONS:
        misses, changed = update_residuals(net, tolerance), False
        converged = has_stepped and not any_lane(misses > 0)
        converged = converged and imbalance(net, tolerance, greatest_surplus(net)) <= 0
        if has_stepped and not in_turns:
            changed, next_check = check_as_epanet(net, iteration, converged, next_check)
        elif has_stepped and (converged or iteration == next_check):
            changed = switch_one(net, turn)
            changed = changed or (apply_controls(net) if converged else close_overdrawn_valves(net))
            turn, next_check = turn + 1, iteration + _ITERATIONS_PER_TURN
        if converged and not changed:
            return True
        has_stepped = not changed  # after a change, the residuals are found again first
        if has_stepped:
            newton_step(net)
            limit_power_pumps(net)
            iteration += 1
    return False


@inlined
def _take_pipework(net: Nodal, diameters: Floats, roughness: Floats) -> None:
    needs_slots = net.sizes[0].slots == 0
    for k in range(len(net.links)):
        link = net.links[k]
        if link.diameter != diameters[k] or link.roughness != roughness[k]:
            needs_slots |= is_twin(net, k) and (link.diameter > 0) != (diameters[k] > 0)
            fit_pipe(link, diameters[k], roughness[k])
            take_law(net, k)
    if needs_slots:
        assign_slots(net)
    for leak in range(len(net.outflows.leak_positions)):
        size_leak(net, leak, diameters[len(net.links) + leak], roughness[len(net.links) + leak])


@compiled
def solve_in_place(
    net: Nodal,
    have_changed: bool,
    is_final: bool,
    links: Records,
    diameters: Floats,
    roughness: Floats,
    demands: Floats,
    fixed_heads: Floats,
    flows: Floats,
    heads: Floats,
    status: NDArray[np.int8],
) -> bool:
    """Solve from the state in `flows`, `heads` and `status` into it. Return whether it converged.

    The settings of the `links` and the pipework are read only if they `have_changed`. A step that
    `is_final` is solved more closely.
    """
    start, net.sizes[0].start = net.sizes[0].start, Start.WARM.value
    if have_changed:
        _take_pipework(net, diameters, roughness)
        take_settings(net, links, flows, status)
    if start != Start.WARM:
        cold_start(net, flows, heads, status)
        for k in range(len(status) if start == Start.IN_TURNS else 0):
            status[k] = min(status[k], Status.OPEN.value)
    take_state(net, flows, heads, status)
    take_fixed_heads(net, fixed_heads)
    start_outflows(net, start != Start.WARM)
    take_demands(net, demands)
    tolerance = net.sizes[0].tolerance * (FINAL_TIGHTENING if is_final else 1.0)
    tolerance *= 1.0 if start == Start.WARM else COLD_TIGHTENING
    if not _iterate(net, tolerance, start == Start.IN_TURNS):
        return False
    write_state(net, 0, flows, heads)
    write_outflows(net, 0, fixed_heads, flows, heads, status)
    for k in range(len(net.links)):
        status[k] = net.links[k].status
    return True

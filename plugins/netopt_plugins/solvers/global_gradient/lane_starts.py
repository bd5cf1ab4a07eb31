"""Gives one lane the next step of its period, or the first step of another design.

A lane's special links include every link that a command or a fixed head may affect. So a new step
changes only their residuals and the nodes' surpluses, and the pipes need not be evaluated again.
"""

from typing import Any

import numpy as np

from netopt.kernels import Kind, fit_pipe, head_loss, inlined
from netopt_plugins.solvers.global_gradient.inputs import (
    cold_start,
    is_absent,
    is_special,
    resume_special_links,
    take_demands,
    take_fixed_heads,
    take_law,
    take_state,
)
from netopt_plugins.solvers.global_gradient.newton import evaluate_special_links
from netopt_plugins.solvers.global_gradient.records import Nodal
from netopt_plugins.solvers.link_state.starting import primed_flow, take_setting


@inlined
def _take_pipes_and_commands(lane: Nodal, step: Any) -> None:
    """Take the pipework and the settings, and list the special links."""
    is_changing, junctions, count = step.status, len(lane.pattern.first_entries) - 1, 0
    for k in range(len(is_changing)):  # the statuses are free until the cold start
        is_changing[k] = False
    for k in step.changing_links:
        is_changing[k] = True
        take_setting(lane.links[k], step.links[k])
    for k in range(len(lane.links)):
        link = lane.links[k]
        fit_pipe(link, step.diameters[k], step.roughness[k])
        take_law(lane, k)
        is_affected = is_changing[k] or max(link.start, link.end) >= junctions
        if (is_affected or is_special(link)) and not is_absent(lane, k):
            special, count = lane.special_links[count], count + 1
            special.link, special.slot = k, lane.slots.of_link[k]
    lane.sizes[0].special_links = count


@inlined
def start_design(lane: Nodal, step: Any) -> None:
    """Take another design's first step, with EPANET's starting state. It has no residuals yet."""
    _take_pipes_and_commands(lane, step)
    cold_start(lane, step.flows, step.heads, step.status)
    for k in range(lane.sizes[0].first_twin, lane.sizes[0].first_emitter):
        step.flows[k] *= not is_absent(lane, k)
    take_state(lane, step.flows, step.heads, step.status)
    take_fixed_heads(lane, step.fixed_heads)
    take_demands(lane, step.demands)


@inlined
def _update_excesses(lane: Nodal) -> None:
    slots = lane.slots
    for special in lane.special_links[: lane.sizes[0].special_links]:
        drop = lane.heads[slots.starts[special.slot]] - lane.heads[slots.ends[special.slot]]
        slots.excesses[special.slot] = slots.losses[special.slot] - drop


@inlined
def follow_statuses(lane: Nodal) -> None:
    """Find the special links' residuals again, after a status or a setting has changed."""
    slots = lane.slots
    for special in lane.special_links[: lane.sizes[0].special_links]:
        link, slot = lane.links[special.link], special.slot
        if link.kind <= Kind.DARCY_PIPE:
            loss, slope = head_loss(link, lane.curves, slots.flows[slot])
            slots.losses[slot], slots.conductances[slot] = loss, 1 / slope
    evaluate_special_links(lane)
    _update_excesses(lane)


@inlined
def _add_special_flows(lane: Nodal, sign: float) -> None:
    """Add the special links' flows to the surpluses, or take them out."""
    for special in lane.special_links[: lane.sizes[0].special_links]:
        flow = sign * lane.slots.flows[special.slot]
        lane.vector[lane.slots.starts[special.slot]] -= flow
        lane.vector[lane.slots.ends[special.slot]] += flow


@inlined
def _take_commands(lane: Nodal, step: Any) -> None:
    for k in step.changing_links:
        link = lane.links[k]
        if take_setting(link, step.links[k]):
            step.status[k], step.flows[k] = link.status, primed_flow(link, step.flows[k])
    _add_special_flows(lane, -1.0)
    resume_special_links(lane, step.flows, step.status)
    _add_special_flows(lane, 1.0)
    follow_statuses(lane)


@inlined
def start_next_step(lane: Nodal, step: Any, have_changed: bool) -> None:
    """Go on from the lane's solved state, and bring its residuals up to date."""
    take_fixed_heads(lane, step.fixed_heads)
    for node in range(np.uint32(len(lane.pattern.positions))):
        position = lane.pattern.positions[node]
        lane.vector[position] += lane.demands[position] - step.demands[node]
        lane.demands[position] = step.demands[node]
    if have_changed:
        _take_commands(lane, step)
    else:
        _update_excesses(lane)

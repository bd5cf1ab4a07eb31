"""Newton's method on the loop equations, compiled.

The residuals are the gradient of a convex function of the loop flows, the network's content. So a
step that is cut back until it no longer overshoots always makes progress.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import Records, by_reference, compiled, inlined
from netopt.plugin import Floats
from netopt_plugins.numerics.cholesky import refactor, reweigh, solve_in_place
from netopt_plugins.numerics.elimination import Factor
from netopt_plugins.solvers.link_state.starting import COLD_TIGHTENING
from netopt_plugins.solvers.link_state.switching import can_switch, switched_status
from netopt_plugins.solvers.loop_newton.outflows import (
    redraw_outflows,
    settle_outflows,
    start_outflows,
)
from netopt_plugins.solvers.loop_newton.tracking import (
    evaluate,
    has_drifted,
    set_status,
    take_pipework,
    take_settings,
    take_state,
    write_out,
)

LOOP = np.dtype([("first_member", "u8"), ("source_rise", "f8"), ("residual", "f8")])
MEMBER = np.dtype([("link", "u4"), ("sign", "f4")])
BRANCH = np.dtype([("node", "u4"), ("parent", "u4"), ("link", "u4"), ("sign", "f4")])

_MOST_ITERATIONS = 200
_MOST_CUTS = 60
_MOST_SWITCHING_ROUNDS = 30
_MOST_ROUNDS_WITH_OUTFLOWS = 150
_ROUNDING = 1e-13


@by_reference
class Loops(NamedTuple):
    """A system in loop form. `branches` are the tree's links, from the sources outwards."""

    links: Records
    tracks: Records
    curves: Floats
    loops: Records
    members: Records
    looped_links: NDArray[np.uint32]
    branches: Records
    fixed_heads: Floats
    step: Floats
    has_outflows: bool


@inlined
def _update_residuals(net: Loops, tolerance: float) -> tuple[bool, float]:
    """Update the loop residuals. Return whether all are small, and their product with the step."""
    for k in net.looped_links:
        evaluate(net.links[k], net.tracks[k], net.curves)
    converged, along_step = True, 0.0
    for index in range(len(net.step)):
        loop = net.loops[index]
        total, size = loop.source_rise, 0.0
        for position in range(loop.first_member, net.loops[index + 1].first_member):
            member = net.members[position]
            loss = net.tracks[member.link].loss
            total += member.sign * loss
            size += abs(loss)
        loop.residual = total
        converged &= abs(total) <= tolerance + _ROUNDING * size < math.inf
        along_step += total * net.step[index]
    return converged, along_step


@inlined
def _find_step(net: Loops, factor: Factor) -> float:
    """Solve for Newton's step. Gives its product with the residuals, which is negative."""
    for k in net.looped_links:
        track = net.tracks[k]
        if has_drifted(track):
            track.held_slope = track.slope
            reweigh(factor, k, track.slope)
    refactor(factor)
    for index in range(len(net.step)):
        net.step[index] = -net.loops[index].residual
    solve_in_place(factor, net.step)
    descent = 0.0
    for index in range(len(net.step)):
        descent += net.step[index] * net.loops[index].residual
    return descent


@inlined
def _advance(net: Loops, share: float) -> None:
    """Add this share of the Newton step to the flows round the loops."""
    for index in range(len(net.step)):
        change = share * net.step[index]
        for position in range(net.loops[index].first_member, net.loops[index + 1].first_member):
            member = net.members[position]
            net.tracks[member.link].flow += member.sign * change


@inlined
def _iterate(net: Loops, factor: Factor, tolerance: float) -> bool:
    """Take Newton steps with a line search, at fixed statuses. Return whether it converged."""
    converged, _ = _update_residuals(net, tolerance)
    for _ in range(_MOST_ITERATIONS):
        if converged:
            return True
        descent = _find_step(net, factor)
        share, taken = 1.0, 0.0
        for _ in range(_MOST_CUTS):
            _advance(net, share - taken)
            converged, ascent = _update_residuals(net, tolerance)
            if converged or not ascent > -0.5 * descent:
                break
            taken, share = share, share * max(descent / (descent - ascent), 0.1)
    return converged


@inlined
def _follow_tree(net: Loops, heads: Floats) -> None:
    """Compute the heads from the sources outwards, by the losses along the tree."""
    for node in range(len(net.branches), len(heads)):
        heads[node] = net.fixed_heads[node]
    for branch in net.branches:
        track = net.tracks[branch.link]
        evaluate(net.links[branch.link], track, net.curves)
        heads[branch.node] = heads[branch.parent] - branch.sign * track.loss


@inlined
def _switch_links(net: Loops, heads: Floats) -> bool:
    """Update the statuses of pumps and one-way links. Return whether any changed."""
    changed = False
    for k in range(len(net.links)):
        link, track = net.links[k], net.tracks[k]
        if can_switch(link):
            drop = heads[link.start] - heads[link.end]
            changed |= set_status(link, track, switched_status(link, drop, track.flow))
    return changed


@inlined
def _sum_source_rises(net: Loops) -> None:
    """Store, for each loop, the difference between the fixed heads that it passes through."""
    for index in range(len(net.step)):
        rise = 0.0
        for position in range(net.loops[index].first_member, net.loops[index + 1].first_member):
            member = net.members[position]
            link = net.links[member.link]
            rise += member.sign * (net.fixed_heads[link.end] - net.fixed_heads[link.start])
        net.loops[index].source_rise = rise


@compiled
def restart(
    net: Loops, demands: Floats, flows: Floats, status: NDArray[np.int8], surplus: Floats
) -> None:
    """Load a warm start: these flows in the co-tree, and the tree's flows by continuity."""
    take_state(net.links, net.tracks, flows, status)
    for node in range(len(surplus)):
        surplus[node] = -demands[node]
    for k in range(len(flows)):
        link = net.links[k]
        link.demand = demands[link.start]
        surplus[link.start] -= net.tracks[k].flow
        surplus[link.end] += net.tracks[k].flow
    for position in range(len(net.branches) - 1, -1, -1):
        branch = net.branches[position]
        # Leave rounding alone, so that the losses in dead ends need not be found again.
        if abs(surplus[branch.node]) > 1e-15:
            net.tracks[branch.link].flow -= branch.sign * surplus[branch.node]
            surplus[branch.parent] += surplus[branch.node]


@compiled
def take_system(net: Loops, fixed_heads: Floats, links: Records, relink: bool) -> None:
    """Load new fixed heads and, if `relink`, new settings of the links."""
    if relink:
        take_settings(net.links, net.tracks, links)
    for node in range(len(net.branches), len(fixed_heads)):
        net.fixed_heads[node] = fixed_heads[node]
    _sum_source_rises(net)


@compiled
def solve_loops(
    kept: tuple[Loops, Factor],
    diameters: Floats,
    roughness: Floats,
    tolerance: float,
    cold: bool,
    flows: Floats,
    heads: Floats,
    status: NDArray[np.int8],
) -> bool:
    """Solve from the kept flows into `flows`, `heads` and `status`. Return whether it converged."""
    net, factor = kept
    take_pipework(net.links, net.tracks, diameters, roughness)
    tolerance *= COLD_TIGHTENING if cold else 1.0
    if net.has_outflows:
        start_outflows(net.links, net.tracks, net.curves)
    for _ in range(_MOST_ROUNDS_WITH_OUTFLOWS if net.has_outflows else _MOST_SWITCHING_ROUNDS):
        if not _iterate(net, factor, tolerance):
            return False
        _follow_tree(net, heads)
        is_off = net.has_outflows and redraw_outflows(
            net.links, net.tracks, net.curves, heads, 2 * tolerance
        )
        if not (_switch_links(net, heads) or is_off):
            write_out(net.links, net.tracks, flows, status)
            if net.has_outflows:
                settle_outflows(net.links, flows)
            return True
    return False

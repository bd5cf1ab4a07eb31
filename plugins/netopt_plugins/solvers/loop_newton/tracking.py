"""Keeps each link's flow, head loss and slope between iterations."""

import math

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import (
    Kind,
    Record,
    Records,
    fit_pipe,
    head_loss,
    inlined,
    starting_status,
)
from netopt.plugin import Floats, Status
from netopt_plugins.solvers.link_state.starting import primed_flow, take_setting

TRACK = np.dtype(
    [
        ("flow", "f8"),
        ("evaluated_at", "f8"),  # the flow that `loss` and `slope` belong to, or NaN
        ("loss", "f8"),
        ("slope", "f8"),
        ("held_slope", "f8"),  # the slope that is in the factor
        ("loss_at_rest", "f8"),  # a leak or a shortfall is held as a line from this, with `slope`
    ]
)

# A slope within this share of the one in the factor is not worth a new factorisation.
_DRIFT = 0.03


@inlined
def evaluate(link: Record, track: Record, curves: Floats) -> None:
    """Update a link's head loss and slope, if its flow has changed."""
    if track.flow != track.evaluated_at:
        if link.outflow:
            track.loss = track.loss_at_rest + track.slope * track.flow
        else:
            track.loss, track.slope = head_loss(link, curves, track.flow)
        track.evaluated_at = track.flow


@inlined
def has_drifted(track: Record) -> bool:
    """Whether a link's slope has moved too far from the one in the factor."""
    return not abs(track.slope - track.held_slope) <= _DRIFT * track.slope


@inlined
def set_status(link: Record, track: Record, status: int) -> bool:
    """Set a link's status, and return whether it changed."""
    if link.status == status:
        return False
    link.status, track.evaluated_at = status, math.nan
    return True


@inlined
def _restart_power_pumps(links: Records, tracks: Records) -> None:
    """Reset the status of the constant-power pumps, after a pipe has been built.

    No head reopens one that has met a dead end, but the new pipe may have given it an outlet.
    """
    for k in range(len(links)):
        if links[k].kind == Kind.POWER_PUMP:
            set_status(links[k], tracks[k], starting_status(links[k]))


@inlined
def take_pipework(links: Records, tracks: Records, diameters: Floats, roughness: Floats) -> None:
    """Load new diameters and roughness into the links where they differ."""
    built = False
    for k in range(len(links)):
        link = links[k]
        if link.diameter != diameters[k] or link.roughness != roughness[k]:
            built |= link.diameter == 0
            fit_pipe(link, diameters[k], roughness[k])
            tracks[k].evaluated_at = math.nan
    if built:
        _restart_power_pumps(links, tracks)


@inlined
def take_settings(links: Records, tracks: Records, wanted: Records) -> None:
    """Copy each link's closure, setting and forbidden directions from the `wanted` links."""
    for k in range(len(links)):
        link, track = links[k], tracks[k]
        if take_setting(link, wanted[k]):
            track.flow, track.evaluated_at = primed_flow(link, track.flow), math.nan


@inlined
def take_state(links: Records, tracks: Records, flows: Floats, status: NDArray[np.int8]) -> None:
    """Take an earlier state's flows, and the statuses that a solve can change back.

    Any other status follows from a size or a command, which may have changed since that state.
    """
    for k in range(len(flows)):
        link, track = links[k], tracks[k]
        track.flow = flows[k]
        if link.kind > Kind.EMITTER and not link.shut:
            start = starting_status(link)
            switches = start == Status.ACTIVE or link.kind < Kind.POWER_PUMP
            set_status(link, track, status[k] if switches else start)
            track.flow = primed_flow(link, track.flow)


@inlined
def write_out(links: Records, tracks: Records, flows: Floats, status: NDArray[np.int8]) -> None:
    for k in range(len(links)):
        flows[k], status[k] = tracks[k].flow, links[k].status

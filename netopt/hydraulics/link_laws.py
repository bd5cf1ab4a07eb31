"""Kernels that give the head loss of any link, whatever its kind and status."""

import math

from netopt.arrays import Floats
from netopt.hydraulics.compiling import compiled, inlined
from netopt.hydraulics.device_laws import pump_loss, valve_loss
from netopt.hydraulics.link_record import (
    CLOSED_SLOPE,
    LEAST_SLOPE,
    Kind,
    Outflow,
    Record,
    Records,
    Status,
)
from netopt.hydraulics.outflow_laws import outflow_loss
from netopt.hydraulics.pipe_laws import darcy_loss, loss_by_diameter, power_loss, resize


@inlined
def _device_loss(link: Record, curves: Floats, flow: float) -> tuple[float, float]:
    if link.outflow:
        return outflow_loss(link, flow)
    if link.kind == Kind.EMITTER:
        loss, slope = power_loss(link, flow)
    elif link.kind < Kind.PRV:
        loss, slope = pump_loss(link, curves, flow)
    else:
        return valve_loss(link, curves, flow)
    # A power below 1 is vertical at zero flow. For any other, a cut slope makes Newton overshoot.
    return loss, min(slope, CLOSED_SLOPE) if link.flow_exponent < 1 else slope


@compiled
def head_loss(link: Record, curves: Floats, flow: float) -> tuple[float, float]:
    """The head loss of one link at a given flow, and its slope.

    Parameters
    ----------
    link
        A record of `System.fitted_links`. It must be writable, since it caches a power.
    curves
        The table `System.curves`.
    flow
        In m³/s, positive from the link's start to its end.

    Returns
    -------
    loss : float
        The head at the start less that at the end, in m. It is negative in a pump that lifts.
    slope : float
        Its derivative by the flow, in s/m². It is kept positive for Newton's method.
    """
    if link.status == Status.CLOSED:
        return CLOSED_SLOPE * flow, CLOSED_SLOPE
    if link.kind == Kind.POWER_PIPE:
        loss, slope = power_loss(link, flow)
    elif link.kind == Kind.DARCY_PIPE:
        loss, slope = darcy_loss(link, flow)
    else:
        loss, slope = _device_loss(link, curves, flow)
    return loss, max(slope, LEAST_SLOPE)


@compiled
def starting_status(link: Record) -> int:
    """The status that a link has at the beginning of a cold start.

    Parameters
    ----------
    link
        The link's record.

    Returns
    -------
    int
        A `Status`: CLOSED if the link is shut or not built, ACTIVE for a PRV, PSV or FCV with a
        setting, and otherwise OPEN.
    """
    if link.shut or (link.kind <= Kind.DARCY_PIPE and link.diameter <= 0):
        return Status.CLOSED.value
    regulates = Kind.PRV <= link.kind <= Kind.FCV and not math.isnan(link.setting)
    return Status.ACTIVE.value if regulates else Status.OPEN.value


@compiled
def fit_pipe(link: Record, diameter: float, roughness: float) -> None:
    """Give a pipe's record a new size, and update its resistance and status to suit.

    Parameters
    ----------
    link
        The record, which is changed in place. Only pipes and leaks change.
    diameter
        The inside diameter, in m. A pipe of diameter 0 is not built, and so is closed.
    roughness
        In the unit of the loss law, which is m for Darcy-Weisbach.
    """
    if link.kind <= Kind.DARCY_PIPE and (link.diameter != diameter or link.roughness != roughness):
        resize(link, diameter, roughness)
        link.status = starting_status(link)
    elif link.outflow == Outflow.LEAK:
        link.diameter, link.roughness = diameter, roughness


@compiled
def start_links(links: Records) -> None:
    """Compute each pipe's resistance and each link's starting status, in place."""
    for link in links:
        if link.kind <= Kind.DARCY_PIPE:
            resize(link, link.diameter, link.roughness)
        link.status = starting_status(link)


@compiled
def fit_pipes(links: Records, diameters: Floats, roughness: Floats) -> None:
    """Apply `fit_pipe` to every link."""
    for k in range(len(links)):
        fit_pipe(links[k], diameters[k], roughness[k])


@compiled
def fill_losses(links: Records, curves: Floats, flows: Floats, out: Floats) -> None:
    """Fill the three rows of `out` with each link's h, ∂h/∂q and ∂h/∂d."""
    for k in range(len(links)):
        link = links[k]
        out[0, k], out[1, k] = head_loss(link, curves, flows[k])
        open_pipe = link.kind <= Kind.DARCY_PIPE and link.status != Status.CLOSED
        out[2, k] = loss_by_diameter(link, flows[k]) if open_pipe else 0.0

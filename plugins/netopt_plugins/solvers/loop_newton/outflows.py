"""Leaks and pressure-driven demands in the `loop-newton` solver.

Their laws have corners, at which a line search would stall. So each is held as a straight line
while the loops are solved, and is then drawn again through the new flow and the new pressure.
"""

import math

from netopt.kernels import CLOSED_SLOPE, Record, Records, head_loss, inlined, outflow_at
from netopt.plugin import Floats, Status

_LEAST_SLOPE = 1e-3
_FLOW_TOLERANCE = 1e-11
# Points nearer than this share give a chord with too few digits.
_SHORTEST_CHORD = 1e-7
_HIGHEST_PRESSURE = 1e12


@inlined
def _draw_line(track: Record, flow: float, loss: float, slope: float) -> None:
    track.slope = min(max(slope, _LEAST_SLOPE), CLOSED_SLOPE)
    track.loss_at_rest, track.evaluated_at = loss - track.slope * flow, math.nan


@inlined
def start_outflows(links: Records, tracks: Records, curves: Floats) -> None:
    """Hold each law as its tangent."""
    for k in range(len(links)):
        if links[k].outflow:
            loss, slope = head_loss(links[k], curves, tracks[k].flow)
            _draw_line(tracks[k], tracks[k].flow, loss, slope)


@inlined
def _draw_chord(
    link: Record, track: Record, curves: Floats, pressure: float, tolerance: float
) -> bool:
    """Hold one law as a chord. Return whether its flow and its pressure were off the law."""
    wanted = outflow_at(link, pressure)
    flow = min(max(track.flow, outflow_at(link, -1.0)), outflow_at(link, _HIGHEST_PRESSURE))
    flow = wanted if abs(flow - wanted) <= _FLOW_TOLERANCE else flow
    loss, slope = head_loss(link, curves, flow)
    if flow == wanted:
        loss = pressure
    elif abs(pressure - loss) > _SHORTEST_CHORD * abs(loss):
        slope = (pressure - loss) / (wanted - flow)
    _draw_line(track, flow, loss, slope)
    return bool(abs(pressure - loss) > tolerance or abs(track.flow - flow) > _FLOW_TOLERANCE)


@inlined
def redraw_outflows(
    links: Records, tracks: Records, curves: Floats, heads: Floats, tolerance: float
) -> bool:
    """Hold each law as its chord. Return whether the loops must be solved again."""
    is_off = False
    for k in range(len(links)):
        link = links[k]
        if link.outflow and link.status != Status.CLOSED:
            pressure = heads[link.start] - heads[link.end]
            is_off |= _draw_chord(link, tracks[k], curves, pressure, tolerance)
    return is_off


@inlined
def settle_outflows(links: Records, flows: Floats) -> None:
    """Give no flow to those that have only what their steep lines let through."""
    for k in range(len(links)):
        if links[k].outflow and abs(flows[k]) <= _FLOW_TOLERANCE:
            flows[k] = 0.0

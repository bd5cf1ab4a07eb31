"""Convex hulls of the head-loss curves over intervals of flow, and tightening of the intervals.

A hull is given by its corners, which are points (flow, head drop). A convex piece of a curve lies
in the triangle of its two ends and the crossing of their tangents. Any other piece lies in a box.
The linear relaxation lets each edge take any convex combination of its corners.
"""

import math
from enum import IntEnum

import numpy as np

from netopt.kernels import Record, Records, compiled, head_loss, inlined
from netopt.plugin import Bools, Floats, Ints


class Shape(IntEnum):
    """The kind of hull that encloses a piece of a head-loss curve.

    A `CONVEX` piece lies in a triangle, and a `RISING` one in the box that its two ends span. A
    `BOX` piece has its own least and greatest head drop.
    """

    CONVEX = 0
    RISING = 1
    BOX = 2


# A piece of one option's head-loss curve, for flows of one sign and of magnitude `low` to `high`.
PIECE = np.dtype(
    [
        ("edge", "i8"),
        ("option", "i8"),
        ("owner", "i8"),
        ("shape", "i8"),
        ("sign", "f8"),
        ("low", "f8"),
        ("high", "f8"),
        ("least_drop", "f8"),  # this and the next are used only by `Shape.BOX`
        ("most_drop", "f8"),
        ("loss_price", "f8"),
        ("lift_price", "f8"),
    ]
)
# A corner of a hull, with the running cost at that point.
CORNER = np.dtype(
    [("edge", "i8"), ("option", "i8"), ("flow", "f8"), ("drop", "f8"), ("running", "f8")]
)
# One end of an edge. `sign` is +1 if the edge points to the node there, and otherwise -1.
END = np.dtype([("edge", "i8"), ("sign", "f8")])

MOST_CORNERS_PER_PIECE = 6
_ROUNDS = 40
_ROUNDING = 1e-12


@inlined
def _add(
    corners: Records, count: int, piece: Record, flow: float, drop: float, lifting: float
) -> int:
    """Append a corner, and return the new count. `lifting` is its flow times the pump's lift."""
    corner = corners[count]
    corner.edge, corner.option, corner.flow, corner.drop = piece.edge, piece.option, flow, drop
    corner.running = piece.loss_price * abs(drop) + piece.lift_price * lifting
    return count + 1


@inlined
def _add_box(
    corners: Records,
    count: int,
    piece: Record,
    flows: tuple[float, float],
    drops: tuple[float, float],
) -> int:
    """Append the corners of a box of flows and head drops, and return the new count.

    Pump power is linear in flow and in lift, so some combination of the corners gives it exactly.
    Power is taken without its sign, so a box that reaches past the end of a pump's curve is cut in
    two there.
    """
    for flow in flows:
        for drop in drops:
            count = _add(corners, count, piece, flow, drop, abs(flow * drop))
        if piece.lift_price and drops[0] * drops[1] < 0:
            count = _add(corners, count, piece, flow, 0.0, 0.0)
        if flows[0] == flows[1]:
            break
    return count


@inlined
def _add_triangle(
    corners: Records,
    count: int,
    piece: Record,
    law: Record,
    curves: Floats,
    low: float,
    high: float,
) -> int:
    """Append a convex piece's two ends and the crossing of their tangents. Return the new count."""
    sign = piece.sign
    first, first_slope = head_loss(law, curves, low)
    last, last_slope = head_loss(law, curves, high)
    first_slope = first_slope if low > 0 else 0.0
    count = _add(corners, count, piece, sign * low, sign * first, 0.0)
    if high > low:
        count = _add(corners, count, piece, sign * high, sign * last, 0.0)
    if last_slope > first_slope * (1 + 1e-7):
        along = (last_slope * (high - low) - (last - first)) / (last_slope - first_slope)
        along = min(max(along, 0.0), high - low)
        count = _add(
            corners, count, piece, sign * (low + along), sign * (first + first_slope * along), 0.0
        )
    return count


@compiled
def fill_corners(
    pieces: Records, laws: Records, curves: Floats, flows: Floats, allowed: Bools, corners: Records
) -> int:
    """Write the hull corners of every allowed option into `corners`, and return their number.

    `flows` has two rows: the least and the greatest flow of each edge.
    """
    count = 0
    for piece in pieces:
        least, most = piece.sign * flows[0, piece.edge], piece.sign * flows[1, piece.edge]
        low, high = max(min(least, most), piece.low), min(max(least, most), piece.high)
        if low > high or (piece.owner >= 0 and not allowed[piece.owner, piece.option]):
            continue
        law, ends = laws[piece.edge, piece.option], (piece.sign * low, piece.sign * high)
        if piece.shape == Shape.CONVEX:
            count = _add_triangle(corners, count, piece, law, curves, low, high)
        elif piece.shape == Shape.RISING:
            drops = head_loss(law, curves, ends[0])[0], head_loss(law, curves, ends[1])[0]
            count = _add_box(corners, count, piece, ends, drops)
        else:
            count = _add_box(corners, count, piece, ends, (piece.least_drop, piece.most_drop))
    return count


@inlined
def _narrow_at(ends: Records, least_drawn: float, most_drawn: float, flows: Floats) -> float:
    """Tighten the flow intervals of one junction's edges by continuity.

    One edge brings what the junction draws, less what the others bring. Returns the largest share
    by which an interval shrank, or infinity if one became empty.
    """
    gained = 0.0
    for own in range(len(ends)):
        low, high, size = least_drawn, most_drawn, abs(most_drawn)
        for other in range(len(ends)):
            if other != own:
                first = ends[other].sign * flows[0, ends[other].edge]
                last = ends[other].sign * flows[1, ends[other].edge]
                low, high = low - max(first, last), high - min(first, last)
                size += max(abs(first), abs(last))
        edge, sign = ends[own].edge, ends[own].sign
        width = flows[1, edge] - flows[0, edge]
        flows[0, edge] = max(flows[0, edge], min(sign * low, sign * high) - _ROUNDING * size)
        flows[1, edge] = min(flows[1, edge], max(sign * low, sign * high) + _ROUNDING * size)
        if flows[0, edge] > flows[1, edge]:
            return math.inf
        gained = max(gained, 1 - (flows[1, edge] - flows[0, edge] + 1e-9) / (width + 1e-9))
    return gained


@compiled
def narrow(ends: Records, first_ends: Ints, drawn: Floats, flows: Floats) -> bool:
    """Tighten all flow intervals in place by continuity. Return False if one becomes empty."""
    for _ in range(_ROUNDS):
        gained = 0.0
        for node in range(len(first_ends) - 1):
            own = ends[first_ends[node] : first_ends[node + 1]]
            gained = max(gained, _narrow_at(own, drawn[0, node], drawn[1, node], flows))
            if gained == math.inf:
                return False
        if gained < 1e-4:
            break
    return True

"""Corners whose hull holds all that a street can do within an interval of flows."""

import math
from enum import IntEnum

import numpy as np

from netopt.kernels import Record, Records, compiled, head_loss, inlined
from netopt.plugin import Bools, Floats, Ints


class Shape(IntEnum):
    """A convex piece lies in a triangle, a rising one in its ends' box, another in its own."""

    CONVEX = 0
    RISING = 1
    BOX = 2


# Part of an option's curve, for flows of one sign and of sizes from `low` to `high`.
PIECE = np.dtype(
    [
        ("edge", "i8"),
        ("option", "i8"),
        ("owner", "i8"),
        ("shape", "i8"),
        ("sign", "f8"),
        ("low", "f8"),
        ("high", "f8"),
        ("least_drop", "f8"),  # these two are those of a box
        ("most_drop", "f8"),
        ("loss_price", "f8"),
        ("lift_price", "f8"),
    ]
)
CORNER = np.dtype(
    [("edge", "i8"), ("option", "i8"), ("flow", "f8"), ("drop", "f8"), ("running", "f8")]
)
# A street at a node: +1 if it points to the node.
END = np.dtype([("edge", "i8"), ("sign", "f8")])

MOST_CORNERS_PER_PIECE = 6
_ROUNDS = 40
_ROUNDING = 1e-12


@inlined
def _add(
    corners: Records, count: int, piece: Record, flow: float, drop: float, lifting: float
) -> int:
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
    """Power is linear in flow and in lift, so some mix of the corners gives it exactly.

    It has no sign, so a box that reaches past the end of a pump's curve is cut in two there.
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
    sign = piece.sign
    (first, first_slope) = head_loss(law, curves, low)
    (last, last_slope) = head_loss(law, curves, high)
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
    """`flows` has the least and the greatest of each street. Gives the number of corners."""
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
    """What one street brings to a junction is what it draws, less what the others can bring."""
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
    """Tighten the intervals of flow through the junctions. Says whether none is empty."""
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

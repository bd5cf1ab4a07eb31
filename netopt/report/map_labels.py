"""Places the map's symbols and labels so that they do not overlap, and finds its scale."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from netopt.model import Network
from netopt.model.converters import Point

_SYMBOL_ROOM = 22.0
_LETTER_WIDTH = 7.5
_LINE_HEIGHT = 14.0
# Beyond this many, they would cover the map wherever they were put.
_MOST_ARRANGED = 250
# Coordinates are to scale if the middle half of the pipes agree on it within this factor.
_SCALE_SPREAD = 1.15

Box = tuple[float, float, float, float]


class Mark(NamedTuple):
    """A map symbol for the point `at`. It is drawn `shift` from there, with its name `beside`.

    `works` are the numbers of the works there. A pipe's symbol is its number alone.
    """

    kind: str
    attribute: str
    number: int
    at: Point
    name: str = ""
    shift: Point = (0.0, 0.0)
    beside: Point = (0.0, 0.0)
    works: tuple[int, ...] = ()

    @property
    def size(self) -> Point:
        """The room that it takes: that of its symbol, and of a badge for each work."""
        return _SYMBOL_ROOM * (len(self.works) + (self.kind != "pipe")), _SYMBOL_ROOM


def _overlaps(box: Box, others: Iterable[Box]) -> bool:
    x, y, width, height = box
    return any(
        abs(x - u) < (width + w) / 2 and abs(y - v) < (height + h) / 2 for u, v, w, h in others
    )


def _free_spot(
    centre: Point, size: Point, offsets: Iterable[Point], taken: list[Box], page: Point
) -> Point:
    """The first offset at which a box is on the page and overlaps none. Adds it to `taken`."""
    offsets = list(offsets)
    for dx, dy in offsets:
        box = (centre[0] + dx, centre[1] + dy, *size)
        on_page = all(size[n] / 2 <= box[n] <= page[n] - size[n] / 2 for n in (0, 1))
        if on_page and not _overlaps(box, taken):
            taken.append(box)
            return round(dx, 1), round(dy, 1)
    return offsets[0]


def _rings(width: float, height: float) -> list[Point]:
    """Offsets to try, in eight directions and at growing distances."""
    ways = ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1))
    return [
        (x * (width + ring * _SYMBOL_ROOM), y * (height + ring * _SYMBOL_ROOM))
        for ring in range(6)
        for x, y in ways
    ]


def arranged(marks: Sequence[Mark], page: Point) -> list[Mark]:
    """Move the marks apart, the first ones least, and put their names where there is room."""
    if len(marks) > _MOST_ARRANGED:
        return [mark._replace(name="") for mark in marks]
    taken: list[Box] = []
    moves = [(0.0, 0.0), *_rings(_SYMBOL_ROOM, _SYMBOL_ROOM)]
    moved = [
        mark._replace(shift=_free_spot(mark.at, mark.size, moves, taken, page)) for mark in marks
    ]

    def named(mark: Mark) -> Mark:
        centre = (mark.at[0] + mark.shift[0], mark.at[1] + mark.shift[1])
        size = (_LETTER_WIDTH * len(mark.name), _LINE_HEIGHT)
        places = _rings((size[0] + mark.size[0]) / 2 + 1, (size[1] + _SYMBOL_ROOM) / 2 + 1)
        return mark._replace(beside=_free_spot(centre, size, places, taken, page))

    return [named(mark) if mark.name else mark for mark in moved]


def drawn_length(points: Sequence[Point]) -> float:
    return sum(map(math.dist, points, points[1:]))


def metres_per_unit(network: Network) -> float | None:
    """The scale of the file's coordinates, if the pipes' lengths agree on one."""
    ratios = []
    for pipe in network.pipes:
        start, end = (network.coordinates.get(node) for node in (pipe.start, pipe.end))
        if (
            start
            and end
            and (drawn := drawn_length([start, *network.vertices.get(pipe.id, ()), end]))
        ):
            ratios.append(pipe.length / drawn)
    if len(ratios) < max(len(network.pipes) / 2, 3):
        return None
    low, middle, high = np.percentile(ratios, [25, 50, 75]).tolist()
    return float(middle) if high <= _SCALE_SPREAD * low else None

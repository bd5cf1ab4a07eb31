"""Chooses the parts of a large map that are shown again, enlarged, because they have works."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netopt.arrays import Floats
from netopt.model.converters import Point

_MOST_WORKS = 14
_MOST_CLOSE_UPS = 26
# A close-up's least and usual greatest width, as shares of the whole map's, and its border.
_WIDTHS = (0.07, 0.2)
_BORDER = 1.25
ASPECT = 4 / 3


class Window(NamedTuple):
    """A part of the map, in the network's coordinates, and the positions of the works it is for."""

    centre: Point
    width: float
    works: list[int]


def _width(points: Floats) -> float:
    return float((np.ptp(points, axis=0) * (1, ASPECT)).max())


def _halves(points: Floats, group: list[int]) -> list[list[int]]:
    """Split a group of points at a wide gap near its middle, across its longer side."""
    along = points[group, int((np.ptp(points[group], axis=0) * (1, ASPECT)).argmax())]
    order = np.argsort(along, kind="stable")
    balance = np.minimum(np.arange(1, len(group)), np.arange(len(group) - 1, 0, -1))
    cut = int(((np.diff(along[order]) + 1e-12) * np.sqrt(balance)).argmax()) + 1
    return [np.array(group)[part].tolist() for part in (order[:cut], order[cut:])]


def windows_round(routes: Sequence[Sequence[Point]], map_width: float) -> list[Window]:
    """Windows that together show the whole routes of all works, each few enough to be labelled."""
    points = np.array([np.mean(route, axis=0) for route in routes])
    groups = [list(range(len(routes)))]

    def crowding(group: list[int]) -> float:
        return max(len(group) / _MOST_WORKS, _width(points[group]) / (_WIDTHS[1] * map_width))

    while len(groups) < _MOST_CLOSE_UPS and crowding(worst := max(groups, key=crowding)) > 1:
        groups.remove(worst)
        groups += _halves(points, worst)
    windows = []
    for group in sorted(map(sorted, groups)):
        shown = np.array([point for work in group for point in routes[work]])
        x, y = ((shown.min(axis=0) + shown.max(axis=0)) / 2).tolist()
        windows.append(Window((x, y), max(_BORDER * _width(shown), _WIDTHS[0] * map_width), group))
    return windows

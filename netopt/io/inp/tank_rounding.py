"""Finds the tanks that EPANET never sees as full, because of a rounding error.

EPANET closes a tank's inlets when its head is at or above the highest head. It computes that head
from the volume, and for some sizes the result is too low in the last digit. Such a tank then goes
on taking water. The arithmetic here is in EPANET's order, so that it rounds alike.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product

from netopt.io.inp.document import Document, Row, is_number
from netopt.io.inp.new_file import word
from netopt.model import Units
from netopt.model.converters import Point
from netopt.model.units import FOOT

_LEVEL, _HIGHEST, _DIAMETER = 2, 4, 5
# This share of a number still shows in the twelve digits that are written.
_NUDGE = 1e-11
_MOST_NUDGES = 90


def _interpolated(points: Sequence[Point], x: float) -> float:
    if x <= points[0][0]:
        return points[0][1]
    for (x0, y0), (x1, y1) in pairwise(points):
        if x1 >= x:
            return y1 if abs(x1 - x0) < 1e-6 else y1 - (x1 - x) * (y1 - y0) / (x1 - x0)
    return points[-1][1]


def _is_never_full(row: Row, curve: Sequence[Point], foot: float) -> bool:
    """Whether rounding keeps a tank's head below full. `foot` is 1 ft in the file's unit."""
    elevation, _, lowest, highest, diameter = map(float, row.words[1:6])
    ground, cubic_foot = elevation / foot, foot * foot * foot
    if curve:
        volume = _interpolated(curve, highest) / cubic_foot
        head = ground + _interpolated([(v, y) for y, v in curve], volume * cubic_foot) / foot
    else:
        area = math.pi * (diameter * diameter) / 4
        least = (float(row.word(6)) if is_number(row.word(6)) else 0.0) or area * lowest
        most = least + area * (highest - lowest)
        square_feet = math.pi * ((diameter / foot) * (diameter / foot)) / 4
        if not square_feet:
            return False
        head = ground + lowest / foot + (most / cubic_foot - least / cubic_foot) / square_feet
    return head < ground + highest / foot


def closing_size(row: Row, diameter: float, units: Units) -> dict[int, str]:
    """The words, by position in a tank's row, that give it this diameter and let EPANET close it.

    The diameter moves in its last digits. Where the sum of the elevation and a level is what rounds
    badly, no diameter helps, and the highest level moves in its last digits too.
    """
    highest, foot = float(row.words[_HIGHEST]), FOOT if units.is_metric else 1.0
    for rise, growth in product(range(_MOST_NUDGES), repeat=2):
        changes = {_DIAMETER: word(diameter * (1 + growth * _NUDGE))}
        if rise:
            changes[_HIGHEST] = word(highest * (1 + rise * _NUDGE))
            if float(row.words[_LEVEL]) == highest:  # a tank that starts full still does
                changes[_LEVEL] = changes[_HIGHEST]
        words = [changes.get(position, own) for position, own in enumerate(row.words)]
        if not _is_never_full(Row(row.line, words), (), foot):
            return changes
    return {_DIAMETER: word(diameter)}


def tanks_never_full(document: Document, units: Units) -> Iterator[tuple[str, float]]:
    """The id and the diameter (m) of each tank that EPANET never sees as full.

    Rows with faults are skipped.
    """
    curves: dict[str, list[Point]] = {}
    for _, (name, *point) in document.rows("CURVES"):
        if len(point) > 1 and is_number(point[0]) and is_number(point[1]):
            curves.setdefault(name, []).append((float(point[0]), float(point[1])))
    for row in document.rows("RESERVOIRS", "TANKS"):
        if len(row.words) > 5 and all(map(is_number, row.words[1:6])):
            curve = curves.get(row.words[7], []) if row.word(7) else []
            if _is_never_full(row, curve, FOOT if units.is_metric else 1.0):
                yield row.words[0], float(row.words[_DIAMETER]) * units.length.size

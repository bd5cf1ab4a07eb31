"""The lines, dots and colours of a design's map, for both the report and matplotlib.

Pipes go from light to dark blue and nodes from dark to light orange, so both read by lightness
alone. A violation is magenta, and larger or square as well.
"""

import math
from bisect import bisect_right
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netopt.model.converters import Point
from netopt.model.elements import Link
from netopt.model.hydraulic_results import wording_for
from netopt.model.terms.wording import AT_LINKS
from netopt.report.design_data import DesignData, Work
from netopt.report.node_positions import positions_of

FAILING = "#c2006b"
INK = "#1c2733"
OLD = "#9aa3ab"
_FEW_WORKS = 0.5
_BLUES = np.array([(134, 197, 232), (33, 123, 191), (8, 29, 88)])
_ORANGES = ("#8c2d04", "#e6701b", "#fdb96b", "#fbe5c0")
_MARGIN_STEPS = {
    "m": (1, 5, 15),
    "ft": (3, 15, 50),
    "psi": (2, 8, 20),
    "kPa": (10, 50, 150),
    "bar": (0.1, 0.5, 1.5),
}
_KINDS = {
    "new": "new",
    "replace": "new",
    "duplicate": "duplicate",
    "reline": "relined",
    "repair": "repaired",
    "omit": "omitted",
}
# Dash patterns, in multiples of a line's width.
DASHES = {
    "new": (),
    "existing": (),
    "duplicate": (2.0, 0.6),
    "relined": (4.0, 1.2, 1.0, 1.2),
    "repaired": (1.5, 0.8),
    "omitted": (1.0, 3.0),
}


class Stroke(NamedTuple):
    """The style of a line on the map."""

    kind: str
    colour: str
    width: float

    @property
    def dashes(self) -> tuple[float, ...]:
        return DASHES[self.kind]


class Line(NamedTuple):
    """A link as it is drawn on the map."""

    link: Link
    points: list[Point]
    stroke: Stroke

    @property
    def middle(self) -> Point:
        """The point halfway along it."""
        along = np.cumsum([0, *map(math.dist, self.points, self.points[1:])])
        x, y = (
            float(np.interp(along[-1] / 2, along, own)) for own in zip(*self.points, strict=True)
        )
        return x, y


class Shade(NamedTuple):
    """The colour and legend label of one class of junction margins."""

    label: str
    colour: str


@lru_cache(maxsize=256)
def blue(share: float) -> str:
    """The colour of a pipe size, from light blue at 0 to dark blue at 1."""
    red, green, blue = (round(np.interp(share, (0, 0.5, 1), channel)) for channel in _BLUES.T)
    return f"#{red:02x}{green:02x}{blue:02x}"


class Drawing:
    """A design's map: the positions of its nodes, its styled lines and its colour classes.

    `shades` are the junctions' classes: violated, then by growing margin, then without a limit.
    """

    def __init__(self, data: DesignData) -> None:
        self._data, network = data, data.network
        self.positions, self.has_coordinates = positions_of(network)
        self.scale = float(np.clip((120 / len(network.links)) ** 0.25, 0.4, 1.25))
        # A few works among many old pipes must stand out, however dense the map.
        self.has_few_works = len(data.schedule) < _FEW_WORKS * len(data.works)
        self._work_scale = max(self.scale, 1.1) if self.has_few_works else self.scale
        laid = {w.pipe.diameter for w in data.works if _KINDS.get(w.action) in ("new", "duplicate")}
        self._sizes = sorted(laid)
        self._widest = max((w.pipe.diameter for w in data.works if w.action != "omit"), default=1.0)
        devices = network.links[len(network.pipes) :]
        lines = [
            Line(link, self._route(link), Stroke("existing", OLD, self.scale)) for link in devices
        ]
        lines += [
            Line(w.pipe, self._route(w.pipe, w.decided_as), self._stroke(w)) for w in data.works
        ]
        order = ("omitted", "existing", "repaired", "relined", "new", "duplicate")
        self.lines = sorted(lines, key=lambda line: order.index(line.stroke.kind))
        unit = network.units.pressure
        low, mid, high = steps = _MARGIN_STEPS[unit.label]
        self._steps = [-1e-6, *map(unit.to_si, steps)]
        ranges = (f"0–{low}", f"{low}–{mid}", f"{mid}–{high}", f"over {high}")
        self.shades = [
            Shade("limit missed", FAILING),
            *(Shade(f"{r} {unit.label}", c) for r, c in zip(ranges, _ORANGES, strict=True)),
            Shade("no limit", "#d5dade"),
        ]

    def _route(self, link: Link, original: str | None = None) -> list[Point]:
        bends = (
            self._data.network.vertices.get(original or link.id, ()) if self.has_coordinates else ()
        )
        return [self.positions[link.start], *bends, self.positions[link.end]]

    def _size_stroke(self, kind: str, diameter: float) -> Stroke:
        share = (
            self._sizes.index(diameter) / (len(self._sizes) - 1) if len(self._sizes) > 1 else 0.5
        )
        return Stroke(kind, blue(share), round(self._work_scale * (2 + 4.5 * share), 1))

    def _stroke(self, work: Work) -> Stroke:
        kind = _KINDS.get(work.action, "existing")
        if kind in ("new", "duplicate"):
            return self._size_stroke(kind, work.pipe.diameter)
        width = 1 if kind == "omitted" else 1.5 + 3 * round(work.pipe.diameter / self._widest, 1)
        return Stroke(kind, INK if kind == "relined" else OLD, round(self.scale * width, 1))

    @property
    def stroke_legend(self) -> dict[str, Stroke]:
        unit, kinds = self._data.network.units.diameter, {line.stroke.kind for line in self.lines}
        sizes = {
            f"{unit.from_si(d):g} {unit.label}": self._size_stroke("new", d) for d in self._sizes
        }
        others = {
            "duplicate": Stroke("duplicate", blue(0.5), 3),
            "relined": Stroke("relined", INK, 2),
            "existing": Stroke("existing", OLD, 2.5),
            "omitted": Stroke("omitted", OLD, 1.5),
        }
        return sizes | {kind: stroke for kind, stroke in others.items() if kind in kinds}

    def shade_indices(self, loading: str | None) -> list[int]:
        """Each junction's entry in `shades`."""
        margins = self._data.margins.get(loading or "", {})
        shades = {node: bisect_right(self._steps, margin) for node, margin in margins.items()}
        shades |= dict.fromkeys(self._failing(loading, "supply"), 0)
        return [shades.get(j.id, len(self.shades) - 1) for j in self._data.network.junctions]

    def _failing(self, loading: str | None, *limits: str) -> set[str]:
        misses = self._data.outcome.misses
        return {miss.at for miss in misses if miss.loading == loading and miss.limit in limits}

    def failing_links(self, loading: str | None) -> set[str]:
        misses = (miss for miss in self._data.outcome.misses if miss.loading == loading)
        return {miss.at for miss in misses if wording_for(miss).place in AT_LINKS}

"""Fits a design's map to the report's page, and gathers the values shown on hover."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np

from netopt.model import Junction, Pipe
from netopt.model.converters import Point
from netopt.model.hydraulic_results import Extreme
from netopt.model.units import Unit
from netopt.report.close_ups import ASPECT, Window, windows_round
from netopt.report.design_data import DesignData
from netopt.report.map_labels import Mark, arranged, metres_per_unit
from netopt.report.map_shapes import Drawing, Line

WIDTH = 1000
_PADDING = 30
_TALLEST = 820
_LONGEST_BAR = 200
_CLOSE_UP = (480, 360)
_MOST_NAMED_LINKS = 60
_MOST_NUMBERED = 70
MOST_WORKS_LISTED = 500
# With more links, the map is a static picture, since its values would slow the browser.
_MOST_INTERACTIVE_LINKS = 20_000


def _kind(element: object) -> str:
    return type(element).__name__.lower()


class Frame:
    """A part of the network's plane, fitted to a picture of so many pixels."""

    def __init__(self, centre: Point, zoom: float, size: tuple[int, int]) -> None:
        self._centre, self.zoom, (self.width, self.height) = centre, zoom, size

    def pixel(self, point: Point) -> Point:
        x = self.width / 2 + (point[0] - self._centre[0]) * self.zoom
        return round(x, 2), round(self.height / 2 - (point[1] - self._centre[1]) * self.zoom, 2)

    def place(self, point: Point) -> str:
        return "{:.2f} {:.2f}".format(*self.pixel(point))

    def path(self, points: Iterable[Point]) -> str:
        return "M" + "L".join(map(self.place, points))

    def shows(self, points: Iterable[Point]) -> bool:
        """Whether the box round these points reaches into the picture."""
        xs, ys = zip(*map(self.pixel, points), strict=True)
        return bool(
            max(xs) >= 0 and min(xs) <= self.width and max(ys) >= 0 and min(ys) <= self.height
        )


class CloseUp(NamedTuple):
    """An enlarged part of the map. `box` is its place on the whole map: x, y, width and height."""

    letter: str
    numbers: str
    frame: Frame
    lines: list[Line]
    marks: list[Mark]
    box: tuple[float, float, float, float]


class MapView(Frame):
    """A design's whole map in the pixel coordinates of the report."""

    def __init__(self, data: DesignData) -> None:
        self._data, self.drawing = data, Drawing(data)
        points = np.array([p for line in self.drawing.lines for p in line.points])
        low, span = points.min(axis=0), np.maximum(np.ptp(points, axis=0), 1e-12)
        zoom = float(((np.array([WIDTH, _TALLEST]) - 2 * _PADDING) / span).min())
        x, y = (low + span / 2).tolist()
        super().__init__((x, y), zoom, (WIDTH, max(round(span[1] * zoom) + 2 * _PADDING, 240)))
        self.is_interactive = len(self.drawing.lines) <= _MOST_INTERACTIVE_LINKS
        self._is_small = len(self.drawing.lines) <= _MOST_NAMED_LINKS
        strokes = dict.fromkeys(line.stroke for line in self.drawing.lines)
        self.stroke_classes = {stroke: f"k{number}" for number, stroke in enumerate(strokes)}
        self._device_works: dict[tuple[str, str], list[str]] = defaultdict(list)
        for work in data.device_works:
            for place in work.places:
                reason = data.reasons.get(work.device.name, "")
                self._device_works[place] += [f"{work.device.name}, {work.text}", reason]

    @cached_property
    def _symbols(self) -> list[Mark]:
        """The marks of sources, pumps, valves and works, each `at` its place in the network."""
        data, places = self._data, self.drawing.positions
        pipes, unit = {work.pipe.id: work for work in data.schedule}, data.network.units.diameter

        def numbers(*place: str) -> tuple[int, ...]:
            return tuple(data.numbers.get((place[0], place[1]), ()))

        marks = [
            Mark(_kind(node), "node", n, places[node.id], node.id, works=numbers("node", node.id))
            for n, node in enumerate(data.network.nodes)
            if not isinstance(node, Junction)
        ]
        for n, line in enumerate(self.drawing.lines):
            link, works = line.link, numbers("link", line.link.id)
            name = link.id * bool(works)
            if work := pipes.get(link.id):
                size = f" ø{unit.from_si(work.pipe.diameter):g}" if work.action != "omit" else ""
                name = f"{work.decided_as}{size}"
            if works or not isinstance(link, Pipe):
                marks.append(Mark(_kind(link), "link", n, line.middle, name, works=works))
        return marks

    def marks(self, loading: str | None) -> list[Mark]:
        """The whole map's symbols. Few works get their numbers, and a small map their names."""
        marks, nodes = list(self._symbols), self._data.network.nodes
        if len(self._data.numbers) > _MOST_NUMBERED and not self._is_small:
            marks = [mark._replace(works=()) for mark in marks if mark.kind != "pipe"]
        if not self._is_small:
            marks = [m._replace(name="") if m.attribute == "link" else m for m in marks]
        if critical := self._data.critical_node(loading) if loading else None:
            number = next(n for n, node in enumerate(nodes) if node.id == critical)
            marks.insert(
                0, Mark("critical", "node", number, self.drawing.positions[critical], critical)
            )
        return arranged([m._replace(at=self.pixel(m.at)) for m in marks], (self.width, self.height))

    def _close_up(self, letter: str, window: Window, works: list[Mark]) -> CloseUp:
        frame = Frame(window.centre, _CLOSE_UP[0] / window.width, _CLOSE_UP)
        own = [works[n] for n in window.works]
        others = [m for m in self._symbols if not m.works and frame.shows([m.at])]
        marks = arranged([m._replace(at=frame.pixel(m.at)) for m in (*own, *others)], _CLOSE_UP)
        numbers = ", ".join(map(str, sorted(number for mark in own for number in mark.works)))
        lines = [line for line in self.drawing.lines if frame.shows(line.points)]
        (x, y), width = self.pixel(window.centre), window.width * self.zoom
        box = x - width / 2, y - width / ASPECT / 2, width, width / ASPECT
        return CloseUp(letter, numbers, frame, lines, marks, box)

    @cached_property
    def close_ups(self) -> list[CloseUp]:
        """On a map too large for labels, enlarged parts that together show every work."""
        if self._is_small or not self.is_interactive or len(self._data.numbers) > MOST_WORKS_LISTED:
            return []
        works = sorted((mark for mark in self._symbols if mark.works), key=lambda mark: mark.works)
        lines = self.drawing.lines
        routes = [lines[m.number].points if m.attribute == "link" else [m.at] for m in works]
        windows = windows_round(routes, max(self.width, self.height) / self.zoom) if works else []
        return [
            self._close_up(letter, own, works)
            for letter, own in zip(ascii_uppercase, windows, strict=False)
        ]

    def scale_bar(self) -> tuple[float, str] | None:
        """The scale bar's length in pixels and its label, or None if the map is not to scale."""
        network = self._data.network
        if not self.drawing.has_coordinates or (scale := metres_per_unit(network)) is None:
            return None
        per_pixel = network.units.length.from_si(scale / self.zoom)
        power = 10.0 ** math.floor(math.log10(_LONGEST_BAR * per_pixel))
        length = max(n * power for n in (1, 2, 5) if n * power <= _LONGEST_BAR * per_pixel * 1.001)
        return round(length / per_pixel, 1), f"{length:,.10g} {network.units.length.label}"

    @property
    def outline(self) -> str:
        """One SVG path of all the links."""
        return "".join(self.path(line.points) for line in self.drawing.lines)

    def merged_paths(self, loading: str | None) -> dict[str, str]:
        """For a large, static map: one SVG path for each class of junction or link."""
        parts: dict[str, list[str]] = defaultdict(list)
        places, shades = self.drawing.positions, self.drawing.shade_indices(loading)
        for junction, shade in zip(self._data.network.junctions, shades, strict=False):
            parts[f"n{shade}"].append(f"M{self.place(places[junction.id])}h.001")
        for line in self.drawing.lines:
            parts[self.stroke_classes[line.stroke]].append(self.path(line.points))
        return {name: "".join(paths) for name, paths in parts.items()}

    def hover_data(self) -> dict[str, Any]:
        """The values that the map's script shows for each link and node."""
        data, units = self._data, self._data.network.units
        works = {work.pipe.id: work for work in data.works}

        def about(link: str, kind: str) -> list[str]:
            if (work := works.get(link)) is None:
                return [f"{kind} {link}", *self._device_works.get(("link", link), ())]
            bore = f", {units.diameter.from_si(work.pipe.diameter):g} {units.diameter.label}"
            length = f"{units.length.from_si(work.pipe.length):g} {units.length.label} long"
            what = f"{work.action}{bore * (work.action != 'omit')}, {length}"
            return [f"pipe {link}", what, data.reasons.get(work.decided_as or "", "")]

        return {
            "links": [about(line.link.id, _kind(line.link)) for line in self.drawing.lines],
            "nodes": [
                [f"{_kind(node)} {node.id}", *self._device_works.get(("node", node.id), ())]
                for node in data.network.nodes
            ],
            "loadings": [self._loading_data(name) for name in data.shown_snapshots],
        }

    def _loading_data(self, name: str) -> dict[str, Any]:
        data, units = self._data, self._data.network.units
        snapshot, failing = data.outcome.loadings[name], self.drawing.failing_links(name)
        links = [line.link.id for line in self.drawing.lines]
        cut_off = set(snapshot.cut_off)
        nodes = [None if node.id in cut_off else node.id for node in data.network.nodes]

        def column(
            label: str, unit: Unit, values: Mapping[str, float], ids: Iterable[Any]
        ) -> list[Any]:
            shown = [float(f"{values[i] / unit.size:.5g}") if i in values else None for i in ids]
            return [label, unit.label, shown]

        by_link = [
            column("flow", units.flow, snapshot.flow, links),
            column("velocity", units.velocity, snapshot.velocity, links),
        ]
        by_node = [
            column("demand", units.flow, data.demands[name], nodes),
            column("supply", units.flow, data.supplies(name), nodes),
            column("head", units.length, snapshot.head, nodes),
            column("pressure", units.pressure, snapshot.pressure, nodes),
        ]
        if envelope := data.outcome.envelopes.get(name):
            nodes = [node.id for node in data.network.nodes]
            in_fires = {c.at: c.pressure for c in envelope.cases if c.at and c.pressure is not None}
            by_link = [_extremes("greatest velocity", units.velocity, envelope.max_velocity, links)]
            by_node = [
                column("pressure during a fire here", units.pressure, in_fires, nodes),
                _extremes("least pressure", units.pressure, envelope.min_pressure, nodes),
            ]
        return {
            "shades": self.drawing.shade_indices(name),
            "failing": [number for number, link in enumerate(links) if link in failing],
            "links": by_link,
            "nodes": [*by_node, column("margin", units.pressure, data.margins[name], nodes)],
        }


def _extremes(
    label: str, unit: Unit, extremes: Mapping[str, Extreme], ids: Iterable[Any]
) -> list[Any]:
    found = (extremes.get(name) for name in ids)
    return [label, "", [x and f"{x.value / unit.size:.5g} {unit.label} ({x.case})" for x in found]]

"""Fits a design's map to the report's page, and gathers the values shown on hover."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from netopt.model import Junction, Pipe
from netopt.model.converters import Point
from netopt.model.outcome import Extreme
from netopt.model.units import Unit
from netopt.report.design_data import DesignData
from netopt.report.map_labels import Mark, arranged, drawn_length, metres_per_unit
from netopt.report.map_shapes import Drawing

WIDTH = 1000
_PADDING = 30
_TALLEST = 820
_LONGEST_BAR = 200
_LEAST_SEEN = 14
# With more links, the map is a static picture, since its values would slow the browser.
_MOST_INTERACTIVE_LINKS = 20_000


def _kind(element: object) -> str:
    return type(element).__name__.lower()


class MapView:
    """A design's map in the pixel coordinates of the report."""

    def __init__(self, data: DesignData) -> None:
        self._data, self.drawing = data, Drawing(data)
        points = np.array([p for line in self.drawing.lines for p in line.points])
        low, span = points.min(axis=0), np.maximum(np.ptp(points, axis=0), 1e-12)
        self._zoom = float(((np.array([WIDTH, _TALLEST]) - 2 * _PADDING) / span).min())
        self._centre: list[float] = (low + span / 2).tolist()
        self.width, self.height = WIDTH, max(round(span[1] * self._zoom) + 2 * _PADDING, 240)
        self.is_interactive = len(self.drawing.lines) <= _MOST_INTERACTIVE_LINKS
        strokes = dict.fromkeys(line.stroke for line in self.drawing.lines)
        self._device_works: dict[tuple[str, str], list[str]] = defaultdict(list)
        for work in data.device_works:
            for place in work.places:
                reason = data.reasons.get(work.device.name, "")
                self._device_works[place] += [f"{work.device.name}, {work.text}", reason]
        self.stroke_classes = {stroke: f"k{number}" for number, stroke in enumerate(strokes)}

    def _pixel(self, point: Point) -> Point:
        x = WIDTH / 2 + (point[0] - self._centre[0]) * self._zoom
        return round(x, 2), round(self.height / 2 - (point[1] - self._centre[1]) * self._zoom, 2)

    def place(self, point: Point) -> str:
        return "{:.2f} {:.2f}".format(*self._pixel(point))

    def marks(self, loading: str | None) -> list[Mark]:
        """The map's symbols: the loading's critical node, the sources, the pumps and the valves."""
        network, places = self._data.network, self.drawing.positions
        critical = self._data.critical_node(loading) if loading else None
        marks = [
            Mark(
                "critical" if node.id == critical else _kind(node),
                "node",
                n,
                self._pixel(places[node.id]),
                node.id,
            )
            for n, node in enumerate(network.nodes)
            if node.id == critical or not isinstance(node, Junction)
        ]

        def named(link: str) -> str:
            return link if ("link", link) in self._device_works else ""

        marks += [
            Mark(_kind(line.link), "link", n, self._pixel(line.middle), named(line.link.id))
            for n, line in enumerate(self.drawing.lines)
            if not isinstance(line.link, Pipe)
        ]
        return arranged(marks, (self.width, self.height))

    def has_work(self, mark: Mark) -> bool:
        """Whether the design changes the device that a symbol stands for."""
        is_link = mark.attribute == "link"
        owner = (
            self.drawing.lines[mark.number].link
            if is_link
            else self._data.network.nodes[mark.number]
        )
        return (mark.attribute, owner.id) in self._device_works

    def short_works(self) -> list[tuple[int, str]]:
        """The works that are too short to see, if works are few: their line indices and places."""
        works = {work.pipe.id for work in self._data.schedule}
        are_few = self.drawing.has_few_works
        return [
            (number, self.place(line.middle))
            for number, line in enumerate(self.drawing.lines)
            if are_few
            and line.link.id in works
            and self._zoom * drawn_length(line.points) < _LEAST_SEEN
        ]

    def scale_bar(self) -> tuple[float, str] | None:
        """The scale bar's length in pixels and its label, or None if the map is not to scale."""
        network = self._data.network
        if not self.drawing.has_coordinates or (scale := metres_per_unit(network)) is None:
            return None
        per_pixel = network.units.length.from_si(scale / self._zoom)
        power = 10.0 ** math.floor(math.log10(_LONGEST_BAR * per_pixel))
        length = max(n * power for n in (1, 2, 5) if n * power <= _LONGEST_BAR * per_pixel * 1.001)
        return round(length / per_pixel, 1), f"{length:,.10g} {network.units.length.label}"

    def path(self, points: Iterable[Point]) -> str:
        return "M" + "L".join(map(self.place, points))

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

"""Writes design.geojson: the design as a map for a GIS."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from netopt.io.coordinates import to_degrees
from netopt.model.converters import Point
from netopt.model.elements import Link
from netopt.report.design_data import DesignData

_OWN_COORDINATES = (
    "the network file's own, not WGS 84; set `crs` in the problem file for longitude and latitude"
)

Feature = tuple[Sequence[Point | None], dict[str, Any]]


def _route(data: DesignData, link: Link, drawn_as: str) -> list[Point | None]:
    places = data.network.coordinates
    return [places.get(link.start), *data.network.vertices.get(drawn_as, ()), places.get(link.end)]


def _pipes(data: DesignData) -> Iterator[Feature]:
    units = data.network.units
    for work in data.works:
        pipe = work.pipe
        yield (
            _route(data, pipe, work.decided_as or pipe.id),
            {
                "id": pipe.id,
                "start": pipe.start,
                "end": pipe.end,
                "action": work.action,
                "length": units.length.from_si(pipe.length),
                "old_diameter": work.old_diameter and units.diameter.from_si(work.old_diameter),
                "diameter": None
                if work.action == "omit"
                else units.diameter.from_si(pipe.diameter),
                "product": work.label,
                "cost": round(work.price, 6),
                "type": "pipe",
                "work": data.numbers.get(("link", pipe.id), [None])[0],
                **({"year": work.year} if data.whole.phases else {}),
            },
        )


def _device_properties(data: DesignData, place: tuple[str, str]) -> dict[str, Any]:
    works = [work for work in data.device_works if place in work.places]
    return {
        "action": works[0].option.action if works else "existing",
        "product": "; ".join(f"{work.device.name}, {work.text}" for work in works),
        "cost": sum(work.option.cost for work in works if place == work.place),
        "work": data.numbers.get(place, [None])[0],
        **({"year": works[0].year if works else None} if data.whole.phases else {}),
    }


def _nodes_and_devices(data: DesignData) -> Iterator[Feature]:
    network, units = data.network, data.network.units
    for link in network.links[len(network.pipes) :]:
        own = {
            "id": link.id,
            "type": type(link).__name__.lower(),
            "start": link.start,
            "end": link.end,
        }
        yield _route(data, link, link.id), own | _device_properties(data, ("link", link.id))
    for node in network.nodes:
        pressures = data.pressure_ranges.get(node.id, (None, None))
        lowest, highest = (
            None if x is None else round(units.pressure.from_si(x), 3) for x in pressures
        )
        yield (
            [network.coordinates.get(node.id)],
            {
                "id": node.id,
                "type": type(node).__name__.lower(),
                "elevation": units.length.from_si(node.elevation),
                "min_pressure": lowest,
                "max_pressure": highest,
                **_device_properties(data, ("node", node.id)),
            },
        )


def _geometry(
    points: Sequence[Point | None], convert: Callable[[Point], Point]
) -> dict[str, Any] | None:
    placed = [convert(point) for point in points if point]
    if len(placed) < len(points) or not all(math.isfinite(x + y) for x, y in placed):
        return None
    if len(placed) == 1:
        return {"type": "Point", "coordinates": placed[0]}
    return {"type": "LineString", "coordinates": placed}


def design_geojson(data: DesignData) -> str:
    """The design as GeoJSON.

    With a `crs` it is in WGS 84, and has every link and node. Without one it has the pipes alone,
    in the file's own coordinates.
    """
    units, crs = data.network.units, data.problem.crs
    labels = {key: getattr(units, key).label for key in ("length", "diameter", "pressure")}
    head = {"type": "FeatureCollection", "name": data.outcome.name}
    head |= {} if crs else {"coordinate_system": _OWN_COORDINATES}
    convert: Callable[[Point], Point] = to_degrees(crs) if crs else lambda point: point
    features = (
        json.dumps({"type": "Feature", "geometry": _geometry(points, convert), "properties": own})
        for points, own in (*_pipes(data), *(_nodes_and_devices(data) if crs else ()))
    )
    start = json.dumps({**head, "units": labels | {"cost": data.outcome.currency}})[:-1]
    return f'{start}, "features": [\n' + ",\n".join(features) + "\n]}\n"

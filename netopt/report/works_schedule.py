"""Writes the schedule of works: as rows for the report, as works.csv and as design.geojson."""

import json
from typing import Any, NamedTuple

from netopt.io.csv_writer import Value, csv_bytes
from netopt.report.design_data import DesignData, DeviceWork, Work


class Entry(NamedTuple):
    """A row of the schedule of works, in the file's units.

    A duplicate has the id of the pipe that it lies beside.
    """

    pipe: str
    start: str
    end: str
    length: float
    action: str
    old_diameter: float | None
    new_diameter: float | None
    cost: float
    reason: str
    case: str
    label: str


def _entry(data: DesignData, work: Work) -> Entry:
    units, pipe, old = data.network.units, work.pipe, work.old_diameter
    return Entry(
        work.decided_as or pipe.id,
        pipe.start,
        pipe.end,
        units.length.from_si(pipe.length),
        work.action,
        old and units.diameter.from_si(old),
        None if work.action == "omit" else units.diameter.from_si(pipe.diameter),
        round(work.price, 6),
        data.reasons.get(work.decided_as or "", ""),
        data.governing_case(work),
        work.label,
    )


def entries(data: DesignData, most: int | None = None) -> list[Entry]:
    """The rows of the schedule of works: all, or the first `most`."""
    return [_entry(data, work) for work in data.schedule[:most]]


def _device_row(data: DesignData, work: DeviceWork) -> list[Value]:
    """A device in the columns of a pipe. Its name stands for the pipe, and it has no sizes."""
    name, option = work.device.name, work.option
    reason, label = data.reasons.get(name, ""), option.label * (option.label != option.action)
    return [
        name,
        None,
        None,
        None,
        option.action,
        None,
        None,
        option.cost,
        reason,
        data.case_of(name),
        label,
    ]


def works_csv(data: DesignData) -> bytes:
    units, currency = data.network.units, data.outcome.currency
    header = ["pipe", "start", "end", f"length ({units.length.label})", "action"]
    header += [f"{age} diameter ({units.diameter.label})" for age in ("old", "new")]
    header += [f"cost ({currency})" if currency else "cost", "reason", "governing case", "product"]
    return csv_bytes(header, [*entries(data), *(_device_row(data, w) for w in data.device_works)])


def _feature(data: DesignData, work: Work) -> dict[str, Any]:
    network, pipe, units = data.network, work.pipe, data.network.units
    ends = [network.coordinates.get(node) for node in (pipe.start, pipe.end)]
    line = [ends[0], *network.vertices.get(work.decided_as or pipe.id, ()), ends[1]]
    return {
        "type": "Feature",
        "geometry": {"type": "LineString", "coordinates": line} if all(ends) else None,
        "properties": {
            "id": pipe.id,
            "start": pipe.start,
            "end": pipe.end,
            "action": work.action,
            "length": units.length.from_si(pipe.length),
            "old_diameter": work.old_diameter and units.diameter.from_si(work.old_diameter),
            "diameter": None if work.action == "omit" else units.diameter.from_si(pipe.diameter),
            "product": work.label,
            "cost": round(work.price, 6),
        },
    }


def design_geojson(data: DesignData) -> str:
    """The design as GeoJSON: a line for each pipe, in the file's own coordinate system."""
    units = data.network.units
    labels = {
        "length": units.length.label,
        "diameter": units.diameter.label,
        "cost": data.outcome.currency,
    }
    head = json.dumps({"type": "FeatureCollection", "name": data.outcome.name, "units": labels})
    features = ",\n".join(json.dumps(_feature(data, work)) for work in data.works)
    return f'{head[:-1]}, "features": [\n{features}\n]}}\n'

"""Writes the schedule of works: as rows for the report, as works.csv and as works.xlsx."""

from collections.abc import Sequence
from typing import NamedTuple

from netopt.io.csv_writer import Value, csv_bytes
from netopt.io.workbook_writer import Sheet, workbook_bytes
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


def _schedule(data: DesignData) -> Sheet:
    """The schedule's header and rows. The last column has each work's number on the map."""
    units, currency = data.network.units, data.outcome.currency
    header = ["pipe", "start", "end", f"length ({units.length.label})", "action"]
    header += [f"{age} diameter ({units.diameter.label})" for age in ("old", "new")]
    header += [f"cost ({currency})" if currency else "cost", "reason", "governing case", "product"]
    rows: tuple[Sequence[Value], ...] = (
        *entries(data),
        *(_device_row(data, work) for work in data.device_works),
    )
    if data.whole.phases:
        works: tuple[Work | DeviceWork, ...] = (*data.schedule, *data.device_works)
        rows = tuple([*row, work.year] for row, work in zip(rows, works, strict=True))
        header.append("year")
    return [*header, "number"], [[*row, number] for number, row in enumerate(rows, 1)]


def _bill(data: DesignData) -> Sheet:
    units, currency = data.network.units, data.outcome.currency
    header = [
        "work",
        "product",
        f"diameter ({units.diameter.label})",
        "count",
        f"length ({units.length.label})",
    ]
    header += [
        f"{part} ({currency})" if currency else part for part in ("supply", "laying", "cost")
    ]
    rows: list[list[Value]] = [
        [
            own.action,
            own.label,
            units.diameter.from_si(own.diameter),
            own.pipes,
            units.length.from_si(own.length),
            own.supply,
            own.laying,
            own.price,
        ]
        for own in data.bill
    ]
    rows += [
        [
            w.option.action,
            f"{w.device.name}: {w.option.label}",
            None,
            1,
            None,
            w.option.cost,
            0.0,
            w.option.cost,
        ]
        for w in data.device_works
        if w.option.cost
    ]
    totals = (
        sum(x for row in rows if isinstance(x := row[n], float | int))
        for n in range(3, len(header))
    )
    return header, [*rows, ["total", None, None, *totals]]


def works_files(data: DesignData) -> tuple[bytes, bytes]:
    """The content of works.csv, the schedule of works, and of works.xlsx, which adds the bill."""
    header, rows = _schedule(data)
    numbered = [header[-1], *header[:-1]], [[row[-1], *row[:-1]] for row in rows]
    return csv_bytes(header, rows), workbook_bytes({"Schedule": numbered, "Bill": _bill(data)})

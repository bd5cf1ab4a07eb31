"""The report's sections on loadings of many cases: extended periods, fires and outages."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from netopt.errors import some_of
from netopt.model import Limits, Loading, Tank, Units
from netopt.model.elements import level_range
from netopt.model.hydraulic_results import CaseSummary, Envelope
from netopt.model.requirements import least_fill
from netopt.report.charts import Chart, Series
from netopt.report.design_data import DesignData
from netopt.report.device_sections import pump_charts, pump_table
from netopt.report.wording import counted, margin_text, number

_MOST_LISTED = 10
_MOST_TANKS_DRAWN = 11
_HALF_WIDTH = 480
_END_MARK = 0.85


class Listing(NamedTuple):
    """A titled table of cases. Its first `words` columns are text, and the rest numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: int
    note: str = ""


class CaseView(NamedTuple):
    """The report's section on one loading: its charts and tables."""

    title: str
    charts: dict[str, Chart]
    listings: list[Listing]
    note: str = ""


def _spare(case: CaseSummary) -> float:
    return case.lowest.spare if case.lowest else float("inf")


def _chart(series: list[Series], label: str) -> Chart:
    return Chart(series, "hours", label, width=_HALF_WIDTH, height=220)


def _pressure_chart(envelope: Envelope, units: Units) -> dict[str, Chart]:
    unit = units.pressure
    steps = [(case.hour or 0.0, case.lowest) for case in envelope.cases if case.lowest]
    # Heads behind a dry tank are millions of metres, and would flatten the rest.
    found = [(hour, unit.from_si(max(margin.value, -abs(margin.bound)))) for hour, margin in steps]
    required = [(hour, unit.from_si(margin.bound)) for hour, margin in steps]
    series = [
        Series("at the junction with the smallest margin", found, 0),
        Series("minimum allowed there", required, 1),
    ]
    return {"Lowest pressure": _chart(series, f"pressure ({unit.label})")} if steps else {}


def _tank_chart(
    envelope: Envelope, tank: Tank, limits: Limits, units: Units, is_sustained: bool
) -> Chart:
    unit, (lowest, highest) = units.length, level_range(tank) or (0.0, 0.0)
    levels = [(case.hour or 0.0, case.levels[tank.id]) for case in envelope.cases]
    start, end, span = levels[0][1], levels[-1][0], highest - lowest
    lines = {"level": levels}
    if (fill := least_fill(limits, tank.id)) is not None:
        floor = min(start, lowest + fill * span)
        lines["minimum level"] = [(0.0, floor), (end, floor)]
    if tank.id not in limits.exempt and not is_sustained:
        last = max(start - limits.max_tank_drop * span, lowest)
        lines["minimum at the end"] = [(_END_MARK * end, last), (end, last)]
    lines["full"] = [(0.0, highest), (end, highest)]
    series = [
        Series(label, [(hour, unit.from_si(level)) for hour, level in points], style)
        for style, (label, points) in enumerate(lines.items())
    ]
    return _chart(series, f"level ({unit.label})")


def _period(loading: Loading, envelope: Envelope, data: DesignData) -> CaseView:
    name, limits = loading.name, data.problem.limits_in(loading)
    units, tanks = data.network.units, [tank for tank in data.network.tanks if level_range(tank)]
    charts = _pressure_chart(envelope, units)
    charts |= {
        f"Tank {t.id}": _tank_chart(envelope, t, limits, units, loading.sustained)
        for t in tanks[:_MOST_TANKS_DRAWN]
    }
    more = "The other tanks' levels are in result.json." if len(tanks) > _MOST_TANKS_DRAWN else ""
    charts |= pump_charts(envelope, data, _HALF_WIDTH)
    listings = [Listing("Pumps", *pump_table(envelope, units))] if envelope.pumps else []
    cubic, size = f"{units.length.label}³ a day", units.length.size**3
    volumes = [
        [source, *(number(x / size, 0) for x in own)] for source, own in envelope.sources.items()
    ]
    listings += (
        ([Listing("Sources", ["Source", f"Gives ({cubic})", f"Takes ({cubic})"], volumes, 1)])
        if volumes
        else []
    )
    return CaseView(
        f"Simulation of {envelope.cases[-1].hour:g} hours ({name})", charts, listings, more
    )


def _listing(
    title: str,
    header: list[str],
    cases: list[CaseSummary],
    row: Callable[[CaseSummary], list[str]],
    words: int,
) -> list[Listing]:
    """A table of the first few cases, or none if there is no case."""
    more = f"All {len(cases):,} are in result.json." if len(cases) > _MOST_LISTED else ""
    return (
        [Listing(title, header, list(map(row, cases[:_MOST_LISTED])), words, more)] if cases else []
    )


def _fails(case: CaseSummary) -> bool:
    return bool(case.tightest and case.tightest.spare < -1e-6)


def _tightest_text(case: CaseSummary, units: Units) -> str:
    """Describe a case's worst violation or, if it has none, its tightest minimum pressure."""
    shown = case.tightest if _fails(case) else case.lowest or case.tightest
    return margin_text(shown, units, "") if shown else "no limit applies"


def _worst_first(envelope: Envelope) -> list[CaseSummary]:
    def order(case: CaseSummary) -> tuple[bool, float]:
        return not _fails(case), _spare(case)

    return sorted(envelope.cases, key=order)


def _fires(name: str, envelope: Envelope, units: Units) -> CaseView:
    def row(case: CaseSummary) -> list[str]:
        pressure = None if case.pressure is None else units.pressure.from_si(case.pressure)
        return [case.at or "", _tightest_text(case, units), number(pressure)]

    header = ["Hydrant", "Tightest limit", f"Pressure at the hydrant ({units.pressure.label})"]
    listings = _listing("The most critical fires", header, _worst_first(envelope), row, 2)
    note = f"Choose '{name}' on the map, and point at a hydrant for its pressure."
    return CaseView(
        f"A fire at any of {counted(len(envelope.cases), 'hydrant')} ({name})", {}, listings, note
    )


def _outages(
    name: str, envelope: Envelope, data: DesignData, demands: dict[str, float]
) -> CaseView:
    units = data.network.units

    def lost(case: CaseSummary) -> float:
        return sum(max(demands[junction], 0) for junction in case.cut_off)

    worst = _listing(
        "The most critical outages",
        ["Closed link", "Tightest limit"],
        [case for case in _worst_first(envelope) if case.tightest],
        lambda case: [case.at or "", _tightest_text(case, units)],
        2,
    )
    isolating = _listing(
        "Outages that cut customers off",
        ["Closed link", "Junctions cut off", f"Demand lost ({units.flow.label})"],
        sorted(filter(lost, envelope.cases), key=lost, reverse=True),
        lambda case: [
            case.at or "",
            some_of(case.cut_off, 6),
            number(units.flow.from_si(lost(case))),
        ],
        2,
    )
    note = "No pipe size can supply a junction that is cut off, so that outage does not check it."
    pumps = {pump.id for pump in data.network.pumps}
    kind = "link" if any(case.at in pumps for case in envelope.cases) else "pipe"
    title = f"Any one of {counted(len(envelope.cases), kind)} out of service ({name})"
    return CaseView(
        title, {}, worst + isolating, note if isolating else "No outage cuts a customer off."
    )


def case_views(data: DesignData) -> list[CaseView]:
    """A section for each shown loading that has many cases."""
    problem, views = data.problem, []
    for loading in data.shown_loadings:
        if (envelope := data.outcome.envelopes.get(loading.name)) is None:
            continue
        if loading.is_period:
            views.append(_period(loading, envelope, data))
        elif loading.outages:
            views.append(_outages(loading.name, envelope, data, problem.demands_in(loading)))
        elif loading.fire_flow:
            views.append(_fires(loading.name, envelope, data.network.units))
    return views

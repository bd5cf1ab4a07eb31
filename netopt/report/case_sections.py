"""The report's sections on loadings of many cases: extended periods, fires and outages."""

from collections.abc import Callable
from typing import NamedTuple

from attrs import evolve

from netopt.errors import some_of
from netopt.model import Limits, Loading, Tank, Units
from netopt.model.case_names import parts_of
from netopt.model.elements import level_range
from netopt.model.hydraulic_results import CaseSummary, Envelope
from netopt.model.loading_start import with_start_of_period
from netopt.model.requirements import least_fill
from netopt.report.charts import Chart, Series
from netopt.report.design_data import DesignData
from netopt.report.device_sections import pump_table
from netopt.report.fire_table import fire_flow_listing
from netopt.report.listing import Listing
from netopt.report.wording import audit_text, counted, margin_text, number

_MOST_LISTED = 10
_MOST_TANKS_DRAWN = 11
_HALF_WIDTH = 480
_END_MARK = 0.85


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
    # Of the weeks after the fourth, a result has only the steps that set a record.
    if loading.sustained and not any(map(_fails, envelope.cases)):
        steps = (own for own in envelope.cases if (own.hour or 0) <= (loading.hours or 0))
        envelope = evolve(envelope, cases=tuple(steps))
    charts = _pressure_chart(envelope, units)
    charts |= {
        f"Tank {t.id}": _tank_chart(envelope, t, limits, units, loading.sustained)
        for t in tanks[:_MOST_TANKS_DRAWN]
    }
    more = "The other tanks' levels are in result.json." if len(tanks) > _MOST_TANKS_DRAWN else ""
    if loading.has_range:
        more = f"The charts are for demands times {loading.demand_multiplier:g}. {more}"
    listings = [Listing("Pumps", *pump_table(envelope, units))] if envelope.pumps else []
    cubic, size = f"{units.length.label}³ a day", units.length.size**3
    volumes = [
        [source, *(number(x / size, 0) for x in own)] for source, own in envelope.sources.items()
    ]
    if volumes:
        header = ["Source", f"Gives ({cubic})", f"Takes ({cubic})"]
        listings.append(Listing("Sources", header, volumes, 1))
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


def _moment_header(loading: Loading) -> list[str]:
    """The heading of the column that says when an incident is worst, if it has several cases."""
    if loading.during:
        return [f"Worst time in '{loading.during}'"]
    if loading.hours:
        return ["Worst time after it starts"]
    return ["Worst demand"] if loading.has_range else []


def _moment(loading: Loading, case: CaseSummary) -> list[str]:
    parts = parts_of(case.name)
    demand = parts.demand or loading.has_range * f"demand {loading.demand_multiplier:g}"
    return [", ".join(filter(None, [parts.time, demand]))] * len(_moment_header(loading))


def _fires(loading: Loading, envelope: Envelope, data: DesignData) -> CaseView:
    units = data.network.units

    def row(case: CaseSummary) -> list[str]:
        pressure = None if case.pressure is None else units.pressure.from_si(case.pressure)
        tightest = _tightest_text(case, units)
        return [case.at or "", *_moment(loading, case), tightest, number(pressure)]

    words = ["Hydrant", *_moment_header(loading), "Tightest limit"]
    header = [*words, f"Pressure at the hydrant ({units.pressure.label})"]
    listings = _listing("The most critical fires", header, _worst_first(envelope), row, len(words))
    listings.append(fire_flow_listing(data, loading, envelope))
    note = f"Choose '{loading.name}' on the map, and point at a hydrant for its pressure."
    fire = f"A fire of {loading.hours:g} hours" if loading.hours else "A fire"
    hydrants = counted(len(envelope.cases), "hydrant")
    return CaseView(f"{fire} at any of {hydrants} ({loading.name})", {}, listings, note)


def _outages(loading: Loading, envelope: Envelope, data: DesignData) -> CaseView:
    name, units, demands = loading.name, data.network.units, data.problem.demands_in(loading)
    header = ["Closed link", *_moment_header(loading), "Tightest limit"]

    def lost(case: CaseSummary) -> float:
        return sum(max(demands[junction], 0) for junction in case.cut_off)

    worst = _listing(
        "The most critical outages",
        header,
        [case for case in _worst_first(envelope) if case.tightest],
        lambda case: [case.at or "", *_moment(loading, case), _tightest_text(case, units)],
        len(header),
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
    if len(envelope.cases) == 1:
        title = (
            f"{'Pump' if kind == 'link' else 'Pipe'} {envelope.cases[0].at} out of service ({name})"
        )
    if not isolating:
        is_dry = any(own.loading == name for own in data.outcome.shortages)
        is_dry |= any(own.loading == name and own.limit == "supply" for own in data.outcome.misses)
        note = "" if is_dry else "No outage cuts a customer off."
    return CaseView(title, {}, worst + isolating, note)


def _checked(loading: Loading, data: DesignData) -> str:
    """A sentence on the cases that were checked, and on the tightest limit in them."""
    if (audit := data.outcome.audits.get(loading.name)) is None:
        return ""
    text, tightest = f"Checked in {audit_text(audit)}.", audit.tightest
    if tightest and tightest.spare > -1e-6:
        text += f" Tightest: {margin_text(tightest, data.network.units, tightest.case)}."
    return text


def case_views(data: DesignData) -> list[CaseView]:
    """A section for each shown loading that has many cases."""
    views = []
    for stated in data.shown_loadings:
        loading = with_start_of_period(stated, data.problem.loadings)
        if (envelope := data.outcome.envelopes.get(loading.name)) is None:
            continue
        if loading.is_period:
            view = _period(loading, envelope, data)
        elif loading.outages:
            view = _outages(loading, envelope, data)
        elif loading.fire_flow:
            view = _fires(loading, envelope, data)
        else:
            view = CaseView(f"A range of demands ({loading.name})", {}, [])
        views.append(view._replace(note=f"{_checked(loading, data)} {view.note}".strip()))
    return views

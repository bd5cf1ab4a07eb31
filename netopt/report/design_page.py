"""Renders report.html for one design."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from netopt.model.devices import scheduled_pumps
from netopt.model.outcome import Outcome, shown_phase
from netopt.report import design_basis, wording
from netopt.report.as_it_runs import AFTER
from netopt.report.before_after import LoadingSummary, before_and_after
from netopt.report.benefits import benefit_text, ranking, ranking_table
from netopt.report.case_sections import case_views
from netopt.report.charts import Chart, Series
from netopt.report.day_charts import day_charts
from netopt.report.design_data import DesignData
from netopt.report.device_sections import pump_charts
from netopt.report.html import render
from netopt.report.map_view import MOST_WORKS_LISTED, MapView
from netopt.report.phase_sections import money_by_year, phase_maps
from netopt.report.projects import Projects
from netopt.report.pumping import energy_table, energy_text, pumping_before_and_after
from netopt.report.small_maps import served_maps
from netopt.report.works_schedule import entries

_MOST_MISSES_LISTED = 12
_MOST_LOADINGS_SUMMED = 4
_TECHNICAL = ("Cost", "Phases", "Audit", "Lower bound", "Proof", "Measures", "Found by", "Run")
_ABOUT_EPANET = "EPANET may give other heads"


# A sentence that names a flag, a key or a strategy is for the designer, and not for the client.
_FOR_THE_DESIGNER = re.compile(
    r"\s--\w|`(?!netopt init`)\w|^The devices were held|^While searching"
)
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")


def _for_the_client(warning: str) -> str:
    sentences = _SENTENCE_END.split(warning)
    if _FOR_THE_DESIGNER.match(warning):
        return ""
    return " ".join(own for own in sentences if not _FOR_THE_DESIGNER.search(own)).replace(
        " from `netopt init`", ""
    )


def _warnings(outcome: Outcome) -> dict[str, list[str]]:
    """The warnings for the first page and for the appendix. A failed design has no client."""
    cautions = [text for text in outcome.warnings if not text.startswith(_ABOUT_EPANET)]
    plain = list(map(_for_the_client, cautions)) if outcome.feasible else cautions
    return {
        "cautions": list(filter(None, plain)),
        "remedies": [text for text in cautions if text not in plain],
        "differences": [text for text in outcome.warnings if text.startswith(_ABOUT_EPANET)],
    }


def _plan(data: DesignData, view: MapView) -> dict[str, Any]:
    """What the page needs for its projects and its phases."""
    projects, phases = Projects(data), data.plan.phases
    return {
        "projects": list(projects.rows()) if data.outcome.feasible else [],
        "project_count": len(projects.all),
        "years": money_by_year(data),
        "shown_year": phases[shown_phase(phases)].year if phases else None,
        "phase_maps": phase_maps(data, view),
    }


def _pumps(data: DesignData) -> dict[str, Any]:
    """What the page needs for its pumps."""
    if AFTER not in (sides := pumping_before_and_after(data)):
        return {"energy": "", "pump_table": None}
    return {
        "energy": energy_text(sides, data.outcome.currency),
        "pump_table": energy_table(sides),
        "pump_charts": pump_charts(sides, data.problem),
        "day_charts": day_charts(sides[AFTER]) if scheduled_pumps(data.problem.devices) else {},
    }


def _profile(data: DesignData, loading: str) -> tuple[str, Chart] | None:
    points, unit = data.profile(loading), data.network.units.length
    if not points:
        return None
    heads = [(unit.from_si(s.distance), unit.from_si(s.head)) for s in points]
    ground = [(unit.from_si(s.distance), unit.from_si(s.ground)) for s in points]
    series = [Series("head", heads, 0), Series("ground", ground, 1)]
    required = [
        (unit.from_si(s.distance), unit.from_si(s.required))
        for s in points
        if s.required is not None
    ]
    series += [Series("head required", required, 2)] if required else []
    chart = Chart(
        series, f"distance ({unit.label})", f"level ({unit.label})", width=480, height=220
    )
    return f"{points[0].node} to {points[-1].node}", chart


def _device_counts(data: DesignData) -> Iterator[str]:
    """The works on devices, counted by kind and action, as in "2 pumps replaced"."""
    counts = Counter((work.device.kind, work.option.action) for work in data.device_works)
    for (kind, action), count in counts.items():
        done = {"enlarge": "enlarged", **design_basis.ACTION_WORDS}.get(action, action)
        noun = "set of controls" if kind == "controls" else kind.removesuffix("s")
        plural = "sets of controls" if kind == "controls" else kind
        verb = "adjusted" if action == "set" else done
        yield f"{count:,} {noun if count == 1 else plural} {verb}"
    if pumps := scheduled_pumps(data.problem.devices):
        yield f"{wording.counted(len(pumps), 'pump')} scheduled by the hour"


def _achieved_text(sides: Mapping[str, tuple[LoadingSummary | None, LoadingSummary]]) -> str:
    """The lowest pressure in each loading, and what fails there without the works."""
    sentences = []
    for name, (before, after) in list(sides.items())[:_MOST_LOADINGS_SUMMED]:
        where = f" in '{name}'" if len(sides) > 1 else ""
        sentences.append(f"The lowest pressure{where} is {after.lowest}.")
        if before and before.is_solved and before.missed != "none":
            sentences.append(
                f"Without the works, these limits are missed: {before.missed}{before.tried}."
            )
    return " ".join(sentences)


def _works_text(data: DesignData) -> str:
    counts = Counter(choice.action for choice in data.outcome.pipes.values())
    length = sum(row.length for row in data.bill)
    unit, kept = data.network.units.length, counts.pop("keep", 0)
    done = ", ".join(
        f"{wording.counted(count, 'pipe')} {design_basis.ACTION_WORDS[action]}"
        for action, count in counts.most_common()
    )
    works = (
        f"{done}: {wording.number(unit.from_si(length), 0)} {unit.label} in all" if done else "none"
    )
    devices = ", ".join(_device_counts(data))
    parts = [
        works * bool(done or not devices),
        (f"{wording.counted(kept, 'pipe')} kept" if kept else ""),
        devices,
    ]
    return "; ".join(filter(None, parts))


def design_page(data: DesignData) -> str:
    outcome = data.outcome
    loadings = list(data.shown_snapshots)
    worst = next(iter(outcome.misses), outcome.tightest)
    summary, sides = wording.summary(outcome), before_and_after(data)
    periods = {loading.name: loading.is_period for loading in data.problem.loadings}
    view, ranked = MapView(data), ranking(outcome, data.problem) if outcome.loadings else None
    return render(
        "design.html",
        outcome=outcome,
        data=data,
        units=outcome.units,
        summary=summary,
        shortages=wording.shortage_texts(outcome),
        technical={label: summary[label] for label in _TECHNICAL if label in summary},
        **_warnings(outcome),
        **_plan(data, view),
        **_pumps(data),
        achieved=_achieved_text(sides),
        steady=[name for name in loadings if not periods[name]],
        cost_parts=wording.cost_parts(outcome),
        works_text=_works_text(data),
        before_after=sides,
        basis=design_basis,
        schedule=entries(data, MOST_WORKS_LISTED),
        misses=wording.margin_texts(outcome, outcome.misses[:_MOST_MISSES_LISTED]),
        case_views=case_views(data),
        case_text=wording.case_text,
        view=view,
        ranking=ranked,
        ranking_table=ranked and ranking_table(ranked, data),
        benefit=ranked and benefit_text(ranked, data),
        served_maps=served_maps(data, view) if outcome.loadings else {},
        first_loading=worst.loading if worst else next(iter(loadings), None),
        profiles={name: profile for name in loadings if (profile := _profile(data, name))},
    )

"""The report's parts on phases: the money by year, and the map by phase."""

from collections import defaultdict
from typing import Any

from netopt.model import Units
from netopt.model.outcome import PhaseSummary
from netopt.model.phases import discount
from netopt.report.design_data import DesignData
from netopt.report.map_view import MapView
from netopt.report.measure_words import measure_text, measure_title
from netopt.report.small_maps import Layer

_EARLIER, _NOW = "#1c2733", "#d55e00"


def _service(phase: PhaseSummary, units: Units) -> str:
    """What the network achieves in a phase, in a few words."""
    measures = (
        f"{measure_title(name).lower()} {measure_text(name, value, units)}"
        for name, value in phase.measures.items()
        if name != "resilience"
    )
    verdict = "limits met" if phase.feasible else "limits missed"
    return ", ".join([verdict, *measures])


def money_by_year(data: DesignData) -> list[dict[str, Any]]:
    """A row for each phase. Its `share` of the greatest outlay is the length of its bar."""
    plan, problem = data.plan, data.whole
    most = max((own.outlay for own in plan.phases), default=0) or 1
    return [
        {
            "phase": phase,
            "outlay": summary.outlay,
            "present": summary.outlay * discount(problem.objective, phase),
            "share": summary.outlay / most,
            "service": _service(summary, plan.units),
        }
        for phase, summary in zip(problem.phases, plan.phases, strict=False)
    ]


def phase_maps(data: DesignData, view: MapView) -> dict[str, list[Layer]]:
    """The maps by title, one for each phase that builds anything."""
    lines = {line.link.id: line for line in view.drawing.lines}
    paths: dict[float | None, list[str]] = defaultdict(list)
    for work in data.schedule:
        paths[work.year].append(view.path(lines[work.pipe.id].points))
    for device in data.device_works:
        if device.place:
            kind, name = device.place
            x, y = view.pixel(
                lines[name].middle if kind == "link" else view.drawing.positions[name]
            )
            paths[device.year].append(f"M{x - 8:.0f} {y - 8:.0f}h16v16h-16z")
    maps, earlier = {}, ""
    for year in (phase.year for phase in data.whole.phases if phase.year in paths):
        now = "".join(paths[year])
        maps[f"Year {year:g}"] = [
            Layer("built earlier", _EARLIER, 2.5, earlier),
            Layer("built in this year", _NOW, 4.5, now),
        ]
        earlier += now
    return maps

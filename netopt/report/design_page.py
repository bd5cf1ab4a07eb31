"""Renders report.html for one design."""

from collections import Counter

from netopt.errors import some_of
from netopt.report import design_basis, wording
from netopt.report.before_after import before_and_after
from netopt.report.case_sections import case_views
from netopt.report.charts import Chart, Series
from netopt.report.design_data import DesignData
from netopt.report.html import render
from netopt.report.map_view import MapView
from netopt.report.works_schedule import entries

_MOST_MISSES_LISTED = 12
_MOST_WORKS_LISTED = 500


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


def _works_text(data: DesignData) -> str:
    counts = Counter(choice.action for choice in data.outcome.pipes.values())
    length = sum(row.length for row in data.bill)
    unit, kept = data.network.units.length, counts.pop("keep", 0)
    done = ", ".join(
        f"{count:,} {design_basis.ACTION_WORDS[action]}" for action, count in counts.most_common()
    )
    works = (
        f"{done}: {wording.number(unit.from_si(length), 0)} {unit.label} of pipe"
        if done
        else "none"
    )
    devices = some_of(f"{work.device.name} ({work.text})" for work in data.device_works)
    parts = [
        works * bool(done or not devices),
        f"{wording.counted(kept, 'pipe')} kept" * bool(kept),
        devices,
    ]
    return "; ".join(filter(None, parts))


def design_page(data: DesignData) -> str:
    outcome = data.outcome
    loadings = list(data.shown_snapshots)
    worst = next(iter(outcome.misses), outcome.tightest)
    return render(
        "design.html",
        outcome=outcome,
        data=data,
        units=outcome.units,
        summary={
            label: text
            for label, text in wording.summary(outcome).items()
            if label not in ("Cost", "Run")
        },
        run=wording.summary(outcome)["Run"],
        cost_parts=wording.cost_parts(outcome),
        works_text=_works_text(data),
        before_after=before_and_after(data),
        basis=design_basis,
        schedule=entries(data, _MOST_WORKS_LISTED),
        misses=wording.margin_texts(outcome, outcome.misses[:_MOST_MISSES_LISTED]),
        case_views=case_views(data),
        case_text=wording.case_text,
        view=MapView(data),
        first_loading=worst.loading if worst else next(iter(loadings), None),
        profiles={name: profile for name in loadings if (profile := _profile(data, name))},
    )

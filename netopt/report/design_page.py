"""report.html for one design."""

from collections import Counter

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


def _profile(facts: DesignData, loading: str) -> tuple[str, Chart] | None:
    stations, unit = facts.profile(loading), facts.network.units.length
    if not stations:
        return None
    heads = [(unit.from_si(s.distance), unit.from_si(s.head)) for s in stations]
    ground = [(unit.from_si(s.distance), unit.from_si(s.ground)) for s in stations]
    series = [Series("head", heads, 0), Series("ground", ground, 1)]
    required = [
        (unit.from_si(s.distance), unit.from_si(s.required))
        for s in stations
        if s.required is not None
    ]
    series += [Series("head required", required, 2)] if required else []
    chart = Chart(
        series, f"distance ({unit.label})", f"level ({unit.label})", width=480, height=220
    )
    return f"{stations[0].node} to {stations[-1].node}", chart


def _works_text(facts: DesignData) -> str:
    counts = Counter(choice.action for choice in facts.outcome.pipes.values())
    length = sum(row.length for row in facts.bill)
    unit, kept = facts.network.units.length, counts.pop("keep", 0)
    done = ", ".join(
        f"{count:,} {design_basis.ACTION_WORDS[action]}" for action, count in counts.most_common()
    )
    works = (
        f"{done}: {wording.number(unit.from_si(length), 0)} {unit.label} of pipe"
        if done
        else "none"
    )
    return works + f"; {wording.counted(kept, 'pipe')} kept" * bool(kept)


def design_page(facts: DesignData) -> str:
    outcome = facts.outcome
    loadings = list(facts.shown_snapshots)
    worst = next(iter(outcome.misses), outcome.tightest)
    return render(
        "design.html",
        outcome=outcome,
        facts=facts,
        units=outcome.units,
        summary={
            label: text
            for label, text in wording.summary(outcome).items()
            if label not in ("Cost", "Run")
        },
        run=wording.summary(outcome)["Run"],
        cost_parts=wording.cost_parts(outcome),
        works_text=_works_text(facts),
        standings=before_and_after(facts),
        basis=design_basis,
        schedule=entries(facts, _MOST_WORKS_LISTED),
        misses=wording.margin_texts(outcome, outcome.misses[:_MOST_MISSES_LISTED]),
        case_views=case_views(facts),
        case_text=wording.case_text,
        view=MapView(facts),
        first_loading=worst.loading if worst else next(iter(loadings), None),
        profiles={name: profile for name in loadings if (profile := _profile(facts, name))},
    )

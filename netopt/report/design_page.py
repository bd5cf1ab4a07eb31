"""report.html for one design."""

from netopt.report import wording
from netopt.report.case_views import case_views
from netopt.report.charts import Chart, Series
from netopt.report.facts import Facts
from netopt.report.html import render
from netopt.report.map_view import MapView

_MOST_MISSES_LISTED = 30


def _profile(facts: Facts, loading: str) -> tuple[str, Chart] | None:
    stations, unit = facts.profile(loading), facts.network.units.length
    if not stations:
        return None
    heads = [(unit.from_si(s.distance), unit.from_si(s.head)) for s in stations]
    ground = [(unit.from_si(s.distance), unit.from_si(s.ground)) for s in stations]
    series = [Series("head", heads, 0), Series("ground", ground, 1)]
    chart = Chart(series, f"distance ({unit.label})", f"level ({unit.label})")
    return f"{stations[0].node} to {stations[-1].node}", chart


def design_page(facts: Facts) -> str:
    outcome = facts.outcome
    loadings = list(outcome.loadings)
    worst = next(iter(outcome.misses), outcome.tightest)
    return render(
        "design.html",
        outcome=outcome,
        facts=facts,
        units=outcome.units,
        summary=wording.summary(outcome),
        misses=wording.margin_texts(outcome, outcome.misses[:_MOST_MISSES_LISTED]),
        case_views=case_views(facts),
        case_text=wording.case_text,
        view=MapView(facts),
        first_loading=worst.loading if worst else next(iter(loadings), None),
        profiles={name: profile for name in loadings if (profile := _profile(facts, name))},
    )

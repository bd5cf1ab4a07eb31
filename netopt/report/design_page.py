"""Renders report.html for one design."""

from collections import Counter
from collections.abc import Iterator, Mapping

from netopt.report import design_basis, wording
from netopt.report.before_after import LoadingSummary, before_and_after
from netopt.report.benefits import benefit_text, ranking, ranking_table
from netopt.report.case_sections import case_views
from netopt.report.charts import Chart, Series
from netopt.report.design_data import DesignData
from netopt.report.html import render
from netopt.report.map_view import MOST_WORKS_LISTED, MapView
from netopt.report.small_maps import served_maps
from netopt.report.works_schedule import entries

_MOST_MISSES_LISTED = 12
_MOST_LOADINGS_SUMMED = 4
_TECHNICAL = ("Audit", "Lower bound", "Proof", "Measures", "Found by", "Run")
_ABOUT_EPANET = "EPANET may give other heads"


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
        cautions=[text for text in outcome.warnings if not text.startswith(_ABOUT_EPANET)],
        differences=[text for text in outcome.warnings if text.startswith(_ABOUT_EPANET)],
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

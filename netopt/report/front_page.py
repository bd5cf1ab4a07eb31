"""Writes a Pareto front's report.html and front.csv."""

from collections import Counter
from typing import Any

from netopt.io.csv_writer import csv_bytes
from netopt.model.outcome import Choice, FrontTable, Outcome, all_choices
from netopt.report import wording
from netopt.report.charts import Chart, Series
from netopt.report.design_data import DesignData
from netopt.report.design_page import design_page
from netopt.report.html import render
from netopt.report.map_shapes import blue
from netopt.report.map_view import MapView

# The page holds a design as text, with a character for each pipe from this one on.
_FIRST_CHARACTER = 64


def choice_texts(outcome: Outcome, front: FrontTable) -> list[str]:
    """Name each of a front's options by its action and diameter, and by its label if needed."""
    unit = outcome.units.diameter

    def plain(choice: Choice) -> str:
        size = "" if choice.diameter is None else f" {unit.from_si(choice.diameter):.10g}"
        return choice.action + size

    def needs_label(choice: Choice) -> bool:
        is_device = choice.diameter is None and choice.label != choice.action
        return is_device or (choice.diameter is not None and counts[plain(choice)] > 1)

    counts = Counter(map(plain, front.choices))
    return [f"{plain(c)} {c.label * needs_label(c)}".strip() for c in front.choices]


def front_csv(outcome: Outcome, front: FrontTable) -> bytes:
    texts = choice_texts(outcome, front)
    points = zip(front.costs, front.values, front.designs.tolist(), strict=True)
    rows = ([round(cost, 6), value, *(texts[n] for n in row)] for cost, value, row in points)
    return csv_bytes(["cost", front.measure, *all_choices(outcome)], rows)


def _option_styles(outcome: Outcome, front: FrontTable, scale: float) -> list[dict[str, Any]]:
    """The text, colour and line width with which the map shows each option."""
    sizes = sorted({choice.diameter for choice in front.choices if choice.diameter})
    styles = []
    for choice, text in zip(front.choices, choice_texts(outcome, front), strict=True):
        share = sizes.index(choice.diameter) / max(len(sizes) - 1, 1) if choice.diameter else 0.0
        styles.append(
            {
                "text": text,
                "action": choice.action,
                "size": choice.diameter or 0,
                "colour": blue(share) if choice.diameter else "",
                "width": round(scale * (2 + 4.5 * share), 1),
            }
        )
    return styles


def front_page(data: DesignData, front: FrontTable) -> str:
    """Render the report of a front.

    `data` is of the search's own best design, whose report is given if the front is empty.
    """
    outcome, view = data.outcome, MapView(data)
    if not front.costs:
        return design_page(data)
    points = list(zip(front.costs, front.values, strict=True))
    label = f"cost ({outcome.currency})" if outcome.currency else "cost"
    chart = Chart([Series(front.measure, points, 0)], label, front.measure, height=340)
    routes = {line.link.id: view.path(line.points) for line in view.drawing.lines}
    return render(
        "front.html",
        outcome=outcome,
        summary=wording.front_summary(outcome, front),
        chart=chart,
        marks={"cheapest": points[0]} | ({"knee": points[front.knee]} if front.knee else {}),
        view=view,
        routes=routes,
        given=[link.id for link in data.problem.network.links if link.id not in outcome.pipes],
        data={
            "measure": front.measure,
            "currency": outcome.currency,
            "pipes": list(outcome.pipes),
            "points": points,
            "pixels": [(chart.x.pixel(x), chart.y.pixel(y)) for x, y in points],
            "knee": front.knee,
            "looks": _option_styles(outcome, front, view.drawing.scale),
            "first": _FIRST_CHARACTER,
            "designs": [
                "".join(map(chr, row))
                for row in (front.designs[:, : len(outcome.pipes)] + _FIRST_CHARACTER).tolist()
            ],
        },
    )

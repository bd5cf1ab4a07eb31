"""Plots designs, convergence curves and Pareto fronts with matplotlib."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from netopt.errors import missing_extra
from netopt.model.outcome import FrontTable
from netopt.report.charts import COLOURS
from netopt.report.design_data import DesignData
from netopt.report.map_shapes import FAILING, INK, Drawing, Stroke

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def pyplot() -> Any:
    """Import matplotlib's module of that name, or say how to install it."""
    try:
        import matplotlib.pyplot
    except ImportError:
        raise missing_extra("Plotting", "matplotlib", "plot") from None
    return matplotlib.pyplot


def axes_or_new(given: "Axes | None") -> "Axes":
    axes: Axes = given or pyplot().subplots(figsize=(9, 6), layout="constrained")[1]
    return axes


def plain_text(text: str) -> str:
    """Escape dollar signs, between which matplotlib would read the text as mathematics."""
    return text.replace("$", r"\$")


def _style(stroke: Stroke) -> dict[str, Any]:
    dashes = (0, stroke.dashes) if stroke.dashes else "solid"
    return {"color": stroke.colour, "linewidth": 0.75 * stroke.width, "linestyle": dashes}


def _plot_links(axes: "Axes", drawing: Drawing, loading: str | None) -> None:
    from matplotlib.collections import LineCollection

    failing = drawing.failing_links(loading)
    if halos := [line.points for line in drawing.lines if line.link.id in failing]:
        axes.add_collection(LineCollection(halos, color=FAILING, linewidth=9 * drawing.scale))
    for stroke in dict.fromkeys(line.stroke for line in drawing.lines):
        routes = [line.points for line in drawing.lines if line.stroke == stroke]
        axes.add_collection(LineCollection(routes, **_style(stroke)))
    for label, stroke in drawing.stroke_legend.items():
        axes.plot([], [], label=label, **_style(stroke))


def plot_design(data: DesignData, loading: str | None, given: "Axes | None") -> "Axes":
    axes, drawing, network = axes_or_new(given), Drawing(data), data.network
    _plot_links(axes, drawing, loading)

    def mark(points: Sequence[Any], label: str, colour: str, marker: str, size: float) -> None:
        if len(points):
            look: dict[str, Any] = {
                "marker": marker,
                "edgecolors": INK,
                "linewidths": 0.4,
                "zorder": 3,
            }
            xs, ys = np.transpose(points)
            axes.scatter(xs, ys, size, colour, label=label, **look)

    places = np.array([drawing.positions[junction.id] for junction in network.junctions])
    shades = np.array(drawing.shade_indices(loading))
    for index, shade in enumerate(drawing.shades):
        mark(
            places[shades == index],
            shade.label,
            shade.colour,
            "o" if index else "s",
            36 * drawing.scale**2,
        )
    pumps = set(network.pumps)
    mark([drawing.positions[node.id] for node in network.reservoirs], "reservoir", INK, "v", 110)
    mark([drawing.positions[node.id] for node in network.tanks], "tank", INK, "s", 90)
    mark([line.middle for line in drawing.lines if line.link in pumps], "pump", "white", ">", 90)
    axes.set_aspect("equal")
    axes.set_axis_off()
    axes.set_title(plain_text(data.outcome.name))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")
    return axes


def plot_front(front: FrontTable, title: str, given: "Axes | None") -> "Axes":
    axes = axes_or_new(given)
    axes.plot(front.costs, front.values, ".", color=COLOURS[0], markersize=3)
    for label, position in {"cheapest": 0, "knee": front.knee}.items() if front.costs else ():
        point = front.costs[position], front.values[position]
        axes.plot(*point, "o", color=COLOURS[1])
        axes.annotate(label, point, (8, -10), textcoords="offset points")
    axes.set(title=plain_text(title), xlabel="cost", ylabel=plain_text(front.measure))
    return axes

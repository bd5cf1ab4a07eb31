"""Draws a run's story: its spanning tree, the sizes after each stage, and the cost through them."""

import textwrap
from collections.abc import Mapping
from itertools import accumulate
from typing import TYPE_CHECKING

import numpy as np

from netopt.arrays import Bools, Floats
from netopt.engine.preparation import judge_of
from netopt.evaluation.designs.choices import design_of
from netopt.model.outcome import Choice, Outcome, Step
from netopt.report.charts import COLOURS
from netopt.report.design_data import DesignData
from netopt.report.map_shapes import INK, OLD, Drawing
from netopt.report.plots import plain_text, pyplot
from netopt.report.wording import counted, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BLUE, _ORANGE, _GREEN = COLOURS[:3]
_MOST_NAMED_PIPES = 40
_MOST_NAMED_SIZES = 24
# A trace fills this part of its stage's column, and the stage's result follows it.
_TRACE_SPAN = (0.05, 0.75)
_RESULT_AT = 0.85
_LETTERS_ACROSS = 140
# In m. A continuous optimizer meets its limits only to about this.
_CONTINUOUS_ERROR = 1e-3


def _legend_below(axes: "Axes", points: float, columns: int = 2) -> None:
    """Put the legend under the axes, so that it hides nothing."""
    from matplotlib.transforms import offset_copy

    below = offset_copy(axes.transAxes, axes.figure, y=-points, units="points")  # type: ignore[arg-type]
    if axes.get_legend_handles_labels()[0]:
        place = {"bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        axes.legend(loc="upper center", ncols=columns, frameon=False, fontsize="small", **place)


def _draw_tree(axes: "Axes", data: DesignData) -> None:
    from matplotlib.collections import LineCollection

    drawing, tree, network = Drawing(data), set(data.outcome.tree), data.problem.network
    links = {link.id for link in network.links}
    lines = [line for line in drawing.lines if line.link.id in links]
    inside = [line.points for line in lines if line.link.id in tree]
    outside = [line.points for line in lines if line.link.id not in tree]
    width = 1.6 * drawing.scale
    if tree:
        label = f"in the tree: {counted(len(inside), 'link')}"
        axes.add_collection(LineCollection(inside, color=INK, linewidth=width, label=label))
        role = "closing a loop" + " or joining two sources" * (len(network.sources) > 1)
        label = f"{role}: {counted(len(outside), 'link')}"
        look = {"color": _ORANGE, "linewidth": 1.3 * width, "linestyle": (0, (2, 1))}
        axes.add_collection(LineCollection(outside, label=label, **look))  # type: ignore[arg-type]
        axes.set_title(plain_text(f"The spanning tree, by {data.outcome.strategies['tree'].name}"))
    else:
        axes.add_collection(LineCollection(outside, color=OLD, linewidth=width))
        axes.set_title("The network: this result has no stored tree")
    junctions, sources = (
        np.reshape([drawing.positions[node.id] for node in nodes], (-1, 2)).T
        for nodes in (network.junctions, network.sources)
    )
    for line in lines if len(lines) <= _MOST_NAMED_PIPES else ():
        rises = np.subtract(line.points[-1], line.points[0]).prod() > 0
        axes.annotate(
            plain_text(line.link.id),
            line.middle,
            (-2 if rises else 2, 3),  # on the side that the line leaves free
            textcoords="offset points",
            ha="right" if rises else "left",
            fontsize="x-small",
        )
    axes.scatter(
        junctions[0], junctions[1], s=9 * drawing.scale**3, color=INK, linewidths=0, zorder=3
    )
    axes.scatter(sources[0], sources[1], s=90, color=_BLUE, marker="v", label="source", zorder=4)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    _legend_below(axes, 10)


def _draw_sizes(axes: "Axes", data: DesignData) -> None:
    """Draw the first design against any continuous optimum, and what later stages changed in it."""
    outcome, unit = data.outcome, data.outcome.units.diameter
    space = judge_of(data.problem).problem.pipe_space

    def sizes_of(choices: Mapping[str, Choice]) -> Floats:
        design = design_of(space, {pipe: choices[pipe] for pipe in outcome.pipes})
        return space.diameters_of(design) / unit.size

    continuous = next((step for step in outcome.steps if step.diameters), None)
    first = next((step for step in outcome.steps if step.pipes), None)
    final = sizes_of(outcome.pipes)
    ideal = early = sizes_of(first.pipes) if first and first.pipes else final
    if continuous and continuous.diameters:
        ideal = np.array([continuous.diameters[pipe] for pipe in space.pipes]) / unit.size
    order = np.lexsort((final, early, ideal))
    ideal, early, final = ideal[order], early[order], final[order]
    places, is_few = np.arange(1, len(order) + 1), len(order) <= _MOST_NAMED_PIPES
    if continuous:
        label = plain_text(f"continuous, by {continuous.name}")
        axes.plot(places, ideal, color=INK, linewidth=1.2, label=label, zorder=3)
    label = "the design"
    if first:
        label = f"{'rounded' if first.stage == 'discretizer' else 'first design'}, by {first.name}"
    axes.plot(places, early, "o", color=OLD, markersize=6 if is_few else 3, label=plain_text(label))
    if (moved := early != final).any():
        axes.vlines(places[moved], early[moved], final[moved], color=_BLUE, linewidth=0.6)
        label = f"changed later: {counted(moved.sum(), 'pipe')}"
        axes.plot(places[moved], final[moved], "o", color=_BLUE, markersize=4, label=label)
    sizes = _spaced(sorted({*early, *final}))
    axes.set_yticks(sizes, [f"{size:.5g}" if size else "omitted" for size in sizes])
    axes.grid(axis="y", color="0.9")
    if is_few:
        names = [plain_text(space.pipes[i]) for i in order]
        axes.set_xticks(places, names, fontsize="x-small", rotation=90)
    is_plain = all(own.action in ("new", "omit") for row in space.options for own in row)
    axes.set_ylabel(f"{'diameter' if is_plain else 'equivalent diameter'} ({unit.label})")
    axes.set(title="The sizes", xlabel="decided pipes, from the narrowest to the widest")
    _legend_below(axes, 32 + 4 * max(map(len, space.pipes), default=0) * is_few)


def _spaced(sizes: list[float]) -> list[float]:
    """Those of these ascending sizes whose labels do not overprint."""
    kept = sizes[:1]
    for size in sizes[1:]:
        if size - kept[-1] >= (sizes[-1] - sizes[0]) / _MOST_NAMED_SIZES:
            kept.append(size)
    return kept


def _course(step: Step, outcome: Outcome, solves: range) -> tuple[Floats, Bools]:
    """A stage's costs, and which are infeasible: from its trace, or else the new best designs."""
    rows = [(row["cost"], row.get("violation", 0)) for row in step.trace if "cost" in row]
    rows = rows or [(cost, 0) for _, count, cost in outcome.history if count in solves]
    costs, violations = np.reshape(rows, (-1, 2)).T
    return costs, violations > (_CONTINUOUS_ERROR if step.stage == "continuous" else 0)


def _what_it_gave(step: Step, outcome: Outcome) -> str:
    if step.cost is None:
        return step.reason.partition(";")[0] or "nothing"
    if not step.feasible:
        return f"{number(step.cost, 0)}, infeasible"
    excess = step.cost / outcome.cost.total - 1 if outcome.cost and outcome.cost.total > 0 else 0
    against = f"\n{abs(excess):.1%} {'above' if excess > 0 else 'below'} the final cost"
    return number(step.cost, 0) + (against if abs(excess) >= 5e-4 else "")


def _draw_costs(axes: "Axes", outcome: Outcome) -> None:
    ends = list(accumulate((step.evaluations for step in outcome.steps), initial=1))
    labels, count = [], len(outcome.steps)
    for column, step in enumerate(outcome.steps):
        costs, fails = _course(step, outcome, range(ends[column], ends[column + 1]))
        places = column + np.linspace(*_TRACE_SPAN, len(costs))
        axes.plot(places, costs, color="0.8", linewidth=0.8)
        axes.plot(places[fails], costs[fails], "x", color=_ORANGE, markersize=3.5)
        axes.plot(places[~fails], costs[~fails], ".", color=_BLUE, markersize=4)
        if step.cost is not None:
            colour = _BLUE if step.feasible else _ORANGE
            axes.plot(column + _RESULT_AT, step.cost, "D", color=colour, markeredgecolor=INK)
        if column % 2:
            axes.axvspan(column, column + 1, color="0.96", zorder=0)
        parts = f"{column + 1}. {step.stage}", step.name, *_what_it_gave(step, outcome).split("\n")
        width = max(_LETTERS_ACROSS // count, 10)
        labels.append("\n".join(textwrap.fill(part, width, max_lines=3) for part in parts))
    axes.plot([], [], ".", color=_BLUE, label="meets the limits")
    axes.plot([], [], "x", color=_ORANGE, markersize=4, label="violates a limit")
    axes.plot([], [], "D", color="white", markeredgecolor=INK, label="what the stage gave")
    if outcome.cost:
        axes.axhline(outcome.cost.total, color=_GREEN, linewidth=1, zorder=1, label="final cost")
    axes.set_xticks(np.arange(count) + 0.5, map(plain_text, labels), fontsize="small")
    axes.tick_params(axis="x", length=0)
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.set(title="The cost through the stages, step by step", xlim=(0, count or 1))
    axes.set_ylabel(plain_text(f"cost ({outcome.currency})" if outcome.currency else "cost"))
    _legend_below(axes, 55, columns=4)


def plot_story(data: DesignData) -> "Figure":
    outcome = data.outcome
    figure: Figure = pyplot().figure(figsize=(13, 9), layout="constrained")
    panels = figure.subplot_mosaic([["tree", "sizes"], ["costs", "costs"]], height_ratios=(5, 4))
    _draw_tree(panels["tree"], data)
    _draw_sizes(panels["sizes"], data)
    _draw_costs(panels["costs"], outcome)
    cost = "no feasible design"
    if outcome.cost:
        cost = f"{number(outcome.cost.total, 0)} {outcome.currency}".strip()
    figure.suptitle(plain_text(f"{outcome.name}, by {outcome.method}: {cost}"), fontweight="bold")
    return figure

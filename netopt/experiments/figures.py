"""Draws the plots of a comparison with matplotlib, in styles that survive grey print."""

import io
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from netopt.experiments.curves import AXES, LEAST_GAP, ProblemRuns
from netopt.report.charts import REFERENCE, Series
from netopt.report.plots import plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = ("gap", "cost", "box", "target")
_FILES = {"convergence": "gap", "final-costs": "box", "targets": "target"}
_MARKERS = "os^Dv<>"
# In inches: the width of a paper's text, and the height of a row of panels.
_WIDTH, _ROW_HEIGHT = 6.5, 2.3
_DOTS_PER_INCH = 200


def _draw_lines(axes: "Axes", series: Sequence[Series]) -> None:
    for line in series:
        dashes = [float(length) / 2 for length in line.dashes.split()]
        look: dict[str, Any] = {"color": line.colour, "linestyle": (0, dashes) if dashes else "-"}
        if line.style != REFERENCE:
            marker = _MARKERS[line.style % len(_MARKERS)]
            look |= {"marker": marker, "markevery": [0, -1], "fillstyle": "none"}
        axes.plot(*np.transpose(line.points), label=plain_text(line.label), **look)
        if line.band:
            axes.fill(*np.transpose(line.band), color=line.colour, alpha=0.15, linewidth=0)


def _set_gap_scale(axis: Any, set_scale: Callable[..., None]) -> None:
    """Make an axis of gaps logarithmic, but linear near zero, so that it can show no gap."""
    set_scale("symlog", linthresh=LEAST_GAP, linscale=0.5)
    axis.set_major_formatter("{x:g}")
    axis.set_label_text("gap to best cost (%)")


def _draw_boxes(axes: "Axes", runs: ProblemRuns) -> None:
    gaps = runs.final_gaps()
    look: dict[str, Any] = {"medianprops": {"color": "black", "linewidth": 2}, "widths": 0.6}
    axes.boxplot(list(gaps.values()), **look)
    labels = [
        plain_text(method).replace(":", ":\n").replace(",", ",\n").replace("=", "=\n")
        + (
            f"\n({len(own)} of {len(runs.groups[method])})"
            if len(own) < len(runs.groups[method])
            else ""
        )
        for method, own in gaps.items()
    ]
    axes.set_xticks(range(1, len(gaps) + 1), labels, fontsize="small")
    _set_gap_scale(axes.yaxis, axes.set_yscale)
    _show_gaps_up_to(axes, max((gap for own in gaps.values() for gap in own), default=0))


def _show_gaps_up_to(axes: "Axes", greatest: float) -> None:
    axes.set_ylim(-0.3 * LEAST_GAP, 1.5 * 10 ** math.ceil(math.log10(max(greatest, LEAST_GAP))))


def draw(axes: "Axes", runs: ProblemRuns, kind: str, against: str, target: float) -> None:
    """Draw one of the `KINDS` of plot for one problem, without a legend."""
    axes.set_title(plain_text(runs.problem))
    axes.grid(axis="y", color="0.9")
    if kind == "box":
        _draw_boxes(axes, runs)
        return
    axes.set(xlabel=AXES[against], xscale="log")
    if kind == "cost":
        _draw_lines(axes, runs.cost_curves(against))
        axes.set_ylabel("median best cost")
    elif kind == "target":
        _draw_lines(axes, runs.target_curves(against, target))
        axes.set(ylabel=f"runs within {100 * target:g}% (%)", ylim=(-5, 105))
    else:
        curves = runs.gap_curves(against)
        _draw_lines(axes, curves)
        _set_gap_scale(axes.yaxis, axes.set_yscale)
        _show_gaps_up_to(axes, max((y for line in curves for _, y in line.points), default=0))


def _figure(problems: Sequence[ProblemRuns], kind: str, against: str, target: float) -> Any:
    """A figure with a panel for each problem, and one legend."""
    from matplotlib.figure import Figure

    columns = min(len(problems), 2)
    rows = math.ceil(len(problems) / columns)
    figure = Figure((_WIDTH, _ROW_HEIGHT * rows + 0.5), layout="constrained")
    for number, runs in enumerate(problems, 1):
        draw(figure.add_subplot(rows, columns, number), runs, kind, against, target)
    if lines := {
        line.get_label(): line for axes in figure.axes for line in axes.lines if kind != "box"
    }:
        figure.legend(
            lines.values(), map(str, lines), loc="outside lower center", ncols=2, frameon=False
        )
    return figure


def figure_files(
    problems: Sequence[ProblemRuns], against: str, target: float
) -> Mapping[str, bytes]:
    """The three figures as PDF and PNG, by file name. There are none without matplotlib."""
    try:
        from matplotlib import rc_context
    except ImportError:
        return {}
    files = {}
    # Journals refuse matplotlib's default Type 3 fonts.
    with rc_context({"font.size": 8, "pdf.fonttype": 42, "lines.linewidth": 1.3}):
        for name, kind in _FILES.items() if problems else ():
            figure = _figure(problems, kind, against, target)
            for suffix in ("png", "pdf"):
                content = io.BytesIO()
                figure.savefig(content, format=suffix, dpi=_DOTS_PER_INCH)
                figure.set_layout_engine("none")  # once is enough, and it is slow
                files[f"{name}.{suffix}"] = content.getvalue()
    return files

"""Draws the plots of a comparison with matplotlib, in styles that survive grey print."""

import io
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from netopt.experiments.curves import AXES, LEAST_GAP, ProblemRuns
from netopt.experiments.trial import finished
from netopt.report.charts import REFERENCE, Series
from netopt.report.plots import plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = ("gap", "cost", "box", "target")
_FILES = {"convergence": "gap", "final-costs": "box", "targets": "target"}
_MARKERS = "os^Dv<>PX"
# In inches: the width of a paper's text, and the heights of a row of panels and of a line of text.
_WIDTH, _ROW_HEIGHT, _SMALL_ROW_HEIGHT, _LINE_HEIGHT = 6.5, 2.3, 1.8, 0.14
_ROOM_FOR_TITLE_AND_AXIS = 0.6
_MOST_IN_TWO_COLUMNS = 6
# The letters in a line: of a method's name beside its box, of the legend, and of a row of titles.
_NAME_LETTERS, _LEGEND_LETTERS, _TITLE_LETTERS = 24, 40, 54
# Journals refuse matplotlib's default Type 3 fonts.
_STYLE: Any = {"font.size": 8, "axes.titlesize": 8, "pdf.fonttype": 42, "lines.linewidth": 1.3}
_DOTS_PER_INCH = 200


def _draw_lines(axes: "Axes", series: Sequence[Series]) -> None:
    for line in series:
        dashes = [float(length) / 2 for length in line.dashes.split()]
        look: dict[str, Any] = {"color": line.colour, "linestyle": (0, dashes) if dashes else "-"}
        if line.style != REFERENCE:
            marker = _MARKERS[line.style % len(_MARKERS)]
            look |= {"marker": marker, "markevery": [0, -1], "fillstyle": "none"}
            look["clip_on"] = False  # a marker at the edge stays whole
        axes.plot(*np.transpose(line.points), label=plain_text(line.label), **look)
        if line.band:
            axes.fill(*np.transpose(line.band), color=line.colour, alpha=0.15, linewidth=0)


def _set_gap_scale(axis: Any, set_scale: Callable[..., None]) -> None:
    """Make an axis of gaps logarithmic, but linear near zero, so that it can show no gap."""
    set_scale("symlog", linthresh=LEAST_GAP, linscale=0.5)
    axis.set_major_formatter("{x:g}")
    axis.set_label_text("gap to best cost (%)")


def _wrapped(name: str, letters: int) -> str:
    """Break a name into lines of at most so many letters, after a separator if it has one."""
    lines = [""]
    for part in re.findall(rf"[^ :,=+]{{1,{letters - 1}}}[ :,=+]?|.", name):
        if len(lines[-1] + part.rstrip()) > letters:
            lines.append("")
        lines[-1] += part
    return plain_text("\n".join(line.strip() for line in lines))


def _name_lines(runs: ProblemRuns) -> list[int]:
    return [1 + _wrapped(method, _NAME_LETTERS).count("\n") for method in runs.groups]


def _draw_boxes(axes: "Axes", runs: ProblemRuns) -> None:
    """A box for each method. On the right: how many runs were feasible, if not all were."""
    import matplotlib

    gaps, lines = runs.final_gaps(), _name_lines(runs)
    places = np.cumsum(lines) - np.divide(lines, 2)
    look: dict[str, Any] = {"medianprops": {"color": "black", "linewidth": 2}, "widths": 0.6}
    is_old = matplotlib.__version_info__ < (3, 10)
    look |= {"vert": False} if is_old else {"orientation": "horizontal"}
    axes.boxplot(list(gaps.values()), positions=places, flierprops={"markersize": 3}, **look)
    axes.set_yticks(places, [_wrapped(method, _NAME_LETTERS) for method in gaps])
    axes.set_ylim(sum(lines), 0)
    for place, (method, group) in zip(places, runs.groups.items(), strict=True):
        if len(gaps[method]) < len(group):
            count = f"{len(gaps[method])}/{len(finished(group))}" if finished(group) else "–"
            at = axes.get_yaxis_transform()
            axes.text(1.02, place, count, transform=at, va="center", fontsize="small")
    _set_gap_scale(axes.xaxis, axes.set_xscale)
    axes.set_xlim(_gap_range(gap for own in gaps.values() for gap in own))


def _gap_range(gaps: Iterable[float]) -> tuple[float, float]:
    return -0.3 * LEAST_GAP, 1.5 * 10 ** math.ceil(math.log10(max([LEAST_GAP, *gaps])))


def draw(
    axes: "Axes",
    runs: ProblemRuns,
    kind: str,
    against: str,
    target: float,
    letters: int = _TITLE_LETTERS,
) -> None:
    """Draw one of the `KINDS` of plot for one problem, without a legend.

    The title has at most so many `letters` in a line, and says how many runs are missing.
    """
    failed = sum(not trial.result for group in runs.groups.values() for trial in group)
    missing = f"\n({failed} of the runs failed)" if failed else ""
    axes.set_title(_wrapped(runs.problem, letters) + missing)
    axes.grid(axis="x" if kind == "box" else "y", color="0.9")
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
        gaps = [y for line in curves for _, y in (*line.points, *line.band)]
        (zero, high), least = _gap_range(gaps), min(gaps, default=0.0)
        axes.set_ylim(10 ** math.floor(math.log10(least)) if least > LEAST_GAP else zero, high)


def _thin_out(axis: Any) -> None:
    """Blank each tick's label that would touch the one before it. The layout must be done."""
    (low, high), last = sorted(axis.get_view_interval()), None
    ticks, texts = [], []
    for tick, label in zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True):
        if low <= tick <= high:
            box = label.get_window_extent().padded(1)
            is_free = last is None or not box.overlaps(last)
            ticks.append(tick)
            texts.append(label.get_text() if is_free else "")
            last = box if is_free else last
    axis.set_ticks(ticks, texts)


def _show_a_whole_decade(axes: "Axes") -> None:
    """Widen the logarithmic axis, so that the powers of ten are all the labels that it needs."""
    low, high = axes.get_xlim()
    power = 10 ** math.floor(math.log10(high))
    if low > power / 10:  # to the nearer of the next two powers
        low, high = (power / 10, high) if low * high < power**2 else (min(low, power), 10 * power)
    axes.set_xlim(low, high)
    axes.tick_params(axis="x", which="minor", labelbottom=False)


def _figure(problems: Sequence[ProblemRuns], kind: str, against: str, target: float) -> Any:
    """A finished figure with a panel for each problem, and one legend."""
    from matplotlib.figure import Figure

    columns = min(len(problems), 2 if len(problems) <= _MOST_IN_TWO_COLUMNS else 3)
    rows, methods = math.ceil(len(problems) / columns), list(problems[0].groups)
    figure = Figure(layout="constrained")
    for number, runs in enumerate(problems):
        axes = figure.add_subplot(rows, columns, number + 1)
        draw(axes, runs, kind, against, target, _TITLE_LETTERS // columns)
        if kind != "box":
            _show_a_whole_decade(axes)
        if number % columns:
            axes.set_ylabel("")
            axes.tick_params(labelleft=kind != "box" or list(runs.groups) != methods)
        if number + columns < len(problems):
            axes.set_xlabel("")
    height = _ROW_HEIGHT if columns < 3 else _SMALL_ROW_HEIGHT
    if kind == "box":
        lines = max(sum(_name_lines(runs)) for runs in problems)
        height, below = max(height, _LINE_HEIGHT * lines + _ROOM_FOR_TITLE_AND_AXIS), 0.0
    else:
        below = _add_legend(figure)
    figure.set_size_inches(_WIDTH, height * rows + below)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # once is enough, and it is slow
    for axes in figure.axes:
        _thin_out(axes.xaxis)
        if kind != "box":
            _thin_out(axes.yaxis)
    return figure


def _add_legend(figure: Any) -> float:
    """Put one legend under all the panels, and return its height in inches."""
    lines = {str(line.get_label()): line for axes in figure.axes for line in axes.lines}
    if not lines:
        return 0.0
    names = [_wrapped(label.replace(r"\$", "$"), _LEGEND_LETTERS) for label in lines]
    place = {"loc": "outside lower center", "ncols": 2, "handlelength": 4, "frameon": False}
    return float(
        figure.legend(lines.values(), names, **place).get_window_extent().height / figure.dpi
    )


def figure_files(
    problems: Sequence[ProblemRuns], against: str, target: float
) -> Mapping[str, bytes]:
    """The three figures as PDF and PNG, by file name. There are none without matplotlib."""
    try:
        from matplotlib import rc_context
    except ImportError:
        return {}
    files = {}
    with rc_context(_STYLE):
        for name, kind in _FILES.items() if problems else ():
            figure = _figure(problems, kind, against, target)
            for suffix in ("png", "pdf"):
                content = io.BytesIO()
                figure.savefig(content, format=suffix, dpi=_DOTS_PER_INCH)
                files[f"{name}.{suffix}"] = content.getvalue()
    return files

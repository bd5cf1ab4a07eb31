"""Convergence curves: the median and quartiles of a method's best cost during its runs."""

from collections.abc import Sequence

import numpy as np

from netopt.arrays import Floats
from netopt.experiments.trial import Trial
from netopt.report.charts import Series
from netopt.result import Result

AXES = {"evaluations": "solves and passes", "seconds": "seconds"}
_FIRST_MOMENT = 1e-3
_MOST_CORNERS = 400


def _effort(result: Result, solves: Floats) -> Floats:
    """Add to each count of solves the passes that had been made by then.

    The passes of a stage are taken to be spread evenly over its solves.
    """
    effort, before = solves.copy(), 0
    for step in result.steps:
        effort += step.passes * np.clip((solves - before) / max(step.evaluations, 1), 0, 1)
        before += step.evaluations
    return effort


def _improvements(result: Result, against: str) -> tuple[Floats, Floats, float]:
    """When each new best cost came, those costs, and when the run ended."""
    seconds, solves, costs = np.reshape(result.history, (-1, 3)).T.astype(float)
    if against == "seconds":
        return np.maximum(seconds, _FIRST_MOMENT), costs, max(result.seconds, _FIRST_MOMENT)
    return _effort(result, solves), costs, result.evaluations + result.passes


def _steps(xs: Floats, ys: Floats) -> list[tuple[float, float]]:
    """The corners of a staircase line through the points, without the infinite ones."""
    corners = zip(np.repeat(xs, 2)[1:].tolist(), np.repeat(ys, 2)[:-1].tolist(), strict=True)
    return [(x, y) for x, y in corners if np.isfinite(y)]


def median_curve(group: Sequence[Trial], against: str, style: int) -> Series | None:
    """The median convergence curve of one method's runs, with its interquartile band.

    A run with no feasible design yet counts as infinitely costly, so the curve starts once half of
    the runs have one.
    """
    runs = [_improvements(trial.result, against) for trial in group if trial.result]
    if not any(len(costs) for _, costs, _ in runs):
        return None
    xs = np.unique(np.concatenate([*(x for x, _, _ in runs), [max(end for *_, end in runs)]]))
    if len(xs) > _MOST_CORNERS:
        xs = np.geomspace(xs[0], xs[-1], _MOST_CORNERS)
    ranked = np.sort(
        [np.append(np.inf, ys)[np.searchsorted(x, xs, "right")] for x, ys, _ in runs], 0
    )
    last, quarter = len(runs) - 1, len(runs) // 4
    middle = (ranked[last // 2] + ranked[len(runs) // 2]) / 2
    low, high = ranked[quarter], ranked[last - quarter]
    banded = np.isfinite(high)
    band = [*_steps(xs[banded], low[banded]), *_steps(xs[banded], high[banded])[::-1]]
    points = _steps(xs, middle)
    return Series(group[0].method, points, style, band) if points else None

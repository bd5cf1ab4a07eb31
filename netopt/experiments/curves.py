"""The curves of a comparison: how each method's best cost falls during its runs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netopt.arrays import Floats
from netopt.experiments.summary import SAME_COST
from netopt.experiments.trial import Trial
from netopt.report.charts import REFERENCE, Series
from netopt.result import Result

AXES = {"evaluations": "solves and passes", "seconds": "seconds"}
# In percent. A logarithmic axis of gaps ends here.
LEAST_GAP = 0.01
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


def median_curve(
    group: Sequence[Trial], against: str, style: int, budget: float = 0
) -> Series | None:
    """The median convergence curve of one method's runs, with its interquartile band.

    A run with no feasible design yet counts as infinitely costly, so the curve starts once half of
    the finished runs have one. It goes on to the end of the `budget`.
    """
    runs = [_improvements(trial.result, against) for trial in group if trial.result]
    if not any(len(costs) for _, costs, _ in runs):
        return None
    xs = np.unique(
        np.concatenate([*(x for x, _, _ in runs), [max(budget, *(end for *_, end in runs))]])
    )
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


class ProblemRuns(NamedTuple):
    """The runs of each method on one problem, with what their curves are measured against.

    `reference` is the best known cost, or the best of the runs. `budgets` go by the keys of `AXES`.
    """

    problem: str
    groups: Mapping[str, Sequence[Trial]]
    reference: float | None
    best_known: float | None
    budgets: Mapping[str, float | None]

    def _end(self, against: str) -> float:
        """Where all curves end: at the budget, or with the longest run."""
        results = (t.result for group in self.groups.values() for t in group if t.result)
        ends = (_improvements(result, against)[2] for result in results)
        return max([self.budgets[against] or _FIRST_MOMENT, *ends])

    def _gap(self, cost: float) -> float:
        """How far a cost is above the reference, in percent of it."""
        reference = self.reference or 0.0
        return 100 * max(cost - reference, 0.0) / (abs(reference) or 1.0)

    def _median_curves(self, against: str) -> list[Series]:
        end, groups = self._end(against), enumerate(self.groups.values())
        return [line for n, group in groups if (line := median_curve(group, against, n, end))]

    def cost_curves(self, against: str) -> list[Series]:
        """Each method's median best cost, and a level line at the best known cost."""
        series = self._median_curves(against)
        if series and self.best_known is not None:
            ends = min(line.points[0][0] for line in series), self._end(against)
            series.append(Series("best known", [(x, self.best_known) for x in ends], REFERENCE))
        return series

    def gap_curves(self, against: str, least: float = 0.0) -> list[Series]:
        """Each method's median gap, in percent. A smaller gap is drawn as `least`."""

        def gaps(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
            return [(x, max(self._gap(cost), least)) for x, cost in points]

        lines = self._median_curves(against)
        return [line._replace(points=gaps(line.points), band=gaps(line.band)) for line in lines]

    def target_curves(self, against: str, target: float) -> list[Series]:
        """The percentage of each method's finished runs within `target` of the reference."""
        series, end, most = [], self._end(against), 100 * (target + SAME_COST)
        runs = {
            method: [_improvements(trial.result, against) for trial in group if trial.result]
            for method, group in self.groups.items()
        }
        first = min((xs[0] for own in runs.values() for xs, _, _ in own if len(xs)), default=end)
        for style, (method, own) in enumerate(runs.items()):
            hits = (
                xs[[self._gap(cost) <= most for cost in costs]] for xs, costs, _ in own if len(xs)
            )
            times = sorted(xs[0] for xs in hits if len(xs))
            if own:
                shares = 100 * np.append(np.arange(len(times) + 1), len(times)) / len(own)
                series.append(Series(method, _steps(np.array([first, *times, end]), shares), style))
        return series

    def final_gaps(self) -> dict[str, list[float]]:
        """The gap of each feasible run, in percent, by method."""
        return {
            method: [self._gap(trial.cost) for trial in group if trial.cost is not None]
            for method, group in self.groups.items()
        }

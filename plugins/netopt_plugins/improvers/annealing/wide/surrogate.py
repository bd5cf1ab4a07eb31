"""Fills a window from forecasts. Limits near to binding get a row; the others become costs."""

from collections.abc import Sequence

import numpy as np

from netopt.plugin import Floats, Ints, Limit, Run
from netopt_plugins.improvers.annealing.wide.adjoints import Singles
from netopt_plugins.improvers.annealing.wide.forecast import Forecast
from netopt_plugins.improvers.annealing.wide.trace import Trace
from netopt_plugins.improvers.annealing.window import Window

_FAR = 1e4
# A limit gets a row if this many changes of one size could break it.
_ROW_REACH = 3.0


def _greatest_harm(effects: Singles, window: Window) -> Singles:
    """For each row, the most that one pipe's change of one size takes from its margin."""
    members, held = np.arange(len(window.members)), window.members["held"]
    neighbours = np.maximum(held - 1, 0), np.minimum(held + 1, window.members["slots"] - 1)
    return np.asarray(
        -np.minimum(*(effects[:, members, slots].min(axis=1) for slots in neighbours))
    )


class Surrogate:
    """`checks` and `margins` go by the window's rows."""

    def __init__(
        self,
        run: Run,
        trace: Trace,
        forecasts: Sequence[Forecast],
        window: Window,
        prices: Floats,
    ) -> None:
        rows = np.concatenate([forecast.rows for forecast in forecasts])
        effects = np.concatenate([forecast.effects for forecast in forecasts])
        np.clip(effects, -_FAR, _FAR, out=effects)
        loadings = np.repeat(np.arange(len(forecasts)), [len(own.rows) for own in forecasts])
        checks = rows["check"] + np.searchsorted(run.checks["loading"], loadings)
        reach = rows["margin"] / np.maximum(_greatest_harm(effects, window), 1e-9)
        order = np.argsort(reach, kind="stable")
        count = min(len(window.rows), int(np.count_nonzero(reach < _ROW_REACH)))
        near, far = order[:count], order[count:]
        window.effects[:, :, : len(near)] = effects[near].transpose(1, 2, 0)
        costs = window.offers["cost"]
        costs += _cost_of_misses(effects[far], rows["margin"][far], prices[checks[far]]).reshape(
            costs.shape
        )
        for loading, forecast in enumerate(forecasts):
            costs += forecast.running
            costs += _cost_of_speeding(run, loading, forecast.speeds, window, checks, prices)
        self.checks: Ints = checks[near]
        self.margins: Floats = rows["margin"][near]
        self._rows = rows[near]
        places = zip(loadings[near].tolist(), self._rows["case"].tolist(), strict=True)
        self._cases = [(loading, trace.cases[loading][case].name) for loading, case in places]

    def update(self, trace: Trace, predicted: Singles) -> None:
        """Take the margins of a design that has since been solved."""
        cases = {(case.loading, case.name): case for own in trace.cases for case in own}
        self.margins = trace.evaluation.solution.margins[self.checks]
        for row in np.flatnonzero(~self._rows["governs"]).tolist():
            if self._rows["valve"][row] >= 0:
                self.margins[row] = predicted[row]
            elif case := cases.get(self._cases[row]):
                self.margins[row] = case.margins[self._rows["check"][row]]
        self.margins = np.minimum(self.margins, _FAR)


def _cost_of_misses(effects: Singles, margins: Floats, prices: Floats) -> Singles:
    """What each offer would add to the penalty of these rows, were it the only change."""
    after = effects.reshape(len(margins), effects.shape[1] * effects.shape[2])
    after += np.maximum(margins, 0).astype(np.float32)[:, None]
    return -prices.astype(np.float32) @ np.minimum(after, 0, out=after)


def _cost_of_speeding(
    run: Run, loading: int, speeds: Singles, window: Window, rowed: Ints, prices: Floats
) -> Floats:
    """What each offer would pay for its own pipes' velocity, where no row looks after that."""
    checks, members = run.checks, run.space.members
    limited = (checks["loading"] == loading) & (checks["limit"] == Limit.MAX_VELOCITY)
    limited[rowed] = False
    check_of = np.full(run.tree.graph.link_count, -1)
    check_of[checks["index"][limited]] = np.flatnonzero(limited)
    parts = np.flatnonzero(check_of[members.links] >= 0)
    rows = check_of[members.links[parts], None]
    margins = checks["scale"][rows] * (speeds[parts] - checks["bound"][rows])
    costs = np.zeros((len(run.space), speeds.shape[1]))
    np.add.at(costs, members.owners[parts], -prices[rows] * np.minimum(margins, 0))
    return np.asarray(costs[window.members["pipe"]])

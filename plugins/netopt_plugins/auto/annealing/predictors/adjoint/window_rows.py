"""Fills a window with predicted effects. Limits that may bind get a row; others become costs."""

from collections.abc import Iterable

import numpy as np

from netopt.plugin import Floats, Ints, Run
from netopt_plugins.auto.estimates.adjoint.kernel import Singles
from netopt_plugins.auto.estimates.adjoint.loading_effects import Effects
from netopt_plugins.auto.estimates.window import Window
from netopt_plugins.common.features import limits_speed

_FAR = 1e4
# A limit gets a row if this many changes of one size could violate it.
_ROW_REACH = 3.0


def _greatest_harm(effects: Singles, window: Window) -> Singles:
    """For each row, the most that one pipe's change of one size takes from its margin."""
    members, current = np.arange(len(window.pipes)), window.pipes["current"]
    neighbours = np.maximum(current - 1, 0), np.minimum(current + 1, window.pipes["slots"] - 1)
    return np.asarray(
        -np.minimum(*(effects[:, members, slots].min(axis=1) for slots in neighbours))
    )


class WindowRows:
    """The limits that have a row in the window: their `checks` and their current `margins`."""

    def __init__(self, run: Run, found: Iterable[Effects], window: Window, weights: Floats):
        by_loading = list(found)
        rows = np.concatenate([own.rows for own in by_loading])
        effects = np.concatenate([own.effects for own in by_loading])
        # On a large network, each copy of the effects takes over 100 MB.
        by_loading = [own._replace(effects=effects[:0]) for own in by_loading]
        np.clip(effects, -_FAR, _FAR, out=effects)
        loadings = np.repeat(
            [own.loading for own in by_loading], [len(own.rows) for own in by_loading]
        )
        checks = rows["check"] + np.searchsorted(run.constraints["loading"], loadings)
        reach = rows["margin"] / np.maximum(_greatest_harm(effects, window), 1e-9)
        order = np.argsort(reach, kind="stable")
        count = min(len(window.rows), int(np.count_nonzero(reach < _ROW_REACH)))
        near, far = order[:count], order[count:]
        window.effects[:, :, : len(near)] = effects[near].transpose(1, 2, 0)
        costs = window.options["cost"]
        costs += _penalties(effects[far], rows["margin"][far], weights[checks[far]]).reshape(
            costs.shape
        )
        for own in by_loading:
            costs += own.running
            costs += _velocity_penalties(run, own.loading, own.velocities, window, checks, weights)
        self.checks: Ints = checks[near]
        window.rows[: len(near)] = self.checks
        self.margins: Floats = rows["margin"][near]
        self._is_extra = rows["is_extra"][near]

    def update(self, solved: Floats, predicted: Singles) -> None:
        """Take the margins of a design that has since been solved. Extra ones stay as predicted."""
        margins = np.where(self._is_extra, predicted[: len(self.checks)], solved[self.checks])
        self.margins = np.minimum(margins, _FAR)


def _penalties(effects: Singles, margins: Floats, weights: Floats) -> Singles:
    """What each option would add to the penalty of these rows, were it the only change."""
    after = effects.reshape(len(margins), effects.shape[1] * effects.shape[2])
    after += np.maximum(margins, 0).astype(np.float32)[:, None]
    return -weights.astype(np.float32) @ np.minimum(after, 0, out=after)


def _velocity_penalties(
    run: Run, loading: int, velocities: Singles, window: Window, with_rows: Ints, weights: Floats
) -> Floats:
    """What each option would pay for its own pipes' velocity, where no row looks after that."""
    checks, members = run.constraints, run.space.members
    limited = (checks["loading"] == loading) & limits_speed(checks)
    limited[with_rows] = False
    check_of = np.full(run.tree.graph.link_count, -1)
    check_of[checks["index"][limited]] = np.flatnonzero(limited)
    pairs = np.column_stack([members.links, members.twins])
    parts, sides = np.nonzero((pairs >= 0) & (check_of[pairs] >= 0))
    rows = check_of[pairs[parts, sides], None]
    margins = checks["scale"][rows] * (velocities[parts, :, sides] - checks["bound"][rows])
    costs = np.zeros((len(run.space), velocities.shape[1]))
    np.add.at(costs, members.owners[parts], -weights[rows] * np.minimum(margins, 0))
    return np.asarray(costs[window.pipes["pipe"]])

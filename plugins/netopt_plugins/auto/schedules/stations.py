"""Counts identical pumps instead of naming them, and keeps each within its limit on starts."""

import math
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from netopt.plugin import Bools, Floats, HourByHour, Ints, Run

# A station's running pumps come before any that is off.
_RUNNING = 1000


class Pumps(NamedTuple):
    """By candidate and pump: its option in the last hour, and the starts that it has left.

    A pump that runs in the first hour has one more, which holds only if it runs at the end too.
    `must_return` is true for such a pump.
    """

    options: Ints
    is_on: Bools
    spare: Floats
    must_return: Bools

    def at(self, rows: Ints) -> "Pumps":
        return Pumps._make(own[rows] for own in self)


def _most_starts(run: Run, loading: int) -> float:
    most = run.problem.limits_in(run.problem.loadings[loading]).max_pump_starts
    return 24 if most is None else min(math.floor(most), 24)


class Stations:
    """The scheduled pumps, in `groups` of identical ones. `speeds` is by pump and option."""

    def __init__(self, run: Run, day: HourByHour, loading: int) -> None:
        problem, first = run.problem, len(run.space) - len(run.space.devices)
        self._most = _most_starts(run, loading)
        self._wraps = (problem.loadings[loading].hours or 0) >= 24
        decided = {own.id for own in problem.devices if own.hour is None}
        decided.update(link for own in problem.loadings for link in (*own.closed, *own.outages))
        decided.update(problem.limits_in(problem.loadings[loading]).max_pump_flow_at)
        pumps = {pump.id: pump for pump in problem.network.pumps}
        self.speeds = np.zeros((len(day.pumps), run.space.counts[day.entries].max()))
        groups: dict[object, list[int]] = {}
        for n, (name, entry) in enumerate(zip(day.pumps, day.entries[:, 0].tolist(), strict=True)):
            offered = [own.details["speed"] for own in run.space.devices[entry - first].options]
            self.speeds[n, : len(offered)] = offered
            pump, tariff = pumps[name], problem.objective.tariffs.get(name)
            kind = pump.start, pump.end, pump.curve, pump.efficiency, tariff, tuple(offered)
            groups.setdefault(name if name in decided else kind, []).append(n)
        self.groups = list(groups.values())
        self._counts = run.space.counts[day.entries[:, 0]]

    def modes(self, rng: np.random.Generator, most: int) -> Ints:
        """The ways to run the pumps, or a sample. A station's highest options come first."""
        ways = [
            list(combinations_with_replacement(range(self._counts[own[0]] - 1, -1, -1), len(own)))
            for own in self.groups
        ]
        if math.prod(map(len, ways)) <= most:
            chosen = list(product(*ways))
        else:
            chosen = [tuple(own[rng.integers(len(own))] for own in ways) for _ in range(most)]
        table = np.empty((len(chosen), len(self.speeds)), np.int64)
        table[:, np.concatenate(self.groups)] = [np.concatenate(own) for own in chosen]
        return table

    def as_modes(self, options: Ints) -> Ints:
        """These options by candidate and pump, in the order that `modes` has."""
        modes = options.copy()
        for own in self.groups:
            modes[:, own] = -np.sort(-options[:, own], axis=1)
        return modes

    def at_rest(self) -> Pumps:
        shape = 1, len(self.speeds)
        off = np.zeros(shape, bool)
        return Pumps(np.zeros(shape, np.int64), off, np.full(shape, float(self._most)), off)

    def speeds_of(self, options: Ints) -> Floats:
        return np.asarray(self.speeds[np.arange(len(self.speeds)), options])

    def run(self, before: Pumps, modes: Ints, hour: int) -> tuple[Pumps, Bools]:
        """Choose the pumps for each candidate's mode. Say also if it keeps to the limit on starts.

        The pump with the most starts left is the first to start, and the first to stop.
        """
        options, rows = modes.copy(), np.arange(len(modes))[:, None]
        left = before.spare - before.must_return / 2  # its last start serves only the last run
        priority = np.where(before.is_on, _RUNNING - left, left)
        for own in (np.array(own) for own in self.groups if len(own) > 1):
            options[rows, own[np.argsort(-priority[:, own], axis=1, kind="stable")]] = modes[:, own]
        is_on = self.speeds_of(options) > 0
        if not hour:
            pumps = Pumps(options, is_on, before.spare, is_on & self._wraps)
            return pumps, np.ones(len(modes), bool)
        spare = before.spare - (is_on & ~before.is_on)
        is_allowed = (spare >= (before.must_return & ~is_on)).all(axis=1)
        return Pumps(options, is_on, spare, before.must_return), np.asarray(is_allowed)

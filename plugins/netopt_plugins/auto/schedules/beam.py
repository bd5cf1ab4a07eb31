"""A beam search over the hours of a day, in which candidates share the hours before them.

It is dynamic programming on the tanks' levels. Of the candidates that reach about the same levels
with the same pumps on, only the cheapest go on. The levels are rounded as finely as the beam's
width allows. See Costa et al. (2016) for the complete search, which also counts identical pumps.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.plugin import (
    Case,
    CaseGroup,
    Design,
    Floats,
    HourByHour,
    Ints,
    Moments,
    Run,
    SolveError,
)
from netopt_plugins.auto.schedules.stations import Pumps, Stations
from netopt_plugins.numerics.budget_progress import between

_ROUNDING = 1e-7
_MOST_MODES = 256
# A candidate tries about so many modes, those nearest to its own.
_BRANCHES = 12
_CLOSEST = 3
_FINEST_CELLS = 4096.0
_HALVINGS = 6
_BANDS = 16
# A full tank that was left short is worth this share of the day's cost more. That then fades.
_FIRST_PREMIUM, _FADING = 0.1, 0.85
# The first and the greatest share of its range by which a tank is to end fuller than it must.
_SPARE_SHARES = (0.005, 0.04)
# Each sweep draws the share of the trials that may go on, and the worth of a start that is left,
# as a share of an hour's cost.
_KEPT_SHARES, _START_PRICES = (0.28, 0.6), (0.03, 0.25)
# A violation of a metre counts as so many times the cost so far.
_VIOLATION_WEIGHT = 100.0
# A tank may rise this much faster than any has so far.
_FASTER = 1.3


class Corridor(NamedTuple):
    """The tanks' heads by hour in a known schedule, and how far a candidate may stray from them."""

    heads: Floats
    radius: float


class Beam(NamedTuple):
    """The candidates of one hour. `rows` are their `moments`, and `plans` is by hour and pump."""

    moments: Moments
    rows: Ints
    pumps: Pumps
    plans: NDArray[np.int8]
    costs: Floats
    shortfalls: Floats

    def at(self, kept: Ints) -> "Beam":
        own = self.plans[kept], self.costs[kept], self.shortfalls[kept]
        return Beam(self.moments, self.rows[kept], self.pumps.at(kept), *own)

    @property
    def heads(self) -> Floats:
        return np.asarray(self.moments.heads[self.rows])


def _undominated(cells: Ints, spare: Floats, scores: Floats) -> Ints:
    """In each cell, the candidates that score lower than all with at least as many starts left."""
    order = np.lexsort((scores, -spare, cells))
    numbers = np.cumsum(np.diff(cells[order], prepend=cells[order[0]]) != 0)
    ranks = np.argsort(np.argsort(scores))[order] - numbers * len(scores)
    return np.asarray(order[ranks == np.minimum.accumulate(ranks)])


def _better_part(stored: Floats, scores: Floats, share: float) -> Ints:
    """This share of the candidates: those that score lowest among others with as much water."""
    bands = np.floor(_BANDS * (stored - stored.min()) / (np.ptp(stored) * 1.001 or 1)).astype(int)
    least = np.full(_BANDS, np.inf)
    np.minimum.at(least, bands, scores)
    return np.argsort(scores - least[bands])[: math.ceil(share * len(scores))]


class BeamSearch:
    """Searches the first day of one period, with the pipes and other devices of one design.

    After a sweep, `has_held` says whether some candidate met the limits as the beam sees them.
    """

    def __init__(self, run: Run, design: Design, loading: int) -> None:
        self._run, self._design, self._loading = run, design, loading
        self.day = day = HourByHour(run, design, loading)
        self._stations, period = Stations(run, day, loading), run.problem.loadings[loading]
        self._period_hours = period.hours or 0
        self._hours = min(math.ceil(self._period_hours), 24)
        tanks, limits = run.problem.network.tanks, run.problem.limits_in(period)
        self._spans = np.array([max((t.max_level or 0) - t.min_level, 1e-9) for t in tanks], float)
        # A day that is repeated must leave the tanks as it found them.
        drop = 0.0 if self._period_hours > 24 else limits.max_tank_drop
        drops = np.array([1.0 if tank.id in limits.exempt else drop for tank in tanks])
        self._least_heads = day.start.heads[0] - drops * self._spans
        self._premiums = np.zeros(len(tanks))
        self._spare, self.has_held = 0.0, False
        self._rises, self._kept_share, self._start_price = np.zeros(len(tanks)), 1.0, 0.0

    def end_fuller(self) -> None:
        """Aim higher at the end of the day, for tanks whose levels a tiny change may move."""
        self._spare = min(max(2 * self._spare, _SPARE_SHARES[0]), _SPARE_SHARES[1])

    def _branches(self, beam: Beam, modes: Ints, hour: int) -> tuple[Ints, Pumps]:
        """The parent and the pumps of each trial for the next hour."""
        stations, count = self._stations, len(beam.rows)
        if len(modes) <= _BRANCHES or not hour:
            parents, chosen = np.repeat(np.arange(count), len(modes)), np.tile(modes, (count, 1))
        else:
            own, places = np.unique(
                stations.as_modes(beam.pumps.options), axis=0, return_inverse=True
            )
            noise = self._run.rng.gumbel(0, 0.3, (len(own), len(modes)))
            changes = (own[:, None] != modes).sum(axis=2) + noise
            nearest = modes[np.argsort(changes, axis=1)[:, : _BRANCHES - 1]]
            chosen = np.concatenate([own[:, None], nearest], axis=1)[places.ravel()]
            parents = np.repeat(np.arange(count), _BRANCHES)
            chosen = chosen.reshape(-1, own.shape[1])
        pumps, is_allowed = stations.run(beam.pumps.at(parents), chosen, hour)
        return parents[is_allowed], pumps.at(np.flatnonzero(is_allowed))

    def _next_hour(self, beam: Beam, modes: Ints, hour: int) -> Beam:
        parents, pumps = self._branches(beam, modes, hour)
        speeds = self._stations.speeds_of(pumps.options)
        moments = self.day.advance(beam.moments, beam.rows[parents], speeds)
        plans = np.concatenate(
            [beam.plans[parents], pumps.options[:, None].astype(np.int8)], axis=1
        )
        costs = beam.costs[parents] + moments.costs
        shortfalls = beam.shortfalls[parents] + moments.shortfalls
        solved = np.flatnonzero(shortfalls < np.inf)
        rises = (moments.heads - beam.heads[parents])[solved]
        self._rises = np.maximum(self._rises, rises.max(axis=0, initial=0))
        return Beam(moments, np.arange(len(parents)), pumps, plans, costs, shortfalls).at(solved)

    def _violations(self, beam: Beam) -> Floats:
        """Those so far, and the water that can no longer be put back by the end."""
        reach = beam.heads + _FASTER * self._rises * (self._hours - beam.moments.hour)
        lacking = self._least_heads + self._spare * self._spans - reach
        return np.asarray(beam.shortfalls + np.maximum(lacking, 0).sum(axis=1))

    def _scores(self, beam: Beam, fills: Floats, violations: Floats) -> Floats:
        """The cost less the worth of the stored water, which is what the candidates pay for it."""
        centred = fills - fills.mean(axis=0)
        worth = np.maximum(
            np.linalg.lstsq(centred, beam.costs - beam.costs.mean(), rcond=0.02)[0], 0
        )
        weight = _VIOLATION_WEIGHT * max(float(np.abs(beam.costs).mean()), 1e-9)
        return np.asarray(beam.costs - centred @ (worth + self._premiums) + weight * violations)

    def _narrowed(self, beam: Beam, width: int, corridor: Corridor | None) -> Beam:
        """The candidates that go on: the best in each cell of levels, with cells that fit."""
        rng, violations = self._run.rng, self._violations(beam)
        if corridor:
            strays = np.abs(beam.heads - corridor.heads[beam.moments.hour]) / self._spans
            violations += np.maximum(strays - corridor.radius, 0).sum(axis=1)
        enough = np.sort(violations)[min(width // 8, len(violations) - 1)]
        beam = beam.at(kept := np.flatnonzero(violations <= max(enough, _ROUNDING)))
        if len(kept) <= width:
            return beam
        fills = beam.heads / self._spans
        scores, spare = self._scores(beam, fills, violations[kept]), beam.pumps.spare.sum(axis=1)
        spare -= (beam.pumps.must_return & ~beam.pumps.is_on).sum(axis=1)
        price = self._start_price * np.abs(beam.costs).mean() / beam.moments.hour
        good = _better_part(
            fills.sum(axis=1), scores - price * spare, max(self._kept_share, width / len(scores))
        )
        beam, fills, scores, spare = beam.at(good), fills[good], scores[good], spare[good]
        modes = self._stations.as_modes(beam.pumps.options)
        keys, shift = modes @ rng.integers(2**40, size=modes.shape[1]), rng.random(len(self._spans))
        factors, coarse, fine = rng.integers(2**30, size=len(self._spans)), 1.0, _FINEST_CELLS
        best = np.argsort(scores)[:width]
        for _ in range(_HALVINGS):
            count = math.sqrt(coarse * fine)
            cells = keys + np.floor(count * fills + shift).astype(np.int64) @ factors
            if len(own := _undominated(cells, spare, scores)) > width:
                fine = count
            else:
                coarse, best = count, own
        return beam.at(best)

    def _learn(self, beam: Beam, closest: int) -> None:
        """Raise the worth of the water in each tank that a sweep has left short."""
        is_short = beam.heads[closest] < self._least_heads + self._spare * self._spans
        raised = 2 * self._premiums + _FIRST_PREMIUM * abs(beam.costs[closest])
        self._premiums = np.where(is_short, raised, _FADING * self._premiums)

    def sweep(self, width: int, corridor: Corridor | None = None) -> Iterator[Design]:
        """Search the day once. Yield the designs that hold, the best first, or else the closest."""
        self._kept_share = between(*_KEPT_SHARES, self._run.rng.random())
        self._start_price = between(*_START_PRICES, self._run.rng.random())
        modes, zero = self._stations.modes(self._run.rng, _MOST_MODES), np.zeros(1)
        plans = np.zeros((1, 0, len(self.day.pumps)), np.int8)
        beam = Beam(
            self.day.start, np.zeros(1, np.int64), self._stations.at_rest(), plans, zero, zero
        )
        for hour in range(self._hours):
            beam = self._next_hour(self._narrowed(beam, width, corridor), modes, hour)
            if not len(beam.rows):
                return
        violations = np.maximum(self._violations(beam), _ROUNDING)
        self.has_held = bool(violations.min() <= _ROUNDING)
        if corridor is None:
            self._learn(beam, int(violations.argmin()))
        count = max(np.count_nonzero(violations <= _ROUNDING), _CLOSEST)
        for plan in beam.plans[np.lexsort((beam.costs, violations))[:count]]:
            design = self._design.copy()
            design[self.day.entries] = plan[np.minimum(np.arange(24), len(plan) - 1)].T
            yield design

    def heads_of(self, design: Design) -> Floats:
        """The tanks' heads by hour, with this design's schedules."""
        run, steps = self._run, list[Case]()
        period = CaseGroup(self._loading, hours=min(self._hours, self._period_hours))
        run.solve(run.space.pipework(design), design=design, watch=steps.append, cases=[period])
        steps = [own for own in steps if own.loading == self._loading]
        nodes = [run.tree.graph.node_ids.index(tank.id) for tank in run.problem.network.tanks]
        if not steps:
            raise SolveError("the best schedule does not solve")
        rows = np.searchsorted([own.seconds / 3600 for own in steps], range(self._hours + 1))
        return np.array([steps[min(row, len(steps) - 1)].state.heads[nodes] for row in rows])

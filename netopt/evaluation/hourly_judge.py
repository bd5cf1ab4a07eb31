"""Judges single hours of a period, each from a saved moment and with its own pump speeds."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.evaluation.cases.case import CaseBatch
from netopt.evaluation.cases.period.hour_by_hour import ResumedPeriod, Saved, SolvedHours
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.loading_judges import Check, LoadingJudge
from netopt.evaluation.solution import UNSUPPLIED
from netopt.hydraulics.system import Pipework, State
from netopt.interfaces.solver import HydraulicSolver
from netopt.model.schedule import HOUR


class Moments(NamedTuple):
    """M ways in which a period may stand at one whole hour.

    Attributes
    ----------
    hour
        The hours since the start of the period.
    heads
        Shape (M, tanks). The head in each of the network's tanks, in m.
    costs
        Shape (M,). The part of the running cost that the last hour has added.
    shortfalls
        Shape (M,), in m. The violations in that hour. They leave out the limits that are not
        smooth, such as that on starts. It is infinite if the hour does not solve, or if a pump
        chatters in it.
    saved
        One row for each, from which the simulation goes on.
    """

    hour: int
    heads: Floats
    costs: Floats
    shortfalls: Floats
    saved: Saved


class HourlyJudge(LoadingJudge):
    """Judges the hours of one period. The problem has its devices held."""

    def __init__(self, compiled: CompiledProblem, position: int, solver: HydraulicSolver) -> None:
        super().__init__(compiled, position)
        self.period = ResumedPeriod(self._system, solver, self._loading)
        graph, checks = self._system.graph, self._checks
        tanks = [graph.node_ids.index(tank.id) for tank in self._system.network.tanks]
        self._tanks = np.array(tanks, np.int64)
        self._at_tanks = checks["is_smooth"] & ~checks["at_link"] & np.isin(checks["index"], tanks)
        self._in_steps = checks["is_smooth"] & ~checks["at_end"]
        # Those count through time, and here the steps of many trials follow each other.
        self.own_terms.limits = [own for own in self.own_terms.limits if own[1].term.is_smooth]

    def start(self, pipework: Pipework) -> Moments:
        saved = self.period.first_moment(pipework)
        heads = self.period.fixed_heads(saved)[:, self._tanks]
        return Moments(0, heads, np.zeros(1), np.zeros(1), saved)

    def _misses(self, batch: CaseBatch, rows: Bools) -> Floats:
        """The sum of each step's violations, in these rows."""
        water = self.meter.read(batch.states.flows, batch.demands) if self._limits_served else None
        margins, _, cut_off = self._judge_batch(batch, water, self.period.duration)
        return np.asarray(UNSUPPLIED * cut_off - np.minimum(margins[:, rows], 0).sum(axis=1))

    def _judge(self, solved: SolvedHours, after: Moments) -> None:
        """Fill in these trials' rows of `after`."""
        own, batch, steps, is_whole = solved
        after.heads[own] = self.period.fixed_heads(after.saved[own])[:, self._tanks]
        if not is_whole.any():
            return
        trials, lasts = np.repeat(np.arange(len(steps)), steps), np.maximum(np.cumsum(steps) - 1, 0)
        ends = np.append(batch.seconds[1:], 0)
        ends[lasts] = after.hour * HOUR
        shares = (ends - batch.seconds) / self.period.duration
        rates = self._costs.of_each_step(batch).sum(axis=1)
        after.costs[own] = np.bincount(trials, shares * rates, len(steps))
        misses = np.bincount(trials, self._misses(batch, self._in_steps), len(steps))
        # The tanks' new levels are judged now, in the state of the last step.
        states = State._make(part[lasts] for part in batch.states)
        states.heads[:, self._tanks] = after.heads[own]
        rest: list[Any] = [part[lasts] for part in batch[2:]]
        last = CaseBatch(states, batch.diameters[: len(lasts)], *rest)._replace(seconds=ends[lasts])
        total = misses + self._misses(last, self._at_tanks)
        after.shortfalls[own] = np.where(is_whole & np.isfinite(total), total, np.inf)

    def advance(
        self, before: Moments, parents: Ints, speeds: Mapping[str, Floats], check: Check
    ) -> Moments:
        count = len(parents)
        saved = np.empty((count, before.saved.shape[1]), np.uint8)
        heads, unsolved = np.empty((count, len(self._tanks))), np.full(count, np.inf)
        after = Moments(before.hour + 1, heads, np.zeros(count), unsolved, saved)
        for solved in self.period.run_hour(before.saved, parents, speeds, saved):
            self._judge(solved, after)
            check()
        return after

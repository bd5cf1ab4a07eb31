"""Judges one period for many designs at once, in a solver's lanes."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netopt.arrays import Floats, Ints
from netopt.evaluation.cases.period.lanes import PeriodInLanes
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.loading_judges import Check, JudgedRows, LoadingJudge
from netopt.evaluation.margins import lower_to
from netopt.evaluation.running_costs import FREE
from netopt.hydraulics.compiling import compiled
from netopt.hydraulics.copying import copy_row
from netopt.hydraulics.solver_calls import blank_states
from netopt.hydraulics.system import Pipework, State
from netopt.interfaces.solver import HydraulicSolver


class _Steps(NamedTuple):
    """Judged steps, one in each row. `rates` has the parts of the running cost, or no rows."""

    designs: Ints
    seconds: Ints
    states: State
    margins: Floats
    least: Floats
    cut_off: Ints
    rates: Floats


class _Latest(NamedTuple):
    """The time and the rates of each design's latest step."""

    seconds: Ints
    rates: Floats


@compiled
def _add_steps(steps: _Steps, totals: JudgedRows, latest: _Latest) -> None:
    """Take each step into its design's totals. The running costs are summed over the seconds."""
    for row, design in enumerate(steps.designs):
        lower_to(totals.margins[design], steps.margins[row])
        totals.is_valid[design] &= not (steps.cut_off[row] or math.isnan(steps.least[row]))
        if steps.least[row] < totals.least[design] or not steps.seconds[row]:
            totals.least[design] = steps.least[row]
            copy_row(totals.states.flows[design], steps.states.flows[row])
            copy_row(totals.states.heads[design], steps.states.heads[row])
            copy_row(totals.states.status[design], steps.states.status[row])
        for part in range(steps.rates.shape[1] if len(steps.rates) else 0):
            held = steps.seconds[row] - latest.seconds[design]
            totals.running[design, part] += held * latest.rates[design, part]
            latest.rates[design, part] = steps.rates[row, part]
        latest.seconds[design] = steps.seconds[row]


class ManyPeriods(LoadingJudge):
    """Judges a loading that is one period of fixed length, for a batch of designs."""

    def __init__(self, compiled: CompiledProblem, position: int, solver: HydraulicSolver) -> None:
        super().__init__(compiled, position)
        self._solver = solver

    @cached_property
    def _period(self) -> PeriodInLanes:
        return PeriodInLanes(self._system, self._solver, self._loading)

    @property
    def has_lanes(self) -> bool:
        """Whether `solve_many` works. A term's own code expects the steps of one design in turn."""
        loading, terms = self._loading, self.own_terms
        has_others = loading.sustained or loading.has_range or loading.fire_flow is not None
        if not loading.hours or has_others or terms.limits or terms.costs or self._limits_served:
            return False
        return self._period.has_lanes

    def solve_many(
        self, pipework: Pipework, start: State | None, check: Check | None
    ) -> JudgedRows:
        """Simulate and judge each row of the pipework, from a cold start."""
        count = len(pipework.diameters)
        totals = JudgedRows(
            blank_states(self._system, count),
            np.full((count, len(self._checks)), math.inf),
            np.full(count, math.inf),
            np.zeros((count, len(FREE))),
            np.ones(count, bool),
        )
        latest = _Latest(np.zeros(count, np.int64), np.zeros_like(totals.running))
        is_whole, costs = np.zeros(count, bool), self._costs
        for designs, batch in self._period.solve_designs(pipework, is_whole):
            judged = self._judge_batch(batch, None, self._period.duration)
            rates = latest.rates[:0] if costs.is_free else costs.of_each_step(batch)
            _add_steps(_Steps(designs, batch.seconds, batch.states, *judged, rates), totals, latest)
            if check:
                check()
        means = totals.running / np.maximum(latest.seconds, 1)[:, None]
        return totals._replace(running=means, is_valid=totals.is_valid & is_whole)

"""Solves a loading of many cases, and finds its margins and running costs."""

import math

import numpy as np

from netopt.arrays import Floats
from netopt.evaluation.cases.case import FEW_ROWS, CaseBatch
from netopt.evaluation.cases.loading_cases import cases_of
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.loading_judges import (
    WHOLE,
    Check,
    Extent,
    LoadingJudge,
    LoadingResult,
    Watch,
)
from netopt.evaluation.running_costs import FREE
from netopt.evaluation.solution import ROUNDING, Case
from netopt.hydraulics.system import Pipework, State
from netopt.interfaces.solver import HydraulicSolver
from netopt.model.schedule import DAY, HOUR, step_count


def _state_in(batch: CaseBatch, row: int) -> State:
    flows, heads, status = batch.states
    return State(flows[row].copy(), heads[row].copy(), status[row].copy())


class ManyCases(LoadingJudge):
    """Judges a loading of many cases: time steps, fires or outages.

    Each margin is the worst over the cases. A period's running costs are their mean in time.
    """

    def __init__(self, compiled: CompiledProblem, position: int, solver: HydraulicSolver) -> None:
        super().__init__(compiled, position)
        self._cases = cases_of(compiled.problem, self._loading, self._system, solver)

    def solve(
        self,
        pipework: Pipework,
        start: State | None,
        margins: Floats,
        watch: Watch | None,
        check: Check | None,
        extent: Extent,
    ) -> LoadingResult:
        hours, until_miss = extent if self._loading.sustained else WHOLE
        self._worst[:] = math.inf
        tightest, least, cut_off_count, end, count = None, math.inf, 0, hours * HOUR, 0
        for batch in self._cases.solve(pipework, start is None, end):
            if check and (count := count + len(batch.seconds)) >= FEW_ROWS:
                check()
            by_case, own, cut_off = self._judge_batch(batch, self._cases.duration)
            if not self._costs.is_free:
                self._costs.add_steps(batch)
            row, seconds = int(own.argmin()), int(batch.seconds[-1])
            if math.isnan(own[row]):
                return LoadingResult(
                    _state_in(batch, row), math.nan, math.nan, cut_off_demands=0, running=FREE
                )
            if own[row] < least or tightest is None:
                tightest, least = _state_in(batch, row), float(own[row])
            cut_off_count = max(cut_off_count, int(cut_off.max()))
            if watch:
                self._show(watch, batch, pipework, by_case)
            if until_miss and (least < -ROUNDING or cut_off_count):
                end = min(end, max(math.ceil(batch.seconds[0] / DAY), 1) * DAY)
            if seconds >= end:
                break
        assert tightest is not None
        margins[:] = self._worst
        missed = -float(np.minimum(margins, 0).sum())
        if until_miss:  # a design that fails later ranks better
            missed /= self._share_solved(seconds, min(hours * HOUR, self._cases.duration))
        return LoadingResult(tightest, least, missed, cut_off_count, self._costs.mean())

    def _show(self, watch: Watch, batch: CaseBatch, pipework: Pipework, margins: Floats) -> None:
        """Call `watch` with each case, in arrays of its own."""
        times = zip(batch.seconds.tolist(), batch.triggers.tolist(), strict=True)
        cases = zip(self._cases.describe(batch, pipework), times, strict=True)
        for row, (described, time) in enumerate(cases):
            arrays = _state_in(batch, row), margins[row].copy(), batch.left_out[row]
            watch(Case(self._position, *described, *arrays, *time))

    def _share_solved(self, seconds: int, planned: float) -> float:
        """Count the steps left out by ending at this time, and return the share that was solved."""
        schedule = self._system.network.schedule
        wanted, solved = (step_count(schedule, time / HOUR) for time in (planned, seconds))
        self.steps_left_out = max(wanted - solved, 0)
        return min(solved / wanted, 1.0)

"""Solves a loading of many cases, and finds its margins and running costs."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np
from attrs import define

from netopt.arrays import Floats
from netopt.errors import SolveError
from netopt.evaluation.cases.case import FEW_ROWS, CaseBatch, state_in
from netopt.evaluation.cases.case_sets import CaseGroup
from netopt.evaluation.cases.loading_cases import cases_of, period_in
from netopt.evaluation.cases.period.falling_tanks import FallingTanks
from netopt.evaluation.cases.period.time_loop import MOST_SWITCHES, Period
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.findings import Findings
from netopt.evaluation.loading_judges import (
    Check,
    Extent,
    JudgedRows,
    LoadingJudge,
    LoadingResult,
    Watch,
)
from netopt.evaluation.many_periods import ManyPeriods
from netopt.evaluation.running_costs import FREE, Running
from netopt.evaluation.solution import ROUNDING, Case
from netopt.evaluation.water.balance import Water
from netopt.hydraulics.solver_calls import blank_states
from netopt.hydraulics.system import Pipework, State
from netopt.interfaces.solver import HydraulicSolver
from netopt.model.schedule import DAY, HOUR, step_count


@define
class _Solve:
    """One solve of a loading: what it was given, and what its cases have come to so far."""

    pipework: Pipework
    is_cold: bool
    watch: Watch | None
    check: Check | None
    extent: Extent
    tightest: State | None = None
    least: float = math.inf
    cut_off: int = 0
    running: Running = FREE
    groups: int = 0
    share_solved: float = 1.0

    @property
    def fails(self) -> bool:
        return not self.least >= -ROUNDING or self.cut_off > 0


class ManyCases(LoadingJudge):
    """Judges a loading of many cases: time steps, fires, outages or demands.

    Each margin is the worst over the cases. The running costs are those at the loading's own
    demand, and a period's are their mean in time. `findings` are those of the last solve.
    """

    def __init__(self, compiled: CompiledProblem, position: int, solver: HydraulicSolver) -> None:
        super().__init__(compiled, position)
        self._set = compiled.case_sets[position]
        self._cases = cases_of(self._set, self._system, solver)
        self.findings = Findings(self._set, len(self._checks))
        regular_steps = step_count(self._system.network.schedule, DAY / HOUR)
        self._most_steps_after_miss = regular_steps + MOST_SWITCHES
        self._solver = solver

    def take_numbers(self, compiled: CompiledProblem) -> bool:
        if not isinstance(self._cases, Period):
            return False
        self._read(compiled)
        self._cases.take_numbers(self._system, self._loading)
        return True

    @cached_property
    def _in_lanes(self) -> ManyPeriods:
        return ManyPeriods(self._compiled, self._position, self._solver)

    @property
    def has_lanes(self) -> bool:
        return self._in_lanes.has_lanes

    def solve_many(
        self, pipework: Pipework, start: State | None, check: Check | None
    ) -> JudgedRows:
        return self._in_lanes.solve_many(pipework, None, check)

    def set_speeds(self, speeds: Mapping[str, Floats]) -> None:
        """Run these pumps at their 24 speeds from now on, if the loading has a period."""
        if period := period_in(self._cases):
            period.set_speeds(speeds)

    def solve(
        self,
        pipework: Pipework,
        start: State | None,
        margins: Floats,
        watch: Watch | None,
        check: Check | None,
        extent: Extent,
    ) -> LoadingResult:
        groups = self._set.listed
        if extent.groups is not None:
            groups = tuple(own for own in extent.groups if own.loading == self._position)
        self._worst[:] = math.inf
        self.water_log.clear()
        self.findings = Findings(self._set, len(self._checks), self._limits_served)
        self.solves_left_out = sum(self._set.count(own, extent.hours) for own in groups)
        solve, multiplier = _Solve(pipework, start is None, watch, check, extent), None
        for group in self._cases.split(groups, pipework, solve.is_cold):
            may_end = solve.fails and extent.may_end_early
            if (may_end and group.multiplier != multiplier) or math.isnan(solve.least):
                break
            self._solve_group(solve, group)
            multiplier = group.multiplier
        margins[:] = self._worst
        # A design that fails later ranks better.
        missed = -float(np.minimum(margins, 0).sum()) / solve.share_solved
        state = solve.tightest or State(*(part[0] for part in blank_states(self._system, 1)))
        missed = math.nan if math.isnan(solve.least) else missed
        return LoadingResult(state, solve.least, missed, solve.cut_off, solve.running)

    def _solve_group(self, solve: _Solve, group: CaseGroup) -> None:
        extent, duration, findings = solve.extent, self._cases.duration, self.findings
        is_costed = group.multiplier is None and not self._costs.is_free
        ends_at_miss = extent.until_miss and self._loading.sustained
        # Most schedules that a search meets run some pump against a full tank.
        is_shown_whole = extent.only_critical and not extent.until_miss
        may_chatter = bool(self._system.network.schedule._daily_pumps) and not is_shown_whole
        seconds, failed_by, steps_since = 0, math.inf, 0
        findings.begin(group)
        try:
            for batch in self._batches(solve, group):
                first, seconds = int(batch.seconds[0]), int(batch.seconds[-1])
                if self._take(solve, group, batch):
                    failed_by = min(failed_by, max(math.ceil(first / DAY), 1) * DAY)
                if is_costed and duration and first <= duration:
                    self._costs.add_steps(batch)
                steps_since += len(batch.seconds) if failed_by < math.inf else 0
                has_shown_enough = seconds >= failed_by or steps_since > self._most_steps_after_miss
                is_over = has_shown_enough and (ends_at_miss or first > duration)
                is_over |= may_chatter and steps_since > self._most_steps_after_miss
                if is_over or math.isnan(solve.least):
                    break
        except SolveError:
            findings.failed.append(self._until(group, min(failed_by, seconds + DAY)))
            raise
        if failed_by < math.inf:
            findings.failed.append(self._until(group, failed_by))
        if is_costed and duration:
            solve.running = self._costs.mean()
        elif is_costed:
            solve.running = self._costs.of_state(solve.pipework, state_in(batch, 0))
        wanted = self._set.count(group, extent.hours)
        solved = min(self._set.count(group._replace(hours=seconds / HOUR)), wanted)
        self.solves_left_out -= solved
        findings.hours = max(findings.hours, seconds / HOUR)
        solve.groups, solve.share_solved = solve.groups + 1, solved / wanted

    def _until(self, group: CaseGroup, seconds: float) -> CaseGroup:
        """The group, which ends at this time if it is of a sustained loading."""
        hours = min(math.ceil(seconds / DAY) * DAY / HOUR, self._set.most_hours)
        return group._replace(hours=hours) if self._loading.sustained else group

    def _batches(self, solve: _Solve, group: CaseGroup) -> Iterator[CaseBatch]:
        """Solve a group. A sustained period goes on past its end if a tank is still falling."""
        cases, is_sustained = self._cases, self._loading.sustained
        end = cases.duration if group.hours is None else group.hours * HOUR
        end = min(end, solve.extent.hours * HOUR) if is_sustained else end
        if not (is_sustained and group.hours is None and solve.extent.hours == math.inf):
            yield from cases.solve(group, solve.pipework, solve.is_cold, end)
            return
        falling = FallingTanks(self._system, cases.duration)
        for batch in cases.solve(group, solve.pipework, solve.is_cold, self._set.most_hours * HOUR):
            yield batch
            if batch.seconds[0] <= end:
                falling.add(batch)
                if batch.seconds[-1] >= end and (solve.fails or not falling.any):
                    return

    def _water(self, group: CaseGroup, batch: CaseBatch) -> Water:
        """Log a batch's water. A measure is that of the stated demand and time."""
        cut_off = self._cases.demands_left_out(batch)
        water = self.meter.read(batch.states.flows, batch.demands, cut_off)
        counts = group.multiplier is None and batch.seconds[0] <= self._cases.duration
        return self.water_log.add(water, batch.seconds, counts)

    def _take(self, solve: _Solve, group: CaseGroup, batch: CaseBatch) -> bool:
        """Judge a batch, and return whether it has a violation."""
        extent, findings, duration = solve.extent, self.findings, self._cases.duration
        findings.cases += len(batch.seconds)
        if solve.check and findings.cases >= FEW_ROWS:
            solve.check()
        water = self._water(group, batch) if extent.with_water or self._limits_served else None
        margins, least, cut_off = self._judge_batch(batch, water, duration)
        row = int(least.argmin())
        if solve.tightest is None or not least[row] >= solve.least:
            solve.tightest, solve.least = state_in(batch, row), float(least[row])
        solve.cut_off = max(solve.cut_off, most_cut_off := int(cut_off.max()))
        shown: Iterable[int] = range(len(least))
        if extent.only_critical or (self._set.places and extent.purpose != "working"):
            is_worse = findings.add(self._cases.places(batch), margins, self._worst, least, cut_off)
            if extent.only_critical and (solve.groups or batch.seconds[0] > duration):
                shown = np.flatnonzero(is_worse).tolist()
        if solve.watch and not math.isnan(solve.least):
            self._show(solve.watch, solve.pipework, group, batch, margins, shown)
        return bool(least[row] < -ROUNDING or most_cut_off)

    def _show(
        self,
        watch: Watch,
        pipework: Pipework,
        group: CaseGroup,
        batch: CaseBatch,
        margins: Floats,
        rows: Iterable[int],
    ) -> None:
        """Call `watch` with these cases, each in arrays of its own."""
        seconds, triggers = batch.seconds.tolist(), batch.triggers.tolist()
        ids, places = self._set.places or ("",), self._cases.places(batch).tolist()
        for row in rows:
            name, system, own = self._cases.describe(batch, row, pipework)
            state, own_margins = state_in(batch, row), margins[row].copy()
            watch(
                Case(
                    self._position,
                    name,
                    system,
                    own,
                    state,
                    own_margins,
                    batch.left_out[row],
                    seconds[row],
                    triggers[row],
                    group.multiplier,
                    ids[places[row]],
                )
            )

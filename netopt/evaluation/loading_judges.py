"""What the judges of all loadings share, and the judge of a loading that is a single case."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.evaluation.cases.case import CaseBatch, steady_batch
from netopt.evaluation.cases.case_sets import CaseGroup
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.margins import LoadingTables, fill_batch_margins, fill_margins
from netopt.evaluation.running_costs import FREE, Running, RunningCosts
from netopt.evaluation.solution import Case
from netopt.evaluation.term_values import OwnTerms, solved_rows
from netopt.evaluation.water.balance import Water, WaterLog, WaterMeter
from netopt.hydraulics.compiling import specialised
from netopt.hydraulics.connectivity import Connectivity
from netopt.hydraulics.solver_calls import blank_states, has_lanes, solve_many
from netopt.hydraulics.system import Pipework, State, System, as_row
from netopt.interfaces.solver import PreparedSolver
from netopt.model.readings import Quantity

Watch: TypeAlias = Callable[[Case], object]
# Called now and then during a long solve, which it may end by raising.
Check: TypeAlias = Callable[[], object]


class LoadingResult(NamedTuple):
    """One loading's result for one design. `state` is that of its tightest case."""

    state: State
    least_margin: float
    shortfall: float
    cut_off_demands: int
    running: Running


class JudgedRows(NamedTuple):
    """One loading's results for many designs. A row has a meaning only if it `is_valid`.

    `running` has a column for each part of `Running`. A row in which a demand is cut off is not
    valid.
    """

    states: State
    margins: Floats
    least: Floats
    running: Floats
    is_valid: Bools


class Extent(NamedTuple):
    """Which cases to solve, in the loadings that have many.

    They are the `groups`, or else the listed cases. A sustained loading ends after so many `hours`
    or, with `until_miss`, with the first day that has a violation. Unless `every_demand` is wanted,
    a range ends with the first demand that has one. The `purpose` is a verdict, a trial in the
    working set, or a probe, which has no measures. With `only_critical`, a watch sees the first
    group in full, and then only the cases that are worse in some way. `with_water`,
    the water of the cases is logged.
    """

    hours: float = math.inf
    until_miss: bool = False
    groups: tuple[CaseGroup, ...] | None = None
    purpose: Literal["verdict", "working", "probe"] = "verdict"
    every_demand: bool = True
    only_critical: bool = False
    with_water: bool = False

    @property
    def may_end_early(self) -> bool:
        return self.until_miss or not self.every_demand


WHOLE = Extent()
UNTIL_MISS = Extent(until_miss=True)
_TIME_ZERO = np.zeros(1, np.int64)


def _can_cut_off_demand(system: System) -> bool:
    """Whether some junction depends for its supply on links that may be closed."""
    links = system.links
    sure = system.is_pipe & ~system.graph.reserve.any(axis=1)
    sure &= ~(links["shut"] | links["no_forward"] | links["no_backward"])
    sure[system.controls["link"]] = False
    return bool(system.graph.cut_off(sure).any())


class LoadingJudge:
    """Base class that solves one loading and finds its margins.

    `rows` are its rows of checks. `solves_left_out` counts the cases that the last solve did not
    reach, because it ended at a violation.
    """

    def __init__(self, compiled: CompiledProblem, position: int) -> None:
        problem = compiled.problem
        self.rows = compiled.rows_of(position)
        self._position = position
        self._read(compiled)
        self._checks = compiled.constraints[self.rows].copy()
        loading = self._loading
        may_cut_off = loading.hours or loading.during or loading.outages
        may_cut_off = may_cut_off or _can_cut_off_demand(self._system)
        may_cut_off = may_cut_off and not loading.pressure_driven
        waived = problem.limits_in(loading).may_be_cut_off
        self._connectivity = Connectivity(self._system, waived) if may_cut_off else None
        self.solves_left_out = 0
        self._worst = np.zeros(len(self._checks))
        self.water_log = WaterLog(loading.hours is not None)
        # It is the last row, if there is one.
        self._limits_served = bool((self._checks["quantity"] == Quantity.SERVED).any())
        self._tables = LoadingTables(self._checks, self._system.links, self._worst)

    def _read(self, compiled: CompiledProblem) -> None:
        """Take the parts of the problem that the options of devices change."""
        self._compiled, self._system = compiled, compiled.systems[self._position]
        self._loading = compiled.problem.loadings[self._position]
        self.own_terms = OwnTerms(compiled, self._position)
        self._costs = RunningCosts(compiled, self._position, self.own_terms)

    def take_numbers(self, compiled: CompiledProblem) -> bool:
        """Go on with other options of the devices, if that saves work. Return whether it did."""
        return False

    def solve(
        self,
        pipework: Pipework,
        start: State | None,
        margins: Floats,
        watch: Watch | None,
        check: Check | None,
        extent: Extent,
    ) -> LoadingResult:
        """Solve the loading, from a cold start if there is no `start`, and fill in `margins`."""
        raise NotImplementedError

    @property
    def has_lanes(self) -> bool:
        """Whether it can `solve_many`."""
        return False

    def solve_many(
        self, pipework: Pipework, start: State | None, check: Check | None
    ) -> JudgedRows:
        """Solve and judge each row of the pipework, from a cold start or from one warm start."""
        raise NotImplementedError

    def set_rated_heads(self, heads: Floats) -> None:
        """Take the heads that a design's pressure ratings allow. Their rows come first."""
        self._checks["bound"][: len(heads)] = heads

    @cached_property
    def meter(self) -> WaterMeter:
        return WaterMeter(self._system)

    def meter_one(self, state: State) -> Water:
        """Log the water of a loading that is this one steady state."""
        self.water_log.clear()
        water = self.meter.read(state.flows[None], self._system.demands[None])
        return self.water_log.add(water, _TIME_ZERO)

    @cached_property
    def _fill_batch_margins(self) -> Callable[..., None]:
        system = self._system
        table = np.broadcast_to(0.0, (2, 2))
        batch = steady_batch(system, blank_states(system, 2), table, table)
        batch = batch._replace(devices=np.broadcast_to(system.links[:1], (2, 2)))
        types = batch, 0, np.empty((2, 2)), self._worst
        return specialised(fill_batch_margins, self._tables, *types)

    def _judge_batch(
        self, batch: CaseBatch, water: Water | None, duration: int = 0
    ) -> tuple[Floats, Floats, Ints]:
        """For each case: its margins, the least of them, and the demands that are cut off.

        It also lowers the worst margins to them. `water` is needed if the share served is limited.
        """
        count = len(batch.seconds)
        margins, least = np.empty((count, len(self._checks))), np.empty(count)
        if self.own_terms.limits:
            solved = solved_rows(batch.states, batch.diameters, batch.seconds)
            self.own_terms.fill_values(solved, margins)
        if water and self._limits_served:
            margins[:, -1] = water.share_served
        self._fill_batch_margins(self._tables, batch, duration, margins, least)
        if self._connectivity is None:
            return margins, least, np.zeros(count, np.int64)
        cut_off = self._connectivity.count_in_rows(batch.devices, batch.demands, batch.states)
        return margins, least, cut_off


class OneCase(LoadingJudge):
    """Judges a loading that is a single steady state."""

    def __init__(self, compiled: CompiledProblem, position: int, solver: PreparedSolver) -> None:
        super().__init__(compiled, position)
        self._solver = solver
        self._none_left_out = np.zeros(self._system.graph.junction_count, bool)

    def solve(
        self,
        pipework: Pipework,
        start: State | None,
        margins: Floats,
        watch: Watch | None,
        check: Check | None,
        extent: Extent,
    ) -> LoadingResult:
        system, state = self._system, self._solver.solve(pipework, start)
        if self.own_terms.limits:
            solved = solved_rows(as_row(state), pipework.diameters[None])
            self.own_terms.fill_values(solved, margins[None])
        if extent.with_water or self._limits_served:
            water = self.meter_one(state)
            if self._limits_served:
                margins[-1] = water.share_served[0]
        flows, heads, status = state
        least, missed = fill_margins(
            self._checks, system.links, flows, heads, status, pipework.diameters, margins
        )
        cut_off_count = (
            self._connectivity.count_cut_off_demands(system, state) if self._connectivity else 0
        )
        running = FREE if self._costs.is_free else self._costs.of_state(pipework, state)
        if watch:
            watch(
                Case(
                    self._position, "", system, pipework, state, margins, self._none_left_out, 0, -1
                )
            )
        return LoadingResult(state, least, missed, cut_off_count, running)

    @property
    def has_lanes(self) -> bool:
        """Whether its solver can solve many states at once. Tariffs are billed one by one."""
        return not self._costs.is_billed and has_lanes(self._solver)

    def solve_many(
        self, pipework: Pipework, start: State | None, check: Check | None
    ) -> JudgedRows:
        system, count = self._system, len(pipework.diameters)
        demands = np.broadcast_to(system.demands, (count, len(system.demands)))
        if start is not None:
            start = start._replace(flows=np.broadcast_to(start.flows, pipework.diameters.shape))
        states, is_solved = solve_many(self._solver, system, pipework, demands, start)
        for part in states:
            part[~is_solved] = 0
        states.heads[~is_solved] = math.nan
        batch = steady_batch(system, states, pipework.diameters, demands)
        water = self.meter.read(states.flows, demands) if self._limits_served else None
        margins, least, cut_off = self._judge_batch(batch, water)
        running = self._costs.rates(states, pipework.diameters)
        return JudgedRows(states, margins, least, running, is_solved & (cut_off == 0))

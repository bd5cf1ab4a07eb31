"""Solves one loading, of a single case or of many, and finds its margins and running costs."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from netopt.arrays import Floats
from netopt.cases.case import SolvedCase
from netopt.cases.loading_cases import cases_of
from netopt.cases.solver_adapter import copy_of_system
from netopt.hydraulics.compiling import specialised
from netopt.hydraulics.connectivity import Connectivity
from netopt.hydraulics.solver_contract import HydraulicSolver, PreparedSolver, as_state
from netopt.hydraulics.system import Pipework, State, System
from netopt.judging.compiled_problem import CompiledProblem
from netopt.judging.constraint_table import Limit, while_drawing
from netopt.judging.margins import fill_margins, fold_margins, running_terms
from netopt.judging.pump_meter import PumpMeter, PumpStarts
from netopt.judging.solution import ROUNDING, Case
from netopt.model.schedule import DAY, HOUR, step_count

Watch: TypeAlias = Callable[[Case], object]
# Called now and then during a long solve, which it may end by raising.
Check: TypeAlias = Callable[[], object]
CASES_PER_CHECK = 16
# The tightest case's state, the least margin, the shortfall, the number of demands that are cut
# off, and the two running costs.
LoadingResult: TypeAlias = tuple[State, float, float, int, float, float]


class Extent(NamedTuple):
    """How much of a sustained loading to simulate.

    It ends after so many `hours` or, with `until_miss`, with the first day that has a violation.
    """

    hours: float = math.inf
    until_miss: bool = False


WHOLE = Extent()
UNTIL_MISS = Extent(until_miss=True)

# Only its types matter, for specialising kernels.
_BLANK = State(np.empty(0), np.empty(0), np.empty(0, np.int8))


def _can_cut_off_demand(system: System) -> bool:
    """Whether some junction depends for its supply on links that may be closed."""
    links = system.links
    sure = system.is_pipe & ~system.graph.reserve.any(axis=1)
    sure &= ~(links["shut"] | links["no_forward"] | links["no_backward"])
    sure[system.controls["link"]] = False
    return bool(system.graph.cut_off(sure).any())


class LoadingJudge:
    """Base class that solves one loading and finds its margins.

    `rows` are its rows of checks. `steps_left_out` counts the regular time steps that the last
    solve did not reach, because it ended at a violation.
    """

    def __init__(self, compiled: CompiledProblem, position: int) -> None:
        problem = compiled.problem
        self.rows = compiled.rows_of(position)
        self._position = position
        self._system = compiled.systems[position]
        self._checks = compiled.checks[self.rows].copy()
        self._loading = loading = problem.loadings[position]
        may_cut_off = loading.hours or loading.outages or _can_cut_off_demand(self._system)
        waived = problem.limits_in(loading).may_be_cut_off
        self._connectivity = Connectivity(self._system, waived) if may_cut_off else None
        self.steps_left_out = 0
        weight = compiled.loading_weights[position]
        self._weights = (weight * problem.objective.head_loss, weight * problem.objective.pumping)
        self._has_running_costs = any(self._weights)
        is_billed = weight and problem.objective.tariffs
        self._meter = PumpMeter(problem, loading, self._system) if is_billed else None
        self._weight = weight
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
        """Solve the loading, from a cold start if there is no `start`, and fill in `margins`."""
        raise NotImplementedError

    def set_rated_heads(self, heads: Floats) -> None:
        """Take the heads that a design's pressure ratings allow. Their rows come first."""
        self._checks["bound"][: len(heads)] = heads

    def _running_costs(self, state: State) -> tuple[float, float]:
        lost, lifted = running_terms(self._system.links, *state)
        return self._weights[0] * lost, self._weights[1] * lifted


class OneCase(LoadingJudge):
    """Judges a loading that is a single steady state."""

    def __init__(self, compiled: CompiledProblem, position: int, solver: PreparedSolver) -> None:
        super().__init__(compiled, position)
        self._solver = solver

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
        if start is None:
            state = as_state(state, system)
        flows, heads, status = state
        least, missed = fill_margins(
            self._checks, system.links, flows, heads, status, pipework.diameters, margins
        )
        cut_off_count = (
            self._connectivity.count_cut_off_demands(system, state) if self._connectivity else 0
        )
        lost, lifted = self._running_costs(state) if self._has_running_costs else (0.0, 0.0)
        if self._meter:
            self._meter.add(system, state, 0)
            lifted += self._weight * self._meter.bill()
        if watch:
            watch(
                Case(
                    self._position, "", system, pipework, state, margins, self._none_left_out, 0, -1
                )
            )
        return state, least, missed, cut_off_count, lost, lifted


class ManyCases(LoadingJudge):
    """Judges a loading of many cases: time steps, fires or outages.

    Each margin is the worst over the cases. A period's running costs are their mean in time.
    """

    def __init__(self, compiled: CompiledProblem, position: int, solver: HydraulicSolver) -> None:
        super().__init__(compiled, position)
        problem, system, loading = compiled.problem, self._system, self._loading
        self._cases = cases_of(problem, loading, system, solver)
        self._margins, self._worst = np.zeros((2, len(self._checks)))
        self._most_starts = self._checks["bound"][self._checks["limit"] == Limit.MAX_PUMP_STARTS]
        self._starts = PumpStarts(system) if len(self._most_starts) else None
        self._times: list[int] = []
        self._rates: list[tuple[float, float]] = []
        self._follows_time = bool(self._starts or self._meter or self._has_running_costs)
        drawing = while_drawing(self._checks, problem.limits_in(loading), system.graph)
        drawing[: len(compiled.ratings.nodes) if compiled.ratings else 0] = False
        self._arrays = (self._checks, system.links, drawing, self._margins, self._worst)
        self._fold = specialised(
            fold_margins,
            self._arrays,
            *_BLANK,
            _BLANK.flows,
            _BLANK.flows,
            self._none_left_out,
            True,
            True,
        )

    def solve(
        self,
        pipework: Pipework,
        start: State | None,
        margins: Floats,
        watch: Watch | None,
        check: Check | None,
        extent: Extent,
    ) -> LoadingResult:
        cases, connectivity, duration = self._cases, self._connectivity, self._cases.duration
        hours, until_miss = extent if self._loading.sustained else WHOLE
        self._worst[:] = math.inf
        tightest, least, cut_off_count, end = None, math.inf, 0, hours * HOUR
        self._times, self._rates = [], []
        for number, solved in enumerate(cases.solve(pipework, start is None)):
            system, case_pipework, state, left_out, seconds, _ = solved
            if check and not (number + 1) % CASES_PER_CHECK:
                check()
            flows, heads, status = state
            own = self._fold(
                self._arrays,
                flows,
                heads,
                status,
                case_pipework.diameters,
                system.demands,
                left_out,
                not number,
                seconds >= duration,
            )
            if math.isnan(own):
                return state, own, own, 0, 0.0, 0.0
            if self._follows_time:
                own = min(own, self._note_step(system, state, seconds))
            if own < least or tightest is None:
                tightest, least = state, own
            cut_off = connectivity.count_cut_off_demands(system, state) if connectivity else 0
            cut_off_count = max(cut_off_count, cut_off)
            if watch:
                watch(self._case(number, solved))
            if until_miss and (least < -ROUNDING or cut_off_count):
                end = min(end, max(math.ceil(seconds / DAY), 1) * DAY)
            if seconds >= end:
                break
        assert tightest is not None
        margins[:] = self._worst
        missed = -float(np.minimum(margins, 0).sum())
        if until_miss:  # a design that fails later ranks better
            missed /= self._share_solved(seconds, min(hours * HOUR, duration))
        return tightest, least, missed, cut_off_count, *self._mean_running_costs()

    def _note_step(self, system: System, state: State, seconds: int) -> float:
        """Record a step's running costs and pump starts. Return the least margin of the starts."""
        if self._has_running_costs:
            self._times.append(seconds)
            self._rates.append(self._running_costs(state))
        if self._meter:
            self._meter.add(system, state, seconds)
        if self._starts is None:
            return math.inf
        self._starts.add(state, seconds)
        if not seconds:
            return math.inf
        # The limits on starts are a loading's last rows.
        spare, rows = self._most_starts - self._starts.today, slice(-len(self._most_starts), None)
        self._margins[rows] = spare
        np.minimum(self._worst[rows], spare, out=self._worst[rows])
        return float(min(spare.tolist()))

    def _mean_running_costs(self) -> tuple[float, float]:
        """The costs of head loss and of pumping, as means over the steps that were solved."""
        times, lost, lifted = self._times, 0.0, 0.0
        if len(times) > 1:
            lost, lifted = (np.diff(times) @ self._rates[:-1] / times[-1]).tolist()
        return lost, lifted + (self._weight * self._meter.bill() if self._meter else 0.0)

    def _share_solved(self, seconds: int, planned: float) -> float:
        """Count the steps left out by ending at this time, and return the share that was solved."""
        schedule = self._system.network.schedule
        wanted, solved = (step_count(schedule, time / HOUR) for time in (planned, seconds))
        self.steps_left_out = max(wanted - solved, 0)
        return min(solved / wanted, 1.0)

    def _case(self, number: int, solved: SolvedCase) -> Case:
        """The solved case as a `Case`, which the next one does not overwrite."""
        system, pipework, state, left_out, seconds, trigger = solved
        name, margins = self._cases.name(number, seconds), self._margins.copy()
        own = copy_of_system(system)
        return Case(self._position, name, own, pipework, state, margins, left_out, seconds, trigger)

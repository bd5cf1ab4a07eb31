"""What the judges of all loadings share, and the judge of a loading that is a single case."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.cases.case import CaseBatch, steady_batch
from netopt.hydraulics.compiling import specialised
from netopt.hydraulics.connectivity import Connectivity
from netopt.hydraulics.solver_contract import (
    PreparedSolver,
    as_state,
    blank_states,
    has_lanes,
    solve_many,
)
from netopt.hydraulics.system import Pipework, State, System, as_row
from netopt.judging.compiled_problem import CompiledProblem
from netopt.judging.margins import fill_batch_margins, fill_margins, fill_running_terms
from netopt.judging.pump_meter import PumpMeter
from netopt.judging.solution import Case

Watch: TypeAlias = Callable[[Case], object]
# Called now and then during a long solve, which it may end by raising.
Check: TypeAlias = Callable[[], object]
# The tightest case's state, the least margin, the shortfall, the number of demands that are cut
# off, and the two running costs.
LoadingResult: TypeAlias = tuple[State, float, float, int, float, float]


class JudgedRows(NamedTuple):
    """One loading's results for many designs. A row has a meaning only if it `is_valid`.

    `running` has the costs of head loss and of pumping. A row in which a demand is cut off is not
    valid.
    """

    states: State
    margins: Floats
    least: Floats
    running: Floats
    is_valid: Bools


class Extent(NamedTuple):
    """How much of a sustained loading to simulate.

    It ends after so many `hours` or, with `until_miss`, with the first day that has a violation.
    """

    hours: float = math.inf
    until_miss: bool = False


WHOLE = Extent()
UNTIL_MISS = Extent(until_miss=True)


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
        self._while_drawing = np.zeros(len(self._checks), bool)
        self._worst = np.zeros(len(self._checks))
        self._arrays = self._checks, self._system.links, self._while_drawing, self._worst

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

    def _running_costs(self, states: State) -> Floats:
        """For each row of the states, the costs of head loss and of pumping."""
        terms = np.empty((len(states.flows), 2))
        fill_running_terms(self._system.links, states, terms)
        return terms * self._weights

    @cached_property
    def _fill_batch_margins(self) -> Callable[..., None]:
        system = self._system
        table = np.broadcast_to(0.0, (2, 2))
        batch = steady_batch(system, blank_states(system, 2), table, table)
        batch = batch._replace(devices=np.broadcast_to(system.links[:1], (2, 2)))
        types = batch, 0, np.empty((2, 2)), self._worst
        return specialised(fill_batch_margins, self._arrays, *types)

    def _judge_batch(self, batch: CaseBatch, duration: int = 0) -> tuple[Floats, Floats, Ints]:
        """For each case: its margins, the least of them, and the demands that are cut off.

        It also lowers the worst margins to them.
        """
        count = len(batch.seconds)
        margins, least = np.empty((count, len(self._checks))), np.empty(count)
        self._fill_batch_margins(self._arrays, batch, duration, margins, least)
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
        if start is None:
            state = as_state(state, system)
        flows, heads, status = state
        least, missed = fill_margins(
            self._checks, system.links, flows, heads, status, pipework.diameters, margins
        )
        cut_off_count = (
            self._connectivity.count_cut_off_demands(system, state) if self._connectivity else 0
        )
        lost = lifted = 0.0
        if self._has_running_costs:
            ((lost, lifted),) = self._running_costs(as_row(state)).tolist()
        if self._meter:
            self._meter.add_one(system, state, 0)
            lifted += self._weight * self._meter.bill()
        if watch:
            watch(
                Case(
                    self._position, "", system, pipework, state, margins, self._none_left_out, 0, -1
                )
            )
        return state, least, missed, cut_off_count, lost, lifted

    @property
    def has_lanes(self) -> bool:
        """Whether its solver can solve many states at once. Tariffs are billed one by one."""
        return self._meter is None and has_lanes(self._solver)

    def solve_many(self, pipework: Pipework, start: State | None) -> JudgedRows:
        """Solve and judge each row of the pipework, from a cold start or from one warm start."""
        system, count = self._system, len(pipework.diameters)
        demands = np.broadcast_to(system.demands, (count, len(system.demands)))
        if start is not None:
            start = start._replace(flows=np.broadcast_to(start.flows, pipework.diameters.shape))
        states, is_solved = solve_many(self._solver, system, pipework, demands, start)
        for part in states:
            part[~is_solved] = 0
        batch = steady_batch(system, states, pipework.diameters, demands)
        margins, least, cut_off = self._judge_batch(batch)
        running = self._running_costs(states) if self._has_running_costs else np.zeros((count, 2))
        return JudgedRows(states, margins, least, running, is_solved & (cut_off == 0))

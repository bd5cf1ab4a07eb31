"""Solves the cases of a fire or outage loading: one hydrant, or one closed pipe, at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from netopt.arrays import Bools, Floats
from netopt.errors import SolveError
from netopt.evaluation.cases.case import (
    FEW_ROWS,
    MOST_WARM_START_BYTES,
    CaseBatch,
    Described,
    rows_per_batch,
    steady_batch,
    with_arrays,
)
from netopt.evaluation.cases.solver_adapter import SolverAdapter
from netopt.hydraulics.connectivity import Connectivity
from netopt.hydraulics.solver_calls import blank_states
from netopt.hydraulics.system import Pipework, State, System
from netopt.interfaces.solver import HydraulicSolver

# In cases times links. Less takes under a millisecond, which is not worth compiling the lanes for.
_LEAST_WORK_FOR_LANES = 2000


class _SteadyCases(ABC):
    """Base class of fires and outages: separate steady states, solved in lanes where possible.

    A warm start is the usual state, without any fire or outage, plus the change of the flows that
    the case made in the last design.
    """

    duration = 0
    closes_pipes = False

    def __init__(self, system: System, solver: HydraulicSolver, names: Sequence[str]) -> None:
        self._system, self._names = system, names
        self._adapter = SolverAdapter(solver, system)
        is_large = len(names) * len(system.links) >= _LEAST_WORK_FOR_LANES
        self._in_lanes = is_large and self._adapter.has_lanes
        self._rows = rows_per_batch(system) if self._in_lanes else FEW_ROWS
        self._usual_state: State | None = None
        self._changes: dict[int, Floats] = {}
        self._latest = slice(0)

    @abstractmethod
    def _tables(self, cases: slice, pipework: Pipework) -> tuple[Floats, Floats, Bools | None]:
        """The diameters, the demands and the junctions left out, with a row for each case."""

    def _drawing(self, demands: Floats) -> System:
        return with_arrays(self._system, demands, self._system.fixed_heads, self._system.links)

    def _solve_usual(self, pipework: Pipework) -> State | None:
        """Solve the loading without any fire or outage. None if that fails."""
        earlier, self._usual_state = self._usual_state, None
        with suppress(SolveError):
            self._usual_state = self._adapter.solve(self._system, pipework, earlier)
        return self._usual_state

    def solve(self, pipework: Pipework, cold: bool, end: float) -> Iterator[CaseBatch]:
        usual = None if cold else self._solve_usual(pipework)
        for first in range(0, len(self._names), self._rows):
            self._latest = cases = slice(first, first + self._rows)
            diameters, demands, left_out = self._tables(cases, pipework)
            many = Pipework(diameters, np.broadcast_to(pipework.roughness, diameters.shape))
            if usual is None:
                states = self._solve_rows(many, demands, None)
            else:
                flows = np.broadcast_to(
                    usual.flows + self._changes.get(first, 0.0), diameters.shape
                )
                states = self._solve_rows(many, demands, usual._replace(flows=flows))
                if (first + len(flows)) * usual.flows.nbytes <= MOST_WARM_START_BYTES:
                    self._changes[first] = states.flows - usual.flows
            yield steady_batch(self._system, states, diameters, demands, left_out)

    def _solve_rows(self, pipework: Pipework, demands: Floats, start: State | None) -> State:
        """Solve the latest batch: in lanes, and then one by one the cases that are left."""
        count = len(demands)
        if self._in_lanes:
            states, is_solved = self._adapter.solve_many(pipework, demands, start)
        else:
            states, is_solved = blank_states(self._system, count), np.zeros(count, bool)
        for row in np.flatnonzero(~is_solved).tolist():
            own = Pipework(pipework.diameters[row].copy(), pipework.roughness[row].copy())
            near = start and State(start.flows[row].copy(), start.heads, start.status)
            try:
                state = self._adapter.solve(self._drawing(demands[row]), own, near)
            except SolveError as failure:
                raise SolveError(f"{failure} ({self._names[self._latest][row]})") from None
            states.flows[row], states.heads[row], states.status[row] = state
        return states

    def describe(self, batch: CaseBatch, pipework: Pipework) -> Iterator[Described]:
        rows = zip(self._names[self._latest], batch.diameters, batch.demands, strict=True)
        for name, diameters, demands in rows:
            own = Pipework(diameters.copy(), pipework.roughness) if self.closes_pipes else pipework
            yield name, self._drawing(demands.copy()), own


class Fires(_SteadyCases):
    """The fire cases of a loading: each adds a fire flow to the demand at one hydrant."""

    def __init__(self, system: System, solver: HydraulicSolver, flows: Mapping[str, float]) -> None:
        super().__init__(system, solver, [f"fire at {name}" for name in flows])
        nodes = {name: i for i, name in enumerate(system.graph.node_ids)}
        self._hydrants = np.array([nodes[name] for name in flows], np.int64)
        self._flows = np.array(list(flows.values()), float)

    def _tables(self, cases: slice, pipework: Pipework) -> tuple[Floats, Floats, None]:
        hydrants, diameters = self._hydrants[cases], pipework.diameters
        demands = np.tile(self._system.demands, (len(hydrants), 1))
        demands[np.arange(len(hydrants)), hydrants] += self._flows[cases]
        return np.broadcast_to(diameters, (len(hydrants), len(diameters))), demands, None


class Outages(_SteadyCases):
    """The outage cases of a loading: each takes one pipe out of service.

    That pipe gets diameter 0. Junctions that it alone joins to a source draw nothing.
    """

    closes_pipes = True

    def __init__(self, system: System, solver: HydraulicSolver, pipes: Sequence[str]) -> None:
        super().__init__(system, solver, [f"{name} out" for name in pipes])
        links = {name: k for k, name in enumerate(system.graph.link_ids)}
        self._links = np.array([links[name] for name in pipes], np.int64)
        self._connectivity = Connectivity(system)

    def _tables(self, cases: slice, pipework: Pipework) -> tuple[Floats, Floats, Bools]:
        system, links, cut_off = self._system, self._links[cases], self._connectivity.cut_off
        diameters = np.tile(pipework.diameters, (len(links), 1))
        diameters[np.arange(len(links)), links] = 0
        # Pumps and valves count as paths even when closed, so a demand behind one is a violation.
        usable = ~system.is_pipe | ((pipework.diameters > 0) & ~system.links["shut"])
        without = usable & (np.arange(len(usable)) != links[:, None])
        lost = np.array([cut_off(own) for own in without]) & ~cut_off(usable)
        demands = np.tile(system.demands, (len(links), 1))
        demands[:, : lost.shape[1]][lost] = 0
        return diameters, demands, lost

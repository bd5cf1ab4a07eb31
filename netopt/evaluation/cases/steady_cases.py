"""Solves cases that are separate steady states: fires, outages and demands in a range."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from attrs import evolve

from netopt.arrays import Floats, Ints, copy_of_records, read_only
from netopt.errors import SolveError
from netopt.evaluation.cases.case import (
    FEW_ROWS,
    MOST_WARM_START_BYTES,
    CaseBatch,
    Described,
    case_name,
    rows_per_batch,
    steady_batch,
    with_arrays,
)
from netopt.evaluation.cases.case_sets import CaseGroup
from netopt.evaluation.cases.incidents import Incidents
from netopt.evaluation.cases.solver_adapter import SolverAdapter, standalone
from netopt.hydraulics.link_record import Status
from netopt.hydraulics.solver_calls import blank_states
from netopt.hydraulics.system import Pipework, State, System
from netopt.interfaces.solver import HydraulicSolver
from netopt.model import Loading

# In cases times links. Less takes under a millisecond, which is not worth compiling the lanes for.
_LEAST_WORK_FOR_LANES = 2000


def _without(system: System, pump: int) -> System:
    """The system with this pump shut, and with no control that could start it."""
    links = copy_of_records(system.links)
    links["shut"][pump], links["status"][pump] = True, Status.CLOSED
    controls = system.controls[system.controls["link"] != pump]
    return evolve(system, links=read_only(links), controls=controls)


def _demands_at(system: System, loading: Loading, multiplier: float) -> Floats:
    own, demands = evolve(loading, demand_multiplier=multiplier), system.demands.copy()
    junctions = system.network.junctions
    demands[: len(junctions)] = [own.demand(j.id, j.demand) for j in junctions]
    return demands


class SteadyCases:
    """Solves each incident of a loading alone, in lanes where possible.

    A warm start is the usual state, without any incident, plus the change of the flows that the
    case made in the last design.
    """

    duration = 0

    def __init__(
        self, system: System, solver: HydraulicSolver, loading: Loading, incidents: Incidents
    ) -> None:
        self._first = self._system = system
        self._solver, self._loading, self._incidents = solver, loading, incidents
        self._adapter = SolverAdapter(solver, system)
        self._without_pump: dict[int, SolverAdapter] = {}
        self._has_pumps, count = bool((incidents.pumps >= 0).any()), len(incidents.names)
        is_large = count > 1 and count * len(system.links) >= _LEAST_WORK_FOR_LANES
        self._in_lanes = is_large and self._adapter.has_lanes
        self._rows = rows_per_batch(system) if self._in_lanes else FEW_ROWS
        self._usual_state: State | None = None
        self._changes: dict[bytes, Floats] = {}
        self._all_places = self._latest = np.arange(count)
        self._multiplier: float | None = None
        self._when = ""

    def split(
        self, groups: Sequence[CaseGroup], pipework: Pipework, cold: bool
    ) -> Iterator[CaseGroup]:
        for group in groups:
            self._system = self._first
            if group.multiplier is not None:
                self._system = self._drawing(
                    _demands_at(self._first, self._loading, group.multiplier)
                )
            yield group

    def _drawing(self, demands: Floats) -> System:
        return with_arrays(self._system, demands, self._system.fixed_heads, self._system.links)

    def _usual(self, pipework: Pipework, cold: bool) -> State | None:
        """The state without any incident, to start from. None for a cold start."""
        if cold:
            return None
        earlier, self._usual_state = self._usual_state, None
        with suppress(SolveError):
            self._usual_state = self._adapter.solve(self._system, pipework, earlier)
        return self._usual_state

    def solve(
        self, group: CaseGroup, pipework: Pipework, cold: bool, end: float
    ) -> Iterator[CaseBatch]:
        usual, self._multiplier = self._usual(pipework, cold), group.multiplier
        places = self._all_places if group.places is None else np.array(group.places)
        remembers = not cold and len(places) * pipework.diameters.nbytes <= MOST_WARM_START_BYTES
        for first in range(0, len(places), self._rows):
            self._latest = own = places[first : first + self._rows]
            diameters, demands, left_out = self._incidents.changed(own, self._system, pipework)
            many = Pipework(diameters, np.broadcast_to(pipework.roughness, diameters.shape))
            if usual is None:
                states = self._solve_rows(many, demands, None)
            else:
                changes = 0.0 if cold else self._changes.get(own.tobytes(), 0.0)
                flows = np.broadcast_to(usual.flows + changes, diameters.shape)
                states = self._solve_rows(many, demands, usual._replace(flows=flows))
                if remembers:
                    self._remember(own, states.flows - usual.flows)
            yield steady_batch(self._system, states, diameters, demands, left_out)

    def _remember(self, places: Ints, changes: Floats) -> None:
        self._changes.pop(key := places.tobytes(), None)
        self._changes[key] = changes
        if (len(self._changes) - 1) * self._rows * changes[0].nbytes > MOST_WARM_START_BYTES:
            del self._changes[next(iter(self._changes))]

    def _solve_rows(self, pipework: Pipework, demands: Floats, start: State | None) -> State:
        """Solve the latest batch: in lanes, and then one by one the cases that are left."""
        count, pumps = len(demands), self._incidents.pumps[self._latest]
        if self._in_lanes:
            states, is_solved = self._adapter.solve_many(self._system, pipework, demands, start)
        else:
            states, is_solved = blank_states(self._system, count), np.zeros(count, bool)
        for row in np.flatnonzero(~is_solved | (pumps >= 0)).tolist():
            own = Pipework(pipework.diameters[row].copy(), pipework.roughness[row].copy())
            near = start and State(start.flows[row].copy(), start.heads, start.status)
            try:
                state = self._solve_one(self._drawing(demands[row]), own, near, int(pumps[row]))
            except SolveError as failure:
                raise SolveError(f"{failure} ({self._name(row)})") from None
            states.flows[row], states.heads[row], states.status[row] = state
        return states

    def _solve_one(
        self, system: System, pipework: Pipework, near: State | None, pump: int
    ) -> State:
        if pump < 0:
            return self._adapter.solve(system, pipework, near)
        if pump not in self._without_pump:
            first = standalone(_without(self._first, pump))
            self._without_pump[pump] = SolverAdapter(self._solver, first)
        return self._without_pump[pump].solve(_without(system, pump), pipework, None)

    def places(self, batch: CaseBatch) -> Ints:
        return self._latest

    def demands_left_out(self, batch: CaseBatch) -> Floats | float:
        asked = np.maximum(self._system.demands[: batch.left_out.shape[1]], 0)
        return np.asarray(batch.left_out @ asked, float)

    def _name(self, row: int) -> str:
        name: str = self._incidents.names[self._latest[row]]
        if name and not self._when and self._multiplier is None:  # the usual case, made quick
            return name
        own = case_name(name, self._when, multiplier=self._multiplier)
        return own or case_name(multiplier=self._loading.demand_multiplier)

    def describe(self, batch: CaseBatch, row: int, pipework: Pipework) -> Described:
        system = self._drawing(batch.demands[row].copy())
        if self._has_pumps and (pump := self._incidents.pumps[self._latest[row]]) >= 0:
            system = _without(system, pump)
        elif self._incidents.closes_pipes:
            pipework = Pipework(batch.diameters[row].copy(), pipework.roughness)
        return self._name(row), system, pipework

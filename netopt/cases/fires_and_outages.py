"""Solves the cases of a fire or outage loading: one hydrant, or one closed pipe, at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
from attrs import evolve

from netopt.arrays import Bools, Floats
from netopt.cases.case import FEW_ROWS, CaseBatch, Described, rows_per_batch, steady_batch
from netopt.cases.solver_adapter import SolverAdapter
from netopt.errors import SolveError
from netopt.hydraulics.connectivity import Connectivity
from netopt.hydraulics.solver_contract import HydraulicSolver
from netopt.hydraulics.system import Pipework, State, System


class _SteadyCases(ABC):
    """Base class of fires and outages: separate steady states, solved in lanes where possible.

    A warm start is the state of the loading without any fire or outage.
    """

    duration = 0

    def __init__(self, system: System, solver: HydraulicSolver, names: Sequence[str]) -> None:
        self._system, self._names = system, names
        self._adapter = SolverAdapter(solver, system)
        self._rows = rows_per_batch(system) if self._adapter.has_lanes else FEW_ROWS
        self._usual_state: State | None = None
        self._latest = slice(0)

    @abstractmethod
    def _tables(self, cases: slice, pipework: Pipework) -> tuple[Floats, Floats, Bools | None]:
        """The diameters, the demands and the junctions left out, with a row for each case."""

    def _warm_start(self, pipework: Pipework) -> State | None:
        earlier, self._usual_state = self._usual_state, None
        with suppress(SolveError):
            self._usual_state = self._adapter.solve(self._system, pipework, earlier)
        return self._usual_state

    def solve(self, pipework: Pipework, cold: bool, end: float) -> Iterator[CaseBatch]:
        start = None if cold else self._warm_start(pipework)
        for first in range(0, len(self._names), self._rows):
            self._latest = cases = slice(first, first + self._rows)
            diameters, demands, left_out = self._tables(cases, pipework)
            roughness = np.broadcast_to(pipework.roughness, diameters.shape)
            many = Pipework(diameters, roughness)
            states, is_solved = self._adapter.solve_many(many, demands, start)
            for row in np.flatnonzero(~is_solved).tolist():
                system = evolve(self._system, demands=demands[row])
                try:
                    own = Pipework(diameters[row].copy(), pipework.roughness)
                    state = self._adapter.solve(system, own, start)
                except SolveError as failure:
                    raise SolveError(f"{failure} ({self._names[first + row]})") from None
                states.flows[row], states.heads[row], states.status[row] = state
            yield steady_batch(self._system, states, diameters, demands, left_out)

    def describe(self, batch: CaseBatch, pipework: Pipework) -> Iterator[Described]:
        is_shared = batch.diameters.strides[0] == 0
        rows = zip(self._names[self._latest], batch.diameters, batch.demands, strict=True)
        for name, diameters, demands in rows:
            own = pipework if is_shared else Pipework(diameters.copy(), pipework.roughness)
            yield name, evolve(self._system, demands=demands.copy()), own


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

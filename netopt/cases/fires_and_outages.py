"""Solves the cases of a fire or outage loading: one hydrant, or one closed pipe, at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from attrs import evolve

from netopt.cases.case import SolvedCase
from netopt.cases.solver_adapter import SolverAdapter
from netopt.cases.warm_starts import WarmStarts
from netopt.errors import SolveError
from netopt.hydraulics.connectivity import Connectivity
from netopt.hydraulics.solver_contract import HydraulicSolver
from netopt.hydraulics.system import Pipework, State, System


class _SteadyCases(ABC):
    """Base class of fires and outages: separate steady states, each with a warm start."""

    duration = 0

    def __init__(
        self, system: System, solver: HydraulicSolver, count: int, *, similar: bool
    ) -> None:
        self._system = system
        self._adapter = SolverAdapter(solver, system)
        self._starts = WarmStarts(system, count, similar=similar)

    @abstractmethod
    def name(self, number: int, seconds: int = 0) -> str: ...

    def _solved(
        self, number: int, system: System, pipework: Pipework, previous: State | None, cold: bool
    ) -> State:
        start = None if cold else self._starts.start(number, previous)
        try:
            state = self._adapter.solve(system, pipework, start)
        except SolveError as failure:
            raise SolveError(f"{failure} ({self.name(number)})") from None
        self._starts.keep(number, state)
        return state


class Fires(_SteadyCases):
    """The fire cases of a loading: each adds a fire flow to the demand at one hydrant."""

    def __init__(self, system: System, solver: HydraulicSolver, flows: Mapping[str, float]) -> None:
        super().__init__(system, solver, len(flows), similar=True)
        nodes = {name: i for i, name in enumerate(system.graph.node_ids)}
        self._fires = [
            (nodes[name], float(system.demands[nodes[name]]), q) for name, q in flows.items()
        ]
        self._none_left_out = np.zeros(system.graph.junction_count, bool)

    def name(self, number: int, seconds: int = 0) -> str:
        return f"fire at {self._system.graph.node_ids[self._fires[number][0]]}"

    def solve(self, pipework: Pipework, cold: bool) -> Iterator[SolvedCase]:
        demands, state = self._system.demands.copy(), None
        system = evolve(self._system, demands=demands)
        for number, (node, usual, flow) in enumerate(self._fires):
            demands[node] = usual + flow
            state = self._solved(number, system, pipework, state, cold)
            yield system, pipework, state, self._none_left_out, 0, -1
            demands[node] = usual


class Outages(_SteadyCases):
    """The outage cases of a loading: each takes one pipe out of service.

    That pipe gets diameter 0. Junctions that it alone joins to a source draw nothing.
    """

    def __init__(self, system: System, solver: HydraulicSolver, pipes: Sequence[str]) -> None:
        super().__init__(system, solver, len(pipes), similar=False)
        links = {name: k for k, name in enumerate(system.graph.link_ids)}
        self._links = [links[name] for name in pipes]
        self._connectivity = Connectivity(system)

    def name(self, number: int, seconds: int = 0) -> str:
        return f"{self._system.graph.link_ids[self._links[number]]} out"

    def solve(self, pipework: Pipework, cold: bool) -> Iterator[SolvedCase]:
        base, state = self._system, None
        system = evolve(base, demands=base.demands.copy())
        demands = system.demands[: base.graph.junction_count]
        # Pumps and valves count as paths even when closed, so a demand behind one is a violation.
        usable = ~base.is_pipe | ((pipework.diameters > 0) & ~base.links["shut"])
        reached = ~self._connectivity.cut_off(usable)
        for number, link in enumerate(self._links):
            was_usable, usable[link] = usable[link], False
            lost = self._connectivity.cut_off(usable) & reached
            usable[link] = was_usable
            demands[:] = base.demands[: len(lost)]
            demands[lost] = 0
            broken = Pipework(pipework.diameters.copy(), pipework.roughness)
            broken.diameters[link] = 0
            state = self._solved(number, system, broken, state, cold)
            yield system, broken, state, lost, 0, -1

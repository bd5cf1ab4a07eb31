"""Prepares a solver for each loading, or shares one among loadings where there are many."""

from attrs import frozen

from netopt.evaluation.cases.solver_adapter import SolverAdapter
from netopt.hydraulics.solver_calls import prepared
from netopt.hydraulics.system import Pipework, State, System
from netopt.interfaces.solver import HydraulicSolver, PreparedSolver

# A solver of its own re-solves a loading fastest, but takes milliseconds and memory to set up.
_MOST_OWN_SOLVERS = 32


@frozen
class _Shared:
    """A prepared solver for one loading, which uses a solver that other loadings share."""

    adapter: SolverAdapter
    system: System

    def solve(self, pipework: Pipework, start: State | None = None) -> State:
        return self.adapter.solve(self.system, pipework, start)


class SolverPool:
    """Gives the prepared solvers for the loadings of one problem."""

    def __init__(self, solver: HydraulicSolver) -> None:
        self._solver = solver
        self._own = 0
        self._shared: dict[bytes, SolverAdapter] = {}

    def solver_for(self, system: System) -> PreparedSolver:
        if self._own < _MOST_OWN_SOLVERS:
            self._own += 1
            return prepared(self._solver, system)
        # A prepared solver keeps its tree and its pressure controls, which depend on closed links.
        closed = system.links["shut"].tobytes() + system.controls["link"].tobytes()
        if closed not in self._shared:
            self._shared[closed] = SolverAdapter(self._solver, system)
        return _Shared(self._shared[closed], system)

"""The contract of a hydraulic solver, and the re-solving form that the core makes of any one."""

from typing import Protocol

import numpy as np
from attrs import frozen

from netopt.errors import PluginError
from netopt.hydraulics.system import Pipework, State, System


class HydraulicSolver(Protocol):
    """Finds flows and heads. It may also have these methods:

    - `prepare(system)`, which gives a `PreparedSolver`;
    - `rejects(system)`, which says why it cannot take the system, or gives None;
    - `effort(system)`, an estimate of the microseconds that a re-solve takes. Where no solver
      is named, the least wins, and the others are tried where it fails. A solver without it is
      used only by name.
    """

    def solve(self, system: System, pipework: Pipework) -> State:
        """The solved state. Raises `SolveError` if it does not converge."""


class PreparedSolver(Protocol):
    """A solver's work on one system, kept from solve to solve.

    It may also have `adjust(system)`, to go on with a system that differs only in `demands`,
    `fixed_heads`, and the links' `shut`, `setting`, `no_forward` and `no_backward`. The same
    system may come again with the first two rewritten, and a start may then be any nearby state.
    """

    def solve(self, pipework: Pipework, start: State | None = None) -> State:
        """Solve from cold, or from any state that it gave before: an older one undoes changes."""


@frozen
class _AlwaysCold:
    solver: HydraulicSolver
    system: System

    def solve(self, pipework: Pipework, start: State | None = None) -> State:
        return as_state(self.solver.solve(self.system, pipework), self.system)


def as_state(state: State, system: System) -> State:
    """The state in the exact form that compiled code reads without checking."""
    graph = system.graph
    shapes = [(graph.link_count,), (graph.node_count,), (graph.link_count,)]
    if not isinstance(state, State) or [np.shape(part) for part in state] != shapes:
        cause = "a solver must return a State: a flow and a status per link, and a head per node"
        raise PluginError(cause)
    flows, heads, status = state
    return State(np.array(flows, float), np.array(heads, float), np.array(status, np.int8))


def prepared(solver: HydraulicSolver, system: System) -> PreparedSolver:
    prepare = getattr(solver, "prepare", None)
    return _AlwaysCold(solver, system) if prepare is None else prepare(system)

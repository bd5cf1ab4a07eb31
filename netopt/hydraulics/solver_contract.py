"""The protocols that a hydraulic solver implements, and helpers to call any solver."""

from typing import Protocol

import numpy as np
from attrs import frozen

from netopt.errors import PluginError
from netopt.hydraulics.system import Pipework, State, System


class HydraulicSolver(Protocol):
    """The protocol of the `solver` stage, which finds a network's steady flows and heads.

    A solver may also have these methods:

    - `prepare(system)` returns a `PreparedSolver`. Without it, every solve is a cold start.
    - `rejects(system)` returns the reason why it cannot take the system, or None.
    - `effort(system)` estimates the microseconds that a warm start takes. Where no solver is named,
      the one with the least is used, and the others are tried where it fails. A solver without it
      is used only by name.
    """

    def solve(self, system: System, pipework: Pipework) -> State:
        """Solve one steady state from a cold start.

        Parameters
        ----------
        system
            The network under one loading.
        pipework
            The diameter and roughness of every link.

        Returns
        -------
        State
            The flows, heads and statuses. `System.state` makes one from flows alone.

        Raises
        ------
        SolveError
            If it does not converge.
        """


class PreparedSolver(Protocol):
    """The protocol of a solver that is set up for one system, to solve it many times.

    It may also have `adjust(system)`, to go on with a system that differs only in `demands`,
    `fixed_heads`, and the links' `shut`, `setting`, `no_forward` and `no_backward`. The same system
    may come again with the first two overwritten, and a start may then be any nearby state. Without
    `adjust`, the solver is set up anew for each case.
    """

    def solve(self, pipework: Pipework, start: State | None = None) -> State:
        """Solve the system for this pipework, from a warm start if one is given.

        Parameters
        ----------
        pipework
            The diameter and roughness of every link.
        start
            Any state that this solver returned before, or None for a cold start. To undo a move,
            warm-start from the earlier state.

        Returns
        -------
        State
            The flows, heads and statuses. After a warm start, heads must be good to a millimetre.

        Raises
        ------
        SolveError
            If it does not converge.
        """


@frozen
class _AlwaysCold:
    """Wraps a solver that has no `prepare` as a `PreparedSolver` that ignores warm starts."""

    solver: HydraulicSolver
    system: System

    def solve(self, pipework: Pipework, start: State | None = None) -> State:
        return as_state(self.solver.solve(self.system, pipework), self.system)


def as_state(state: State, system: System) -> State:
    """Check the shapes of a solver's state, and copy it with the types that kernels need."""
    graph = system.graph
    shapes = [(graph.link_count,), (graph.node_count,), (graph.link_count,)]
    if not isinstance(state, State) or [np.shape(part) for part in state] != shapes:
        cause = "a solver must return a State: a flow and a status per link, and a head per node"
        raise PluginError(cause)
    flows, heads, status = state
    return State(np.array(flows, float), np.array(heads, float), np.array(status, np.int8))


def prepared(solver: HydraulicSolver, system: System) -> PreparedSolver:
    """The solver set up for this system, whether or not it has a `prepare` of its own."""
    prepare = getattr(solver, "prepare", None)
    return _AlwaysCold(solver, system) if prepare is None else prepare(system)

"""Calls any solver, with or without its optional methods. Checks its shapes, and names it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from attrs import frozen

from netopt.arrays import Bools, Floats
from netopt.errors import PluginError, StrategyError, blamed
from netopt.hydraulics.system import Pipework, State, System
from netopt.interfaces.solver import HydraulicSolver, PreparedSolver


@frozen
class _AlwaysCold:
    """Wraps a solver that has no `prepare` as a `PreparedSolver` that ignores warm starts."""

    solver: HydraulicSolver
    system: System

    def solve(self, pipework: Pipework, start: State | None = None) -> State:
        return as_state(self.solver.solve(self.system, pipework), self.system)


def _label(solver: object) -> str:
    return f"solver {getattr(solver, 'name', type(solver).__name__)}"


def _call(solver: object, method: Callable[..., Any], *arguments: object) -> Any:
    """Call a method that belongs to a solver. An unexpected error then names that solver."""
    try:
        return method(*arguments)
    except Exception as error:
        if named := blamed(_label(solver), error):
            raise named from error
        raise


class _Named:
    """A prepared solver whose errors name it, and not the strategy that asked for the solve."""

    def __init__(self, solver: HydraulicSolver, system: System) -> None:
        self._solver, self._system, self.label = solver, system, _label(solver)
        self._own = _call(solver, set_up, solver, system)

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._own, name)
        if member is not None and name in ("adjust", "solve_many"):
            member = partial(_call, self._solver, member)
            setattr(self, name, member)
        return member

    def solve(self, pipework: Pipework, start: State | None = None) -> State:
        try:  # not by `_call`, since every solve comes through here
            state: State = self._own.solve(pipework, start)
            return as_state(state, self._system) if start is None else state
        except Exception as error:
            if named := blamed(self.label, error):
                raise named from error
            raise


def as_state(state: State, system: System) -> State:
    """Check the shapes of a solver's state, and copy it with the types that kernels need."""
    graph = system.graph
    shapes = [(graph.link_count,), (graph.node_count,), (graph.link_count,)]
    if not isinstance(state, State) or [np.shape(part) for part in state] != shapes:
        cause = "a solver must return a State: a flow and a status per link, and a head per node"
        raise PluginError(cause)
    flows, heads, status = state
    return State(np.array(flows, float), np.array(heads, float), np.array(status, np.int8))


def blank_states(system: System, count: int) -> State:
    """Arrays for so many states of the system, one in each row."""
    links, nodes = (count, len(system.links)), (count, len(system.demands))
    return State(np.empty(links), np.empty(nodes), np.empty(links, np.int8))


def has_lanes(solver: PreparedSolver) -> bool:
    """Whether the solver can solve many states at once."""
    return getattr(solver, "solve_many", None) is not None


def solve_many(
    solver: PreparedSolver, system: System, pipework: Pipework, demands: Floats, start: State | None
) -> tuple[State, Bools]:
    """Call the solver's `solve_many`, which it must have, and check its shapes."""
    count = len(demands)
    states, is_solved = solver.solve_many(pipework, demands, start)  # type: ignore[attr-defined]
    links, nodes = (count, len(system.links)), (count, len(system.demands))
    if [np.shape(part) for part in (*states, is_solved)] != [links, nodes, links, (count,)]:
        cause = "solve_many must return a State with a row per state, and a flag per row"
        raise StrategyError(f"{getattr(solver, 'label', 'solver')}: {cause}")
    parts = zip(states, (float, float, np.int8), strict=True)
    return State(*(np.require(*part, ["C", "W"]) for part in parts)), np.array(is_solved, bool)


def solve_once(solver: HydraulicSolver, system: System, pipework: Pipework) -> State:
    """Solve from a cold start, without a prepared solver."""
    state: State = _call(solver, _AlwaysCold(solver, system).solve, pipework)
    return state


def prepared(solver: HydraulicSolver, system: System) -> PreparedSolver:
    """As `set_up`, but its errors name the solver, and the state of a cold start is checked."""
    return _Named(solver, system)


def set_up(solver: HydraulicSolver, system: System) -> PreparedSolver:
    """The solver set up for this system, whether or not it has a `prepare` of its own."""
    prepare = getattr(solver, "prepare", None)
    return _AlwaysCold(solver, system) if prepare is None else prepare(system)

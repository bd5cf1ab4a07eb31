"""Checks that a hydraulic solver, and each optional method that it offers, gives right states."""

import math
from numbers import Real
from typing import Any

import cloudpickle
import numpy as np
from numba.extending import is_jitted

from netopt.arrays import copy_of_records, read_only
from netopt.evaluation.cases.case import with_arrays
from netopt.hydraulics.link_record import Status
from netopt.hydraulics.solver_calls import as_state, has_lanes, prepared, solve_many, solve_once
from netopt.hydraulics.state_check import HEAD_TOLERANCE, state_fault
from netopt.hydraulics.system import Pipework, State, System
from netopt.model import Network
from netopt.registry.lookup import objection
from netopt.testing.check_runner import check_strategy, require
from netopt.testing.generators import networks
from netopt.testing.harness import system_of

_ROWS = 5


def check_solver(solver: Any, *, examples: int = 25) -> None:
    """Check that a solver gives states that obey continuity and the loss laws.

    It is tried from a cold start, after a change of a pipe, and after that change is undone. If it
    has `effort`, `adjust`, `solve_many` or `kernel`, those are tried too.

    Parameters
    ----------
    solver
        The solver, as an instance or by its registered name.
    examples
        The number of random networks to try.

    Raises
    ------
    AssertionError
        At the first breach of the contract.
    """

    def trial(strategy: Any, network: Network) -> bool:
        system = system_of(network)
        if objection(strategy, [system]):
            return False
        if hasattr(strategy, "effort"):
            effort = strategy.effort(system)
            is_time = isinstance(effort, Real) and not math.isnan(effort)
            require(is_time, f"its `effort` must be a number of microseconds, not {effort!r}")
        own = prepared(strategy, system)
        start = _try_solve(strategy, own, system)
        if has_lanes(own):
            _try_solve_many(own, system, start)
        if getattr(own, "adjust", None):
            _try_adjust(own, system, start)
            if getattr(strategy, "kernel", None) and getattr(own, "kept", None) is not None:
                _try_kernel(strategy.kernel, prepared(strategy, system), system)
        return True

    check_strategy("solver", solver, networks(), examples, trial)


def _require_right(system: System, pipework: Pipework, state: State, source: str = "it") -> None:
    fault = state_fault(system, pipework, state)
    require(fault is None, f"{source} gave a wrong state: {fault}")


def _changed(system: System, pipe: int = 0) -> Pipework:
    """The system's pipework, with another diameter and roughness in one pipe."""
    pipework = system.pipework
    pipework.diameters[pipe] *= 1.5
    pipework.roughness[pipe] *= 0.9
    return pipework


def _other_cases(system: System) -> dict[str, System]:
    """Systems to adjust a prepared solver to, by what changes from the one before."""
    graph = system.graph
    is_junction = np.arange(graph.node_count) < graph.junction_count
    demands = read_only(1.3 * system.demands + 5e-4 * is_junction)
    heads, links = system.fixed_heads.copy(), copy_of_records(system.links)
    heads[graph.junction_count] += 2
    links["setting"][system.is_pump] *= 1.1
    pipes = np.flatnonzero(system.is_pipe)
    for pipe in pipes:
        if not graph.cut_off(system.is_pipe & (np.arange(len(links)) != pipe)).any():
            links["shut"][pipe], links["status"][pipe] = True, Status.CLOSED
            break
    return {
        "the demands": with_arrays(system, demands, system.fixed_heads, system.links),
        "a fixed head": with_arrays(system, demands, read_only(heads), system.links),
        "the links' closures and settings": with_arrays(system, demands, heads, read_only(links)),
        "all of them back": system,
    }


def _try_solve(strategy: Any, own: Any, system: System) -> State:
    """Try cold and warm starts. Return the state of the network as it is."""
    original, changed = system.pipework, _changed(system)
    first, start = solve_once(strategy, system, original), own.solve(original)
    kept = cloudpickle.dumps(start)
    later = own.solve(changed, start)
    later_kept = cloudpickle.dumps(later)
    undone = own.solve(original, start)
    is_untouched = (cloudpickle.dumps(start), cloudpickle.dumps(later)) == (kept, later_kept)
    require(is_untouched, "it overwrote a state that it had given")
    for pipework, state in ((original, first), (changed, later), (original, undone)):
        _require_right(system, pipework, state)
    exact = as_state(later, system)
    forms = [(s.flows.strides, s.heads.strides, s.status.dtype) for s in (later, exact)]
    require(forms[0] == forms[1], "a prepared solver must give plain float64 and int8 arrays")
    drift = np.abs(undone.heads - first.heads).max()
    require(drift < 2 * HEAD_TOLERANCE, f"after undoing a change, heads are {drift:g} m off")
    return as_state(start, system)


def _try_solve_many(own: Any, system: System, state: State, when: str = "") -> None:
    pipes = np.resize(np.flatnonzero(system.is_pipe), _ROWS)
    rows = [_changed(system, pipe) for pipe in pipes.tolist()]
    pipework = Pipework(*map(np.array, zip(*rows, strict=True)))
    demands = np.outer(np.linspace(0.8, 1.2, _ROWS), system.demands)
    near = state._replace(flows=np.broadcast_to(state.flows, pipework.diameters.shape))
    for start in (None, near):
        states, is_solved = solve_many(own, system, pipework, demands, start)
        for row in np.flatnonzero(is_solved):
            case = with_arrays(system, demands[row], system.fixed_heads, system.links)
            solved = State(*(part[row] for part in states))
            _require_right(case, rows[row], solved, f"{when}its `solve_many`")


def _try_adjust(own: Any, system: System, state: State) -> None:
    pipework = system.pipework
    for what, case in _other_cases(system).items():
        when = f"after `adjust` changed {what}, "
        own.adjust(case)
        for start in (state, None):
            state = own.solve(pipework, start)
            _require_right(case, pipework, state, f"{when}it")
        if has_lanes(own):
            _try_solve_many(own, case, state, when)
    case = with_arrays(system, system.demands.copy(), system.fixed_heads.copy(), system.links)
    for _ in range(2):
        case.demands[0] += 1e-3
        case.fixed_heads[system.graph.junction_count] += 1
        own.adjust(case)
        state = own.solve(pipework, state)
        _require_right(case, pipework, state, "after `adjust` got a system with new numbers, it")


def _try_kernel(kernel: Any, own: Any, system: System) -> None:
    """Call the kernel as a period does: after a cold start, from step to step in one state."""
    state, before = as_state(own.solve(system.pipework), system), None
    pipework = _changed(system)
    for step, case in enumerate(_other_cases(system).values()):
        have_changed, before = case.links is not before, case.links
        arrays = (
            copy_of_records(case.links),
            *pipework,
            *map(np.array, (case.demands, case.fixed_heads)),
        )
        has_converged = kernel(own.kept, have_changed, step % 2 == 0, *arrays, *state)
        require(isinstance(has_converged, bool), "its `kernel` must return True or False")
        if not has_converged:
            break
        _require_right(case, pipework, state, "its `kernel` said that it had converged, but")
    require(is_jitted(kernel), "its `kernel` is never used: it must be `netopt.kernels.compiled`")

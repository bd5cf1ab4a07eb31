"""Makes the `Run` or `System` that a strategy is given, so that a test can call it directly."""

import math
from typing import Any

import numpy as np
from attrs import evolve

from netopt.engine.budget import Budget
from netopt.engine.case_solver import CaseSolver
from netopt.engine.preparation import prepare
from netopt.engine.run import Run
from netopt.engine.run_state import RunState
from netopt.hydraulics.system import System
from netopt.model import Criterion, Network, Problem
from netopt.registry.method import solving_with


def run_of(
    problem: Problem,
    *,
    seed: int = 0,
    max_evaluations: float = math.inf,
    tree: Any = "dijkstra",
    solver: Any = None,
    measure: Any = None,
) -> Run:
    """Make a new `Run` of a problem, with which a test can call a strategy directly.

    Parameters
    ----------
    problem
        The problem to design.
    seed
        The seed of `run.rng`.
    max_evaluations
        The budget in hydraulic solves.
    tree
        The tree builder, by name or as an instance.
    solver
        The solver, by name or as an instance. By default, the fastest for the network.
    measure
        A measure, by name or as an instance. With one, the run keeps a Pareto front.

    Returns
    -------
    Run
        A run in which nothing has been evaluated yet.
    """
    method = evolve(solving_with(solver), tree=tree)
    compiled, strategies = prepare(problem, method, None if measure is None else Criterion(measure))
    run_state = RunState(CaseSolver.of(compiled, strategies, Budget(evaluations=max_evaluations)))
    return Run(run_state, np.random.default_rng(seed))


def system_of(network: Network, *, tree: Any = "dijkstra") -> System:
    """Make the `System` of a network, with which a test can call a solver directly.

    Parameters
    ----------
    network
        The network, at time zero.
    tree
        The tree builder, by name or as an instance.

    Returns
    -------
    System
        The network as arrays. The diameters and roughness of its pipes are `system.pipework`.
    """
    return run_of(Problem(network), tree=tree).systems[0]

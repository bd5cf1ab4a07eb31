"""What a strategy is handed in a real run, made without one."""

import math
from typing import Any

import numpy as np
from attrs import evolve

from netopt.engine.budget import Budget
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
    """A fresh run of the problem, to call a strategy with. With a `measure`, it seeks a front."""
    method = evolve(solving_with(solver), tree=tree)
    compiled, strategies = prepare(problem, method, None if measure is None else Criterion(measure))
    run_state = RunState(compiled, strategies["solver"], Budget(evaluations=max_evaluations))
    return Run(run_state, np.random.default_rng(seed))


def system_of(network: Network, *, tree: Any = "dijkstra") -> System:
    """The network as a solver gets it. Its own pipes are `system.pipework`."""
    return run_of(Problem(network), tree=tree).systems[0]

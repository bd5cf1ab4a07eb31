"""What the conformance checks share: running a strategy on generated inputs, and common tests."""

import math
import warnings
import zlib
from collections.abc import Callable
from copy import deepcopy
from typing import Any, TypeVar

import attrs
import cloudpickle
import numpy as np
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from netopt.engine.budget import Stop
from netopt.engine.naming import naming_in_errors
from netopt.engine.run import Run
from netopt.errors import NetoptError, PluginWarning, StrategyError
from netopt.evaluation.designs.space import Design
from netopt.model import Problem
from netopt.registry.installed import installed
from netopt.registry.introspection import name_of, summary_of
from netopt.registry.lookup import find_strategy, label_of, objection
from netopt.testing.harness import run_of
from netopt.testing.local_optima import problems_with_local_optima

_Case = TypeVar("_Case")
MOST_SOLVES = 3000


def require(holds: object, breach: str) -> None:
    if not holds:
        raise AssertionError(breach)


def remark_unless(holds: bool, strategy: Any, remark: str) -> None:
    """Warn the caller of a check about a strategy that keeps its contract, but is of no use."""
    if not holds:
        cause = f"{label_of(strategy)} keeps its contract, but in these problems {remark}"
        warnings.warn(cause, PluginWarning, stacklevel=3)


def _shuffled(case: Any, rng: np.random.Generator) -> Any:
    """The network or problem with its junctions and pipes in a new order, and some pipes reversed.

    The generators list a spanning tree first, from the source on, and decide the first pipes.
    """
    if isinstance(case, Problem):
        return attrs.evolve(case, network=_shuffled(case.network, rng))
    pipes = [
        attrs.evolve(pipe, start=pipe.end, end=pipe.start) if rng.random() < 0.5 else pipe
        for pipe in case.pipes
    ]
    junctions = list(case.junctions)
    rng.shuffle(pipes)
    rng.shuffle(junctions)
    return attrs.evolve(case, pipes=pipes, junctions=junctions)


def check_strategy(
    stage: str,
    named: Any,
    cases: st.SearchStrategy[_Case],
    examples: int,
    trial: Callable[[Any, _Case], bool],
) -> None:
    """Run a trial of the strategy on each generated input, and check what all strategies share.

    A trial returns whether the strategy gave an answer that could be checked.
    """
    strategy = find_strategy(installed(), stage, named)
    require(attrs.has(type(strategy)), "a strategy must be an attrs class")
    require(isinstance(getattr(strategy, "name", None), str), "a strategy needs a `name`")
    require(summary_of(strategy), "a strategy needs a docstring, whose first line is its summary")
    before, answered = cloudpickle.dumps(attrs.astuple(strategy)), []

    def attempt(case: Any) -> None:
        # Hypothesis repeats a case that fails, so its order must depend on that case alone.
        rng = np.random.default_rng(zlib.crc32(repr(getattr(case, "network", case).pipes).encode()))
        try:
            with naming_in_errors(stage, strategy):
                answered.append(trial(strategy, _shuffled(case, rng)))
        except NetoptError as error:
            if isinstance(error.__cause__, AssertionError):
                raise AssertionError(f"{name_of(strategy)}: {error.__cause__}") from error.__cause__
            is_named = isinstance(error, StrategyError)
            raise AssertionError(error if is_named else f"{name_of(strategy)}: {error}") from error

    @settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
    )
    @given(cases)
    def attempt_many(case: _Case) -> None:
        attempt(case)

    attempt_many()
    for problem in problems_with_local_optima() if stage not in ("tree", "solver", "term") else ():
        attempt(problem)
    require(any(answered), f"{name_of(strategy)} gave no answer to any of the problems")
    require(
        cloudpickle.dumps(attrs.astuple(strategy)) == before,
        "a strategy must keep no state, but its fields changed while it ran",
    )


def require_true_bound(run: Run) -> None:
    """Check the run's lower bound, by evaluating every design that may cost less."""
    if run.lower_bound == -math.inf:
        return
    judge, space = run_of(run.problem), run.space
    bound = run.lower_bound * (1 - math.copysign(1e-6, run.lower_bound))
    designs = np.indices(space.counts.tolist()).reshape(len(space), -1).T
    if not run.problem.running_costs_may_be_negative:
        capital = space.costs[np.arange(len(space)), designs].sum(axis=1)
        designs = designs[capital + run.problem.objective.fixed_cost < bound]
    for design in designs:
        if judge.evaluate(design).rank < (0, bound):
            found = judge.evaluate(design, cold=True)
            claim = f"its lower bound is {run.lower_bound:g}"
            require(
                found.rank >= (0, bound),
                f"{claim}, but design {design} is feasible and costs {found.cost:g}",
            )


def repeatable_outcome(strategy: Any, problem: Problem, call: Any, *given: Any) -> tuple[Run, Any]:
    """Call a strategy twice with one seed, and check that both outcomes are the same.

    It returns the first run and its outcome, which is None if the strategy rejects the problem.
    """
    runs, outcomes = [run_of(problem, max_evaluations=MOST_SOLVES) for _ in range(2)], []
    if objection(strategy, runs[:1]):
        return runs[0], None
    for run in runs:
        try:
            outcomes.append(call(run, *deepcopy(given)))
        except Stop:
            outcomes.append(run.best.design if run.best and run.best.feasible else None)
    require(
        np.array_equal(*outcomes),
        "the same seed gave two different outcomes; take random numbers only from run.rng",
    )
    require_true_bound(runs[0])
    return runs[0], outcomes[0]


def feasible_cost(run: Run, design: Design) -> float:
    """Check that a design is feasible from a cold start, and return its cost."""
    verdict = run_of(run.problem).evaluate(design, cold=True)
    require(verdict.feasible, "it gave an infeasible design; it must give a feasible one, or None")
    return verdict.cost

"""Checks that a strategy keeps the contract of its stage, on generated networks and problems."""

import math
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from netopt.engine.budget import Stop
from netopt.engine.run import Run
from netopt.evaluation.solution import Evaluation
from netopt.hydraulics.tree import Tree
from netopt.model import Criterion, Limits, Loading, Network, Problem
from netopt.registry.lookup import objection
from netopt.testing.check_runner import (
    MOST_SOLVES,
    check_strategy,
    feasible_cost,
    remark_unless,
    repeatable_outcome,
    require,
    require_true_bound,
)
from netopt.testing.generators import networks, problems
from netopt.testing.harness import run_of, system_of

_AUDITED = (
    Loading("range", from_multiplier=0.5),
    Loading("fire", fire_flow=0.001, hydrants="all-junctions"),
    Loading("hours", hours=2),
)


def check_tree(builder: Any, *, examples: int = 25) -> None:
    """Check that a tree builder gives a spanning tree of the graph, the same each time.

    Parameters
    ----------
    builder
        The tree builder, as an instance or by its registered name.
    examples
        The number of random networks to try.

    Raises
    ------
    AssertionError
        At the first breach of the contract.
    """

    def trial(strategy: Any, network: Network) -> bool:
        graph = system_of(network).graph
        tree = strategy.build(graph)
        require(isinstance(tree, Tree) and tree.graph is graph, "it must give a Tree of the graph")
        require(
            (strategy.build(graph).links == tree.links).all(),
            "it gave two different trees for the same graph",
        )
        return True

    check_strategy("tree", builder, networks(), examples, trial)


def check_continuous(optimizer: Any, *, examples: int = 10) -> None:
    """Check that a continuous optimizer gives diameters in range that nearly meet the limits.

    It must give one for each decided pipe, with no violation of 0.5 m or more; or None. One
    that never does better than the largest diameters passes, with a `PluginWarning`.

    Parameters
    ----------
    optimizer
        The continuous optimizer, as an instance or by its registered name.
    examples
        The number of random problems to try.

    Raises
    ------
    AssertionError
        At the first breach of the contract.
    """
    gains = []

    def trial(strategy: Any, problem: Problem) -> bool:
        run, diameters = repeatable_outcome(strategy, problem, strategy.optimize)
        if diameters is None:
            return False
        require(
            np.shape(diameters) == (len(run.space),), "it must give one diameter per decided pipe"
        )
        in_range = np.allclose(diameters, np.clip(diameters, *run.space.bounds), rtol=1e-6)
        require(in_range, "a diameter is outside run.space.bounds")
        margin = run_of(problem).solve(run.space.continuous_pipework(diameters)).least_margin
        require(
            margin > -0.5, f"its diameters violate a limit by {-margin:.2f} m; give None instead"
        )
        gains.append(not np.allclose(diameters, run.space.bounds[1]))
        return True

    check_strategy("continuous", optimizer, problems(), examples, trial)
    remark_unless(any(gains), optimizer, "it optimised nothing: it gave the largest diameters")


def check_discretizer(discretizer: Any, *, examples: int = 25) -> None:
    """Check that a discretizer gives a valid design, and keeps diameters that are options.

    Parameters
    ----------
    discretizer
        The discretizer, as an instance or by its registered name.
    examples
        The number of random problems to try.

    Raises
    ------
    AssertionError
        At the first breach of the contract.
    """

    def trial(strategy: Any, problem: Problem) -> bool:
        space = run_of(problem).space
        mixed = np.random.default_rng(0).integers(space.cheapest, space.counts)
        exact = [space.diameters_of(d) for d in (space.cheapest, space.largest, mixed)]
        for diameters in (np.mean(space.bounds, axis=0), *exact):
            run, design = repeatable_outcome(strategy, problem, strategy.discretize, diameters)
            if objection(strategy, [run]):
                return False
            space.pipework(design)
            is_kept = np.allclose(space.diameters_of(design), diameters)
            require(
                is_kept or all(diameters is not own for own in exact),
                "it changed a diameter that was already one of the options",
            )
        return True

    check_strategy("discretizer", discretizer, problems(), examples, trial)


def check_constructor(constructor: Any, *, examples: int = 15) -> None:
    """Check that a constructor gives a feasible design or None, with a start or without.

    Parameters
    ----------
    constructor
        The constructor, as an instance or by its registered name.
    examples
        The number of random problems to try.

    Raises
    ------
    AssertionError
        At the first breach of the contract.
    """

    def trial(strategy: Any, problem: Problem) -> bool:
        starts = (None, run_of(problem).space.counts // 2)
        outcomes = [
            repeatable_outcome(strategy, problem, strategy.construct, start) for start in starts
        ]
        return bool([feasible_cost(run, design) for run, design in outcomes if design is not None])

    check_strategy("constructor", constructor, problems(), examples, trial)


def check_improver(improver: Any, *, examples: int = 15) -> None:
    """Check that an improver gives a feasible design or None.

    From a feasible start, it must give a design that costs no more. One that never finds a better
    design than its start passes, with a `PluginWarning`.

    Parameters
    ----------
    improver
        The improver, as an instance or by its registered name.
    examples
        The number of random problems to try.

    Raises
    ------
    AssertionError
        At the first breach of the contract.
    """
    gains = []

    def trial(strategy: Any, problem: Problem) -> bool:
        judge, answered = run_of(problem), False
        for start in map(judge.evaluate, (judge.space.largest, judge.space.smallest)):
            run, design = repeatable_outcome(strategy, problem, strategy.improve, start.design)
            if objection(strategy, [run]):
                return False
            cost = math.inf if design is None else feasible_cost(run, design)
            require(
                not start.feasible or cost <= start.cost + 1e-6 * abs(start.cost),
                "it was given a feasible design, and gave None or a more expensive one",
            )
            answered |= design is not None
            gains.append(design is not None and (not start.feasible or cost < start.cost))
        return answered

    check_strategy("improver", improver, problems(), examples, trial)
    remark_unless(any(gains), improver, "it optimised nothing: it gave back its start")


def check_measure(measure: Any, *, examples: int = 25) -> None:
    """Check that a measure depends only on the solved design, and changes no array.

    Parameters
    ----------
    measure
        The measure, as an instance or by its registered name.
    examples
        The number of random problems to try.

    Raises
    ------
    AssertionError
        At the first breach of the contract.
    """

    def trial(strategy: Any, problem: Problem) -> bool:
        if objection(strategy, [problem]):
            return False
        if hasattr(strategy, "combine"):  # which needs several cases
            lower = Loading("lower", demand_multiplier=0.7)
            with_lower = attrs.evolve(problem, loadings=[*problem.loadings, lower])
            problem = problem if objection(strategy, [with_lower]) else with_lower
        plain, run = run_of(problem), run_of(attrs.evolve(problem, measures=[Criterion(strategy)]))
        designs = (run.space.largest, run.space.smallest, run.space.largest)
        first, _, again = (run.evaluate(design, cold=True) for design in designs)
        same = np.allclose(first.solution.measures, again.solution.measures, equal_nan=True)
        require(
            same,
            "it gave two values for one design; a measure must keep no state "
            "and use no random numbers",
        )
        untouched = plain.evaluate(designs[0], cold=True)
        for mine, theirs in zip(_arrays_of(again), _arrays_of(untouched), strict=True):
            require(np.allclose(mine, theirs, atol=1e-6), "it wrote to an array that it was given")
        return bool(first.solution.states and np.isfinite(first.solution.measures).all())

    check_strategy("measure", measure, problems(), examples, trial)


def _arrays_of(evaluation: Evaluation) -> list[Any]:
    solution = evaluation.solution
    return [evaluation.design, *solution.pipework, *solution.states[0], solution.margins]


def check_front(tracer: Any, *, examples: int = 10) -> None:
    """Check that a front strategy finds feasible designs, and the same from the same seed.

    Parameters
    ----------
    tracer
        The front strategy, as an instance or by its registered name.
    examples
        The number of random problems to try.

    Raises
    ------
    AssertionError
        At the first breach of the contract.
    """

    def trial(strategy: Any, problem: Problem) -> bool:
        runs = [
            run_of(problem, max_evaluations=MOST_SOLVES // 5, measure="resilience") for _ in "ab"
        ]
        if objection(strategy, runs[:1]):
            return False
        for run in runs:
            with suppress(Stop):
                strategy.trace(run)
        same = runs[0].front.costs == runs[1].front.costs
        require(
            same, "the same seed gave two different fronts; take random numbers only from run.rng"
        )
        require_true_bound(runs[0])
        return len(runs[0].front) > 1

    check_strategy("front", tracer, problems(), examples, trial)


def check_bound(bound: Any, *, examples: int = 15) -> None:
    """Check that a bound strategy proves a cost that no feasible design is below.

    It is given only a poor design to start from.

    Parameters
    ----------
    bound
        The bound strategy, as an instance or by its registered name.
    examples
        The number of random problems to try.

    Raises
    ------
    AssertionError
        At the first breach of the contract.
    """

    def trial(strategy: Any, problem: Problem) -> bool:
        def call(run: Run) -> float:
            run.evaluate(run.space.largest)
            with suppress(Stop):
                strategy.bound(run)
            return run.lower_bound

        return bool(repeatable_outcome(strategy, problem, call)[0].lower_bound > -math.inf)

    check_strategy("bound", bound, problems(), examples, trial)


def check_audit(audit: Any, *, examples: int = 5) -> None:
    """Check that an audit asks only for cases that exist, and for the same ones each time.

    The problems have a range of demands, fires and a short period. An audit that tries no case in
    any of them passes, with a `PluginWarning`.

    Parameters
    ----------
    audit
        The audit, as an instance or by its registered name.
    examples
        The number of random problems to try.

    Raises
    ------
    AssertionError
        At the first breach of the contract.
    """
    counts = []

    def trial(strategy: Any, problem: Problem) -> bool:
        # An audit ends at its first failure, so these limits are easy to meet.
        run = run_of(attrs.evolve(problem, limits=Limits(min_pressure=-500), loadings=_AUDITED))
        cases = attrs.evolve(run._run_state.cases, audit=strategy)
        first, again = (
            [own.group for own in cases.probe_of(run.space.largest, None)._probed] for _ in "ab"
        )
        require(
            first == again, "it tried one design in other cases; take random numbers from probe.rng"
        )
        counts.append(len(first))
        return True

    check_strategy("audit", audit, problems(), examples, trial)
    remark_unless(any(counts), audit, "it tried no case")

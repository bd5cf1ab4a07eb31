"""The contract of each stage, tried on generated networks and problems."""

import math
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from typing import Any, TypeVar

import attrs
import cloudpickle
import numpy as np
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from netopt.designs.space import Design
from netopt.engine.budget import Stop
from netopt.engine.run import Run
from netopt.errors import NetoptError
from netopt.hydraulics.solver_contract import as_state, prepared
from netopt.hydraulics.state_check import HEAD_TOLERANCE, state_fault
from netopt.hydraulics.tree import Tree
from netopt.judging.solution import Evaluation
from netopt.model import Criterion, Network, Problem
from netopt.registry.installed import installed
from netopt.registry.introspection import name_of, summary_of
from netopt.registry.lookup import find_strategy, objection
from netopt.testing.generators import networks, problems
from netopt.testing.harness import run_of, system_of
from netopt.testing.local_optima import traps

_Case = TypeVar("_Case")
_SOLVES = 3000


def _require(holds: object, breach: str) -> None:
    if not holds:
        raise AssertionError(breach)


def _check(
    stage: str,
    named: Any,
    cases: st.SearchStrategy[_Case],
    examples: int,
    trial: Callable[[Any, _Case], bool],
) -> None:
    """Try the strategy on each case. A trial says whether the strategy gave something to check."""
    strategy = find_strategy(installed(), stage, named)
    _require(attrs.has(type(strategy)), "a strategy must be an attrs class")
    _require(isinstance(getattr(strategy, "name", None), str), "a strategy needs a `name`")
    _require(summary_of(strategy), "a strategy needs a docstring, whose first line is its summary")
    before, answered = cloudpickle.dumps(attrs.astuple(strategy)), []

    def attempt(case: Any) -> None:
        try:
            answered.append(trial(strategy, case))
        except NetoptError as error:
            raise AssertionError(f"{name_of(strategy)}: {error}") from error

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
    for problem in traps() if stage not in ("tree", "solver") else ():
        attempt(problem)
    _require(any(answered), f"{name_of(strategy)} gave no answer to any of the problems")
    _require(cloudpickle.dumps(attrs.astuple(strategy)) == before, "a strategy must keep no state")


def check_tree(builder: Any, *, examples: int = 25) -> None:
    """It gives a tree of the graph, and the same one each time."""

    def trial(strategy: Any, network: Network) -> bool:
        graph = system_of(network).graph
        tree = strategy.build(graph)
        _require(isinstance(tree, Tree) and tree.graph is graph, "it must give a Tree of the graph")
        _require((strategy.build(graph).links == tree.links).all(), "its tree changes by chance")
        return True

    _check("tree", builder, networks(), examples, trial)


def check_solver(solver: Any, *, examples: int = 25) -> None:
    """Its states obey continuity and the loss laws, from cold and after changes and undoing."""

    def trial(strategy: Any, network: Network) -> bool:
        system = system_of(network)
        if objection(strategy, [system]):
            return False
        solver, original, changed = prepared(strategy, system), system.pipework, system.pipework
        changed.diameters[0] *= 1.5
        first = as_state(strategy.solve(system, original), system)
        start = solver.solve(original)
        kept = cloudpickle.dumps(start)
        later, undone = solver.solve(changed, start), solver.solve(original, start)
        for pipework, state in ((original, first), (changed, later), (original, undone)):
            fault = state_fault(system, pipework, state)
            _require(fault is None, f"it gave a wrong state: {fault}")
        _require(cloudpickle.dumps(start) == kept, "it overwrote a state that it had given")
        exact = as_state(later, system)
        forms = [(s.flows.strides, s.heads.strides, s.status.dtype) for s in (later, exact)]
        _require(forms[0] == forms[1], "a prepared solver must give plain float64 and int8 arrays")
        drift = np.abs(undone.heads - first.heads).max()
        _require(drift < 2 * HEAD_TOLERANCE, f"after undoing a change, heads are {drift:g} m off")
        return True

    _check("solver", solver, networks(), examples, trial)


def _require_true_bound(run: Run) -> None:
    """Try every design whose pipes alone cost less than the run's bound."""
    if run.lower_bound == -math.inf:
        return
    judge, space, objective = run_of(run.problem), run.space, run.problem.objective
    bound = run.lower_bound * (1 - math.copysign(1e-6, run.lower_bound))
    designs = np.indices(space.counts.tolist()).reshape(len(space), -1).T
    floors = space.costs[np.arange(len(space)), designs].sum(axis=1) + objective.fixed_cost
    for design in designs[floors < bound]:
        if judge.evaluate(design).rank < (0, bound):
            found = judge.evaluate(design, cold=True)
            claim = f"its lower bound is {run.lower_bound:g}"
            _require(found.rank >= (0, bound), f"{claim}, yet {design} holds at {found.cost:g}")


def _outcome(strategy: Any, problem: Problem, call: Any, *given: Any) -> tuple[Run, Any]:
    """What the call gives, which must be the same from the same seed. None if it is declined."""
    runs, outcomes = [run_of(problem, max_evaluations=_SOLVES) for _ in range(2)], []
    if objection(strategy, runs[:1]):
        return runs[0], None
    for run in runs:
        try:
            outcomes.append(call(run, *deepcopy(given)))
        except Stop:
            outcomes.append(run.best.design if run.best and run.best.feasible else None)
    _require(np.array_equal(*outcomes), "the same seed gave two outcomes; draw only from run.rng")
    _require_true_bound(runs[0])
    return runs[0], outcomes[0]


def _cost_of_claim(run: Run, design: Design) -> float:
    verdict = run_of(run.problem).evaluate(design, cold=True)
    _require(verdict.feasible, "it gave an infeasible design; give None when there is no other")
    return verdict.cost


def check_continuous(optimizer: Any, *, examples: int = 10) -> None:
    """It gives a diameter in range for each open pipe, or None, and those nearly hold."""

    def trial(strategy: Any, problem: Problem) -> bool:
        run, diameters = _outcome(strategy, problem, strategy.optimize)
        if diameters is None:
            return False
        _require(
            np.shape(diameters) == (len(run.space),), "it must give one diameter per open pipe"
        )
        in_range = np.allclose(diameters, np.clip(diameters, *run.space.bounds), rtol=1e-6)
        _require(in_range, "a diameter is outside run.space.bounds")
        margin = run_of(problem).solve(run.space.continuous_pipework(diameters)).least_margin
        _require(margin > -0.5, f"its diameters miss a limit by {-margin:.2f} m; give None instead")
        return True

    _check("continuous", optimizer, problems(), examples, trial)


def check_discretizer(discretizer: Any, *, examples: int = 25) -> None:
    """It gives a valid design, and leaves alone diameters that are already on offer."""

    def trial(strategy: Any, problem: Problem) -> bool:
        space = run_of(problem).space
        mixed = np.random.default_rng(0).integers(space.cheapest, space.counts)
        exact = [space.diameters_of(d) for d in (space.cheapest, space.largest, mixed)]
        for diameters in (np.mean(space.bounds, axis=0), *exact):
            run, design = _outcome(strategy, problem, strategy.discretize, diameters)
            if objection(strategy, [run]):
                return False
            space.pipework(design)
            is_kept = np.allclose(space.diameters_of(design), diameters)
            _require(
                is_kept or all(diameters is not own for own in exact), "it moved an exact size"
            )
        return True

    _check("discretizer", discretizer, problems(), examples, trial)


def check_constructor(constructor: Any, *, examples: int = 15) -> None:
    """With a start or without, it gives a feasible design or None."""

    def trial(strategy: Any, problem: Problem) -> bool:
        starts = (None, run_of(problem).space.counts // 2)
        outcomes = [_outcome(strategy, problem, strategy.construct, start) for start in starts]
        return bool([_cost_of_claim(run, design) for run, design in outcomes if design is not None])

    _check("constructor", constructor, problems(), examples, trial)


def check_improver(improver: Any, *, examples: int = 15) -> None:
    """It gives a feasible design or None, and never spoils a feasible start."""

    def trial(strategy: Any, problem: Problem) -> bool:
        judge, answered = run_of(problem), False
        for start in map(judge.evaluate, (judge.space.largest, judge.space.smallest)):
            run, design = _outcome(strategy, problem, strategy.improve, start.design)
            if objection(strategy, [run]):
                return False
            cost = math.inf if design is None else _cost_of_claim(run, design)
            _require(
                not start.feasible or cost <= start.cost * (1 + 1e-6), "it lost a feasible start"
            )
            answered |= design is not None
        return answered

    _check("improver", improver, problems(), examples, trial)


def check_measure(measure: Any, *, examples: int = 25) -> None:
    """It gives a number that depends on the solved design alone, and leaves its arrays alone."""

    def trial(strategy: Any, problem: Problem) -> bool:
        if objection(strategy, [problem]):
            return False
        plain, run = run_of(problem), run_of(attrs.evolve(problem, measures=[Criterion(strategy)]))
        designs = (run.space.largest, run.space.smallest, run.space.largest)
        first, _, again = (run.evaluate(design, cold=True) for design in designs)
        same = np.allclose(first.solution.measures, again.solution.measures, equal_nan=True)
        _require(same, "one design got two values; a measure keeps no state, and draws no number")
        untouched = plain.evaluate(designs[0], cold=True)
        for mine, theirs in zip(_arrays_of(again), _arrays_of(untouched), strict=True):
            _require(np.allclose(mine, theirs, atol=1e-6), "it wrote to an array that it was given")
        return bool(first.solution.states and np.isfinite(first.solution.measures).all())

    _check("measure", measure, problems(), examples, trial)


def _arrays_of(evaluation: Evaluation) -> list[Any]:
    solution = evaluation.solution
    return [evaluation.design, *solution.pipework, *solution.states[0], solution.margins]


def check_front(tracer: Any, *, examples: int = 10) -> None:
    """It finds designs that hold, and the same front from the same seed."""

    def trial(strategy: Any, problem: Problem) -> bool:
        runs = [run_of(problem, max_evaluations=_SOLVES // 5, measure="resilience") for _ in "ab"]
        if objection(strategy, runs[:1]):
            return False
        for run in runs:
            with suppress(Stop):
                strategy.trace(run)
        same = runs[0].front.costs == runs[1].front.costs
        _require(same, "the same seed gave two fronts; draw only from run.rng")
        _require_true_bound(runs[0])
        return len(runs[0].front) > 1

    _check("front", tracer, problems(), examples, trial)


def check_bound(bound: Any, *, examples: int = 15) -> None:
    """Handed a poor design, it proves a bound that no design is under."""

    def trial(strategy: Any, problem: Problem) -> bool:
        def call(run: Run) -> float:
            run.evaluate(run.space.largest)
            with suppress(Stop):
                strategy.bound(run)
            return run.lower_bound

        return bool(_outcome(strategy, problem, call)[0].lower_bound > -math.inf)

    _check("bound", bound, problems(), examples, trial)

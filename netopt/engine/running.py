"""Runs a method on a problem from start to end."""

import math
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

import attrs
import numpy as np
from threadpoolctl import threadpool_limits

from netopt import clock
from netopt.engine.describing import design_of
from netopt.engine.judging import findings, judge
from netopt.engine.pipeline import Pipeline, blaming
from netopt.engine.proofs import why_infeasible
from netopt.engine.provenance import provenance
from netopt.engine.record import Choice, Record
from netopt.engine.settings import RunSettings
from netopt.engine.staging import stage
from netopt.errors import InputError
from netopt.model import Problem
from netopt.search.budget import Budget, Stop, StoppedBy
from netopt.search.evaluation import Evaluation
from netopt.search.evaluator import Evaluator
from netopt.search.run import Run
from netopt.search.workers import Workers
from netopt.stages.method import Method
from netopt.stages.resolving import objection
from netopt.stages.strategy import name_of

# Called with the running strategy's name, the solves so far, and the best cost or None.
Progress = Callable[[str, int, float | None], None]

# The rest of a time limit is left for the final judgement, and for writing the files.
_SEARCH_SHARE = 0.96
# Importing takes a second, which must not eat a short limit whole.
_MOST_START_UP_SHARE = 0.25


@contextmanager
def _deferring_interrupts(evaluator: Evaluator) -> Iterator[None]:
    """Let a first Ctrl-C end the run at its next solve, once there is a design to keep."""

    def on_interrupt(_signal: int, _frame: object) -> None:
        if evaluator.budget.interrupted or evaluator.leader is None:
            raise KeyboardInterrupt
        evaluator.budget.interrupted = True

    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _search(pipeline: Pipeline, evaluator: Evaluator) -> StoppedBy:
    try:
        with _deferring_interrupts(evaluator), threadpool_limits(1):
            pipeline.go()
    except Stop as stop:
        return stop.reason
    except KeyboardInterrupt:
        if evaluator.leader is None:
            raise
        return "interrupt"
    return "interrupt" if evaluator.budget.interrupted else "finished"


def _evident_bound(run: Run, verdict: Evaluation) -> float:
    """The bound that the design itself proves, by being the only one or the cheapest."""
    if (run.space.counts == 1).all() and verdict.solution.states:
        return verdict.cost if verdict.feasible else math.inf
    objective = run.problem.objective
    cheapest = run.space.capital(run.space.cheapest) + objective.fixed_cost
    return cheapest if verdict.feasible and verdict.cost <= cheapest else -math.inf


def _has_drawn(rng: np.random.Generator, seed: int) -> bool:
    """Whether numbers were drawn from the generator, or other generators spawned from it."""
    fresh = np.random.default_rng(seed)
    return any(
        a.random() != b.random() for a, b in [(rng, fresh), (*rng.spawn(1), *fresh.spawn(1))]
    )


def _budget(settings: RunSettings, loadings: int, started: float | None) -> Budget:
    # The final judgement's solves are set aside, so that the total keeps to the limit.
    solves = (settings.max_evaluations or math.inf) - loadings
    if solves < 0:
        raise InputError(f"judging a design takes {loadings} evaluations, one per loading")
    seconds = settings.time_limit or math.inf
    if started is not None:
        started = max(started, clock.now() - _MOST_START_UP_SHARE * seconds)
    return Budget(_SEARCH_SHARE * seconds, solves, started)


def _prepare(problem: Problem, method: Method, budget: Budget) -> tuple[Evaluator, dict[str, Any]]:
    compiled, strategies = stage(problem, method)
    with blaming("solver", strategies["solver"]):
        return Evaluator(compiled, strategies["solver"], budget), strategies


def run_method(
    problem: Problem,
    method: Method,
    settings: RunSettings,
    progress: Progress | None = None,
    started: float | None = None,
) -> Record:
    """`started` is the clock's time from which the run counts, if that was before this call."""
    budget = _budget(settings, len(problem.loadings), started)
    evaluator, strategies = _prepare(problem, method, budget)
    with closing(Workers(settings.jobs)) as workers:
        run = Run(evaluator, np.random.default_rng(settings.seed), workers)
        for slot in strategies.keys() - {"tree", "solver"}:
            if reason := objection(strategies[slot], [run]):
                raise InputError(reason)
        pipeline = Pipeline(run, evaluator, strategies)
        if progress:
            budget.on_tick = lambda: progress(
                name_of(strategies.get(pipeline.slot, strategies["solver"])),
                budget.evaluations + workers.evaluations_in_flight,
                evaluator.best_cost if evaluator.best_cost < math.inf else None,
            )
        proof = why_infeasible(evaluator.problem)
        settled = proof or (run.space.counts == 1).all()
        stopped_by = "finished" if settled else _search(pipeline, evaluator)
    with blaming("final solve with", strategies["solver"]):
        verdict = judge(evaluator, run.best.design if run.best else run.space.largest)
    bound = math.inf if proof else max(run.lower_bound, _evident_bound(run, verdict))
    return _record(
        evaluator,
        verdict,
        bound,
        explanation=proof or "",
        stopped_by=stopped_by,
        used_seed=_has_drawn(run.rng, settings.seed),
        steps=tuple(pipeline.steps),
        method=method.name,
        **attrs.asdict(settings),
        **provenance(problem, strategies),
    )


def check_design(
    problem: Problem, choices: Mapping[str, Choice | str | float], method: Method
) -> Record:
    """The record of one given design, solved with the method's tree and solver."""
    evaluator, strategies = _prepare(problem, method, Budget())
    verdict = judge(evaluator, design_of(evaluator.problem.space, choices))
    return _record(
        evaluator,
        verdict,
        -math.inf,
        explanation="",
        stopped_by="finished",
        used_seed=False,
        steps=(),
        method=method.name,
        **attrs.asdict(RunSettings()),
        **provenance(problem, strategies),
    )


def _record(
    evaluator: Evaluator, verdict: Evaluation, bound: float, explanation: str, **fields: Any
) -> Record:
    budget, history = evaluator.budget, [tuple(step) for step in evaluator.history]
    if verdict.feasible and not history:
        history = [(budget.seconds, budget.evaluations, verdict.cost)]
    failure = "" if verdict.solution.states else evaluator.assessor.last_failure
    return Record(
        **findings(evaluator.problem, verdict, bound),
        explanation=explanation or failure,
        history=tuple(history),  # type: ignore[arg-type]
        evaluations=budget.evaluations,
        seconds=budget.seconds,
        **fields,
    )

"""Shares a run's budget among tasks on several cores, and gathers what they found."""

import math
import pickle
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future, wait
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from netopt.engine.archive import Archive
from netopt.engine.budget import Budget, Stop
from netopt.engine.case_solver import CaseSolver
from netopt.engine.naming import naming_in_errors
from netopt.engine.run_state import RunState
from netopt.engine.trace import Row
from netopt.engine.working_set import WorkingCases, WorkingSet
from netopt.errors import NetoptError
from netopt.evaluation.solution import Evaluation, Improvement
from netopt.processes import start_worker, stop_worker

Call = Callable[[RunState, np.random.Generator, Any], Any]

# The time to send a problem to a new worker, and to set it up there.
_STARTING_SECONDS_PER_LINK = 4e-4


class _Task(NamedTuple):
    """What a worker is sent: a function to call, the best so far, and its share of solves."""

    call: Call
    rng: np.random.Generator
    item: Any
    best: Evaluation | None
    front: Archive | None
    evaluations: float
    working: WorkingCases


class _Report(NamedTuple):
    """What a worker sends back: its task's result, its best designs, and the work that it did."""

    outcome: Any
    best: Evaluation | None
    history: list[Improvement]
    evaluations: int
    passes: int
    front: Archive | None
    working: WorkingSet
    trace: tuple[Row, ...]


class Workers:
    """The worker processes of a run, beside the main one. They start when first needed."""

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self.evaluations_in_flight = 0
        self._executors: list[Any] = []
        self._problems: dict[Path, object] = {}
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def submit(
        self, run_state: RunState, tasks: Sequence[_Task], seconds: float
    ) -> list[Future[_Report]]:
        """Give each worker a task. If they cannot start in time, no task is given."""
        if self._folder is None:
            if seconds < _STARTING_SECONDS_PER_LINK * run_state.problem.tree.graph.link_count:
                return []
            self._folder = tempfile.TemporaryDirectory(prefix="netopt-", ignore_cleanup_errors=True)
            self._executors = [start_worker() for _ in range(self.jobs - 1)]
        path = Path(self._folder.name) / f"problem-{id(run_state.problem)}"
        if path not in self._problems:
            self._problems[path] = run_state.problem  # which keeps its id from being used again
            strategies = {"solver": run_state.judge.solver, "audit": run_state.cases.audit}
            path.write_bytes(cloudpickle.dumps((run_state.problem, strategies)))
        deadline = time.time() + seconds
        return [
            executor.submit(_perform_in_worker, path, task, deadline)
            for executor, task in zip(self._executors, tasks, strict=False)
        ]

    def interrupt(self) -> None:
        """Tell the workers to stop, through a file that they look for."""
        if self._folder:
            (Path(self._folder.name) / "interrupt").touch()

    def close(self) -> None:
        for executor in self._executors:
            stop_worker(executor)
        if self._folder:
            self._folder.cleanup()


def _perform(run_state: RunState, task: _Task) -> _Report:
    try:
        outcome = task.call(run_state, task.rng, task.item)
    except Stop:
        outcome = None
    budget = run_state.budget
    counts, trace = (budget.evaluations, budget.passes), budget.trace.take()
    found = run_state.front, run_state.cases.working.now
    return _Report(outcome, run_state.best, run_state.history, *counts, *found, trace)


@lru_cache(maxsize=2)
def _worker_run_state(path: Path) -> RunState:
    problem, strategies = pickle.loads(path.read_bytes())
    return RunState(CaseSolver.of(problem, strategies, Budget()))


def _perform_in_worker(path: Path, task: _Task, deadline: float) -> _Report:
    budget = Budget(deadline - time.time(), task.evaluations)

    def listen() -> None:
        budget.interrupted = path.with_name("interrupt").exists()

    budget.on_tick = listen
    run_state = _worker_run_state(path).branch(budget, task.best, task.front)
    run_state.cases.working = task.working
    with naming_in_errors():  # here, since the traceback stays in this process
        return _perform(run_state, task)


def _perform_here(parent: RunState, task: _Task, seconds: float, workers: Workers) -> _Report:
    """Perform a task in this process, passing progress up and Ctrl-C on."""
    budget = Budget(seconds, task.evaluations)
    run_state = parent.branch(budget, task.best, task.front)

    def relay() -> None:
        if run_state.best:
            parent.consider(run_state.best)
        workers.evaluations_in_flight = budget.evaluations
        _report_and_pass_interrupt(parent.budget, workers)
        budget.interrupted = parent.budget.interrupted

    budget.on_tick = relay
    try:
        return _perform(run_state, task)
    finally:
        relay()


def _report_and_pass_interrupt(budget: Budget, workers: Workers) -> None:
    budget.on_tick()
    if budget.interrupted:
        workers.interrupt()


def share_out(
    run_state: RunState,
    workers: Workers,
    call: Call,
    work: Sequence[tuple[np.random.Generator, Any]],
    seconds: float,
    evaluations: float,
) -> list[Any]:
    """Perform the first task here and the others in the workers, and give their outcomes."""
    budget = run_state.budget
    budget.check()
    seconds = min(seconds, budget.seconds_left)
    evaluations = min(evaluations, budget.evaluations_left)
    each = evaluations // len(work) if math.isfinite(evaluations) else math.inf
    # A copy, since the tasks are sent while the first is already changing the set.
    working = deepcopy(run_state.cases.working)
    first, *others = (
        _Task(call, rng, item, run_state.best, run_state.front, each, working) for rng, item in work
    )
    began = Improvement(budget.seconds, budget.evaluations, run_state.best_cost)
    futures = workers.submit(run_state, others, seconds) if others else []
    reports = [_perform_here(run_state, first, seconds, workers)]
    while wait(futures, timeout=0.1).not_done:
        _report_and_pass_interrupt(budget, workers)
    alive = [future for future in futures if not isinstance(future.exception(), BrokenExecutor)]
    reports += [future.result() for future in alive]
    _gather(run_state, reports, began)
    workers.evaluations_in_flight = 0
    # An interrupt of the whole process group ends a worker that is still starting.
    if len(alive) < len(futures) and not budget.interrupted:
        raise NetoptError("a worker process died; try again with one job")
    budget.check()
    return [report.outcome for report in reports] + [None] * (len(work) - len(reports))


def _gather(run_state: RunState, reports: Sequence[_Report], began: Improvement) -> None:
    """Merge the tasks' results into the run, counting their solves as made side by side."""
    for report in reports[1:]:
        run_state.cases.working.merge(report.working)
    for report in reports:
        run_state.budget.evaluations += report.evaluations
        run_state.budget.passes += report.passes
        for row in report.trace:
            run_state.budget.trace.add(row)
        if run_state.front is not None and report.front is not None:
            run_state.front.merge(report.front)
        if report.best:
            run_state.consider(report.best)
    steps = sorted(step for report in reports for step in report.history)
    solves, best = began.evaluations, began.cost
    for step in steps:
        if step.cost < best:
            done = sum(min(step.evaluations, report.evaluations) for report in reports)
            solves, best = max(solves, began.evaluations + done), step.cost
            seconds = began.seconds + step.seconds
            run_state.history.append(step._replace(seconds=seconds, evaluations=solves))

"""Runs a method on a problem from start to end."""

import math
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import attrs
import numpy as np
from threadpoolctl import threadpool_limits

from netopt import clock
from netopt.designs.choices import design_of
from netopt.designs.space import Design, Space
from netopt.engine.budget import Budget, Stop, StoppedBy, deadline
from netopt.engine.final_front import front_table
from netopt.engine.preparation import prepare
from netopt.engine.provenance import proof_by, provenance
from netopt.engine.run import Run
from netopt.engine.run_state import RunState
from netopt.engine.settings import RunSettings
from netopt.engine.stage_sequence import StageSequence
from netopt.engine.stages import Stages, naming_in_errors
from netopt.engine.workers import Workers
from netopt.errors import InputError, NetoptError, some_of
from netopt.judging.final_check import FinalCheck, design_fields
from netopt.judging.proofs import least_possible_cost, trivial_bound, why_infeasible
from netopt.model import Criterion, Problem
from netopt.model.outcome import GIVEN, Given, Outcome, Proof
from netopt.registry.introspection import name_of
from netopt.registry.method import AS_BUILT, Method, base_slot

# Called with the running strategy's name, the solves so far, and the best cost or None.
Progress = Callable[[str, int, float | None], None]

# The rest of a time limit is left for the final check, and for writing the files.
_SEARCH_SHARE = 0.96
# Importing takes a second, which must not use up a short time limit.
_MOST_START_UP_SHARE = 0.25
_IMPORTING_SECONDS = 1.0
# On a large network that share is too little. This is generous for a slow machine.
_CLOSING_SECONDS_PER_LINK = 4e-4
_FEW_LINKS = 2500
# Each case adds time to judge and write. A loading, written in full, counts as many cases.
_CLOSING_SECONDS_PER_CASE = 5e-5
_CLOSING_SECONDS_PER_CASE_AND_LINK = 5e-7
_CASES_PER_LOADING = 30
_MOST_CASE_SHARE = 0.6
# With no design in hand, the last solve may pass the time limit by this much.
_GRACE_SECONDS = 2.0
OUT_OF_TIME = "the time limit ended before all cases of one design were solved; allow more time"
# A front's designs are confirmed and written after the search.
_FRONT_CLOSING_SECONDS = 1.0
_FRONT_CLOSING_SHARE = 0.1


@contextmanager
def _deferring_interrupts(run_state: RunState) -> Iterator[None]:
    """Let a first Ctrl-C end the run at its next solve, once there is a design to keep."""

    def on_interrupt(_signal: int, _frame: object) -> None:
        if run_state.budget.interrupted or run_state.best is None:
            raise KeyboardInterrupt
        run_state.budget.interrupted = True

    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _search(
    run_stages: Callable[[], None], run_state: RunState
) -> tuple[StoppedBy, NetoptError | None]:
    """Run the stages. Return why they stopped, and any error after a feasible design was found."""
    try:
        with _deferring_interrupts(run_state), threadpool_limits(1):
            run_stages()
    except Stop as stop:
        return stop.reason, None
    except NetoptError as error:
        if run_state.best_cost == math.inf:
            raise
        return "error", error
    except KeyboardInterrupt:
        if run_state.best is None:
            raise
        return "interrupt", None
    return "interrupt" if run_state.budget.interrupted else "finished", None


def _has_drawn(rng: np.random.Generator, seed: int) -> bool:
    """Whether numbers were drawn from the generator, or other generators spawned from it."""
    fresh = np.random.default_rng(seed)
    return any(
        a.random() != b.random() for a, b in [(rng, fresh), (*rng.spawn(1), *fresh.spawn(1))]
    )


def _budget(settings: RunSettings, links: int, started: float | None) -> Budget:
    """The budget for the search: the user's limits, less the time to finish and write files."""
    seconds = settings.time_limit or math.inf
    if started is not None:
        excess = clock.now() - started - _MOST_START_UP_SHARE * seconds
        started += min(max(excess, 0.0), _IMPORTING_SECONDS)
    closing = _CLOSING_SECONDS_PER_LINK * max(links - _FEW_LINKS, 0)
    return Budget(_SEARCH_SHARE * seconds - closing, settings.max_evaluations or math.inf, started)


def _reserve_final_check(run_state: RunState) -> None:
    """Keep back the solves and the time that the final check of a design takes."""
    solves, budget = run_state.judge.solves_per_design, run_state.budget
    cases = solves + _CASES_PER_LOADING * len(run_state.problem.systems)
    links = run_state.problem.tree.graph.link_count
    needed = cases * (_CLOSING_SECONDS_PER_CASE + _CLOSING_SECONDS_PER_CASE_AND_LINK * links)
    budget.max_seconds -= min(needed, _MOST_CASE_SHARE * max(budget.seconds_left, 0))
    run_state.budget.max_evaluations -= solves
    if run_state.budget.max_evaluations < 0:
        raise InputError(
            f"the limit on evaluations is too low: one design needs {solves}, one per loading"
            " or case; allow at least that many"
        )


def _new_run_state(
    problem: Problem, method: Method, budget: Budget, traded: Criterion | None = None
) -> tuple[RunState, dict[str, Any]]:
    compiled, strategies = prepare(problem, method, traded)
    with naming_in_errors("solver", strategies["solver"]):
        return RunState(compiled, strategies["solver"], budget), strategies


def _entry_point(sequence: StageSequence, space: Space, start: Any) -> Callable[[], None]:
    """The function that runs the stages, from the method's starting design if it has one."""
    if start is None:
        return sequence.run_stages
    if start == AS_BUILT:
        return partial(sequence.run_from, space.as_built, AS_BUILT)
    return partial(sequence.run_from, design_of(space, start, "start"), GIVEN)


def _searching_run(run: Run, strategies: Mapping[str, Any]) -> Run:
    """The run that the stages get. Continuous diameters need the devices to be held fixed."""
    if not (run.problem.devices and "continuous" in strategies):
        return run
    if run._run_state.front is not None:
        raise InputError(
            "a method with a continuous stage cannot trace a front with devices; use auto"
        )
    return run.holding(run.space.as_built)


def _cautions(
    outcome: Outcome, run_state: RunState, design: Design, holders: Iterable[str]
) -> list[str]:
    """The warnings on what the search did not do."""
    cautions = []
    if outcome.status == "feasible" and outcome.stopped_by != "finished" and not outcome.front:
        cautions += run_state.needed_works.warnings(design)
    if outcome.status != "optimal" and (names := some_of(holders)):
        cautions.append(f"The devices were held fixed while {names} sized the pipes.")
    return cautions


def _proof(stages: Stages, run: Run, strategies: Mapping[str, Any]) -> Proof | None:
    """The strategy that proved the lower bound or, with no bound, the first that declined to."""
    if run.lower_bound > -math.inf:
        return proof_by(stages.prover, run._grounds)
    reasons = ((slot, why) for slot, why in stages.declined.items() if base_slot(slot) == "bound")
    return next((proof_by(strategies[slot], reason) for slot, reason in reasons), None)


def run_method(
    problem: Problem,
    method: Method,
    settings: RunSettings,
    progress: Progress | None = None,
    started: float | None = None,
    traded: Criterion | None = None,
) -> tuple[Outcome, NetoptError | None]:
    """Run a method on a problem. Return the outcome, and any error that ended the search early.

    An error is returned only if a feasible design had been found, and is otherwise raised.
    `started` is the clock's time from which the run counts, if that was before this call. With a
    measure to be `traded`, the outcome has the Pareto front too.
    """
    budget = _budget(settings, len(problem.network.links), started)
    run_state, strategies = _new_run_state(problem, method, budget, traded)
    _reserve_final_check(run_state)
    run_state.reserve_default_design()
    if traded:
        budget.max_seconds -= min(_FRONT_CLOSING_SECONDS, _FRONT_CLOSING_SHARE * budget.max_seconds)
    else:
        run_state.least_cost = least_possible_cost(run_state.problem)
    with closing(Workers(settings.jobs)) as workers:
        run = Run(run_state, np.random.default_rng(settings.seed), workers)
        searching = _searching_run(run, strategies)
        stages = Stages(searching, searching._run_state, strategies)
        stages.check_rejections()
        sequence = StageSequence(searching, searching._run_state, stages, method.proves)
        if progress:
            budget.on_tick = lambda: progress(
                name_of(strategies.get(stages.slot, strategies["solver"])),
                budget.evaluations + workers.evaluations_in_flight,
                run_state.best_cost if run_state.best_cost < math.inf else None,
            )
        run_stages = _entry_point(sequence, run_state.problem.space, method.start)
        run_stages = partial(sequence.run_for_front, run_stages) if traded else run_stages
        proof = why_infeasible(run_state.problem)
        settled = proof or ((run.space.counts == 1).all() and not traded)
        stopped_by, error = ("finished", None) if settled else _search(run_stages, run_state)
    with naming_in_errors("final solve with", strategies["solver"]):
        left = max((settings.time_limit or math.inf) - budget.seconds, 0)
        check = deadline(left + _GRACE_SECONDS, OUT_OF_TIME)
        design = run_state.last_design(stopped_by != "finished", check)
        # A feasible design is never given up for the sake of the time limit.
        final = run_state.final_check(design, check if run_state.best_cost == math.inf else None)
    trivial = math.inf if proof else trivial_bound(run_state.problem, final.evaluation)
    is_claimed = run.lower_bound > trivial
    outcome = _outcome(
        run_state,
        final,
        max(run.lower_bound, trivial),
        proof=_proof(stages, run, strategies) if is_claimed or trivial == -math.inf else None,
        front=front_table(run_state, final.evaluation),
        explanation=proof or str(error or ""),
        stopped_by=stopped_by,
        used_seed=_has_drawn(run.rng, settings.seed),
        steps=tuple(stages.steps),
        _trials=run_state.needed_works.trials(design),
        method=method.name,
        **attrs.asdict(settings),
        **provenance(problem, strategies),
    )
    holders = stages.held_devices if searching is run else [method.name]
    cautions = _cautions(outcome, run_state, design, holders)
    return attrs.evolve(outcome, warnings=(*outcome.warnings, *cautions)), error


def check_design(
    problem: Problem,
    choices: Mapping[str, Given],
    method: Method,
    seconds: float = math.inf,
) -> Outcome:
    """The outcome of one given design, solved with the method's tree and solver."""
    run_state, strategies = _new_run_state(problem, method, Budget())
    final = run_state.final_check(
        design_of(run_state.problem.space, choices), deadline(seconds, OUT_OF_TIME)
    )
    return _outcome(
        run_state,
        final,
        -math.inf,
        explanation="",
        stopped_by="finished",
        used_seed=False,
        steps=(),
        method=method.name,
        **attrs.asdict(RunSettings()),
        **provenance(problem, strategies),
    )


def _outcome(
    run_state: RunState, final: FinalCheck, bound: float, explanation: str, **fields: Any
) -> Outcome:
    budget, history = run_state.budget, [tuple(step) for step in run_state.history]
    if final.evaluation.feasible and not history:
        history = [(budget.seconds, budget.evaluations, final.evaluation.cost)]
    return Outcome(
        **design_fields(run_state.problem, final.evaluation, bound),
        **final.hydraulics(),
        explanation=explanation or final.failure,
        history=tuple(history),  # type: ignore[arg-type]
        evaluations=budget.evaluations,
        seconds=budget.seconds,
        **fields,
    )

"""Runs a method on a problem from start to end."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from operator import itemgetter
from typing import Any

import attrs
import numpy as np
from threadpoolctl import threadpool_limits

from netopt.engine.budget import Budget, Stop, StoppedBy, deadline
from netopt.engine.budget_notes import budget_notes
from netopt.engine.case_solver import CaseSolver
from netopt.engine.final_front import front_table
from netopt.engine.naming import naming_in_errors
from netopt.engine.preparation import prepare
from netopt.engine.provenance import proof_by, provenance
from netopt.engine.reserves import reserve_final_check, reserve_front_check, search_budget
from netopt.engine.run import Run
from netopt.engine.run_state import RunState
from netopt.engine.settings import RunSettings
from netopt.engine.split_designs import CheckedSplit, checked_split, split_fields
from netopt.engine.stage_sequence import StageSequence
from netopt.engine.stages import Stages
from netopt.engine.step_reasons import unseen_constraints
from netopt.engine.workers import Workers
from netopt.errors import InputError, NetoptError, some_of
from netopt.evaluation.designs.choices import choices_of, design_of
from netopt.evaluation.designs.joints import split_pipes, with_joints
from netopt.evaluation.designs.space import Design, Space
from netopt.evaluation.final.final_check import design_fields
from netopt.evaluation.final.plan_check import AnyCheck
from netopt.evaluation.loading_judges import Check
from netopt.evaluation.proofs import (
    has_one_design,
    least_possible_cost,
    trivial_bound,
    why_infeasible,
)
from netopt.evaluation.solution import money_of
from netopt.interrupts import Deferral
from netopt.model import Criterion, Problem
from netopt.model.outcome import GIVEN, Given, Outcome, Proof
from netopt.registry.introspection import name_of
from netopt.registry.method import AS_BUILT, Method, base_slot, solving_with

# Called with the running strategy's name, the solves so far, and the best cost or None.
Progress = Callable[[str, int, float | None], None]

# If no design is feasible yet, the last solve may pass the time limit by this much.
_GRACE_SECONDS = 2.0
OUT_OF_TIME = "the time limit ended before all cases of one design were solved; allow more time"


def _search(
    run_stages: Callable[[], None], run_state: RunState
) -> tuple[StoppedBy, NetoptError | None]:
    """Run the stages. Return why they stopped, and any error after a feasible design was found."""
    try:
        with threadpool_limits(1):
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


def _new_run_state(
    problem: Problem, method: Method, budget: Budget, traded: Criterion | None = None
) -> tuple[RunState, dict[str, Any]]:
    compiled, strategies = prepare(problem, method, traded)
    with naming_in_errors("solver", strategies["solver"]):
        return RunState(CaseSolver.of(compiled, strategies, budget)), strategies


def _start_design(space: Space, start: Any) -> Design | None:
    if start is None:
        return None
    return space.as_built if start == AS_BUILT else design_of(space, start, "start")


def _searching_run(run: Run, strategies: Mapping[str, Any]) -> Run:
    """The run that the stages get. Continuous diameters need fixed devices, and one phase."""
    if not ((run.problem.devices or run.problem.phases) and "continuous" in strategies):
        return run
    if run._run_state.front is not None:
        raise InputError(
            "a method with a continuous stage cannot trace a front with devices or phases; use auto"
        )
    run = run._at_once() if run.problem.phases else run
    return run.holding(run.space.as_built) if run.problem.devices else run


def _checked_result(
    run_state: RunState, start: Design | None, is_cut_short: bool, check: Check
) -> AnyCheck:
    """Choose the design that the run returns, and make its final check.

    A feasible design is checked to the end, even after the time limit. The design is never worse
    than a start that holds, even if there was no budget to judge that start.
    """
    if start is not None and run_state.start is None:
        return run_state.final_check(start, check, is_start=True)
    design = run_state.last_design(is_cut_short, check)
    final = run_state.final_check(design, check if run_state.best_cost == math.inf else None)
    given = run_state.start
    if given and given.feasible and not final.evaluation.feasible:
        return run_state.final_check(given.design)
    return final


def _cautions(
    outcome: Outcome, run_state: RunState, design: Design, holders: Iterable[str]
) -> list[str]:
    """The warnings on what the search did not do."""
    cautions = list(budget_notes(outcome, run_state))
    if (
        outcome.status == "feasible"
        and not split_pipes(outcome.pipes)
        and outcome.stopped_by != "finished"
        and not run_state.problem.merit
    ):
        cautions += run_state.needed_works.warnings(design)
    if outcome.status != "optimal" and (names := some_of(holders)):
        cautions.append(f"The devices were held fixed while {names} sized the pipes.")
    return cautions


def _best_split(run: Run, searching: Run, whole: AnyCheck) -> CheckedSplit | None:
    """The best split design, if it beats the design of whole pipes."""
    if searching is not run and (held := searching._splits.best):
        default = choices_of(run._compiled.space, run._compiled.space.as_built)
        method = solving_with(run._run_state.judge.solver)
        run._splits.best = checked_split(
            run.problem, default | held.choices, method, Budget(), lambda: None
        )
    least = whole.evaluation.cost if whole.evaluation.feasible else math.inf
    return run._splits.best if run._splits.cost < least else None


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
    deferral: Deferral | None = None,
) -> tuple[Outcome, NetoptError | None]:
    """Run a method on a problem. Return the outcome, and any error that ended the search early.

    An error is returned only if a feasible design had been found, and is otherwise raised.
    `started` is the clock's time from which the run counts, if that was before this call. With a
    measure to be `traded`, the outcome has the Pareto front too. With a `deferral`, an interrupt
    ends the search at its next solve, once there is a design to keep.
    """
    budget = search_budget(settings, len(problem.network.links), started)
    run_state, strategies = _new_run_state(problem, method, budget, traded)
    reserve_final_check(run_state, settings.time_limit)
    run_state.reserve_default_design()
    start = _start_design(run_state.problem.space, method.start)
    if deferral and not deferral.ask_to_stop:
        deferral.ask_to_stop = run_state.interrupt
    if traded:
        reserve_front_check(budget)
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
                money_of(run_state.best) if run_state.best and run_state.best.feasible else None,
            )
        start_name = AS_BUILT if method.start == AS_BUILT else GIVEN

        def run_stages() -> None:
            if isinstance(method.start, Mapping) and split_pipes(method.start):
                run._splits.evaluate(method.start)
            sequence.run(start, start_name)

        proof = why_infeasible(run_state.problem)
        settled = proof or (has_one_design(run_state.problem) and not traded)
        stopped_by, error = ("finished", None) if settled else _search(run_stages, run_state)
    with naming_in_errors("final solve with", strategies["solver"]):
        left = max((settings.time_limit or math.inf) - budget.seconds, 0)
        check = deadline(left + _GRACE_SECONDS, OUT_OF_TIME)
        final = _checked_result(
            run_state, None if proof else start, stopped_by != "finished", check
        )
    design = final.evaluation.design
    trivial = math.inf if proof else trivial_bound(run_state.problem, final.evaluation)
    is_claimed = run.lower_bound > trivial
    outcome = _outcome(
        run_state,
        final,
        max(run.lower_bound, trivial),
        proof=_proof(stages, run, strategies) if is_claimed or trivial == -math.inf else None,
        front=front_table(run_state, final.evaluation),
        explanation=proof or str(error or ""),
        stopped_by="interrupt" if budget.interrupted and not error else stopped_by,
        used_seed=_has_drawn(run.rng, settings.seed),
        steps=tuple(stages.steps),
        _trials=run_state.needed_works.trials(design),
        method=method.name,
        **attrs.asdict(settings),
        **provenance(problem, strategies),
    )
    if (split := _best_split(run, searching, final)) is not None:
        history = tuple(
            min(outcome.history[: n + 1], key=itemgetter(2)) for n in range(len(outcome.history))
        )
        fields = split_fields(split, problem, max(run.lower_bound, trivial))
        outcome = attrs.evolve(
            outcome, **fields, history=tuple(dict.fromkeys(history)), explanation=""
        )
    holders = stages.held_devices if searching is run or not problem.devices else [method.name]
    cautions = _cautions(outcome, run_state, design, holders)
    cautions += unseen_constraints(outcome, strategies.values(), run_state.problem)
    return attrs.evolve(outcome, warnings=(*outcome.warnings, *cautions)), error


def check_design(
    problem: Problem,
    choices: Mapping[str, Given],
    method: Method,
    seconds: float = math.inf,
) -> Outcome:
    """The outcome of one given design, solved with the method's tree and solver."""
    if split := split_pipes(choices):
        outcome = check_design(*with_joints(problem, choices), method, seconds)
        pipes = {pipe: outcome.pipes[pipe] for own in problem.decisions for pipe in own.pipes}
        inputs = {own.path.name: own.sha256 for own in problem.input_files}
        return attrs.evolve(outcome, pipes=pipes | split, problem=problem, inputs=inputs)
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
    run_state: RunState, final: AnyCheck, bound: float, explanation: str, **fields: Any
) -> Outcome:
    budget = run_state.budget
    history = [(*step[:2], step.cost - step.goal_cost) for step in run_state.history]
    if final.evaluation.feasible and not history:
        history = [(budget.seconds, budget.evaluations, money_of(final.evaluation))]
    tree = run_state.problem.tree
    return Outcome(
        tree=tuple(tree.graph.link_ids[k] for k in sorted(tree.links[: tree.graph.junction_count])),
        **design_fields(run_state.problem, final.evaluation, bound),
        **final.hydraulics(),
        explanation=explanation or final.failure,
        history=tuple(history),
        evaluations=budget.evaluations,
        seconds=budget.seconds,
        **fields,
    )

"""Checks the split designs of a run, each on the network with its joints, and keeps the best."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from attrs import evolve

from netopt.engine.budget import Budget
from netopt.engine.case_solver import CaseSolver
from netopt.engine.preparation import prepare
from netopt.engine.run_state import RunState
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.designs.choices import design_of
from netopt.evaluation.designs.joints import split_pipes, with_joints
from netopt.evaluation.final.final_check import design_fields
from netopt.evaluation.final.plan_check import AnyCheck
from netopt.evaluation.loading_judges import Check
from netopt.evaluation.solution import Evaluation, Improvement
from netopt.model import Problem
from netopt.model.outcome import Given
from netopt.registry.method import Method, solving_with


class CheckedSplit(NamedTuple):
    """A design's `choices`, and the `final` check of the `problem` that has its joints."""

    choices: dict[str, Given]
    problem: CompiledProblem
    final: AnyCheck


def checked_split(
    problem: Problem, choices: Mapping[str, Given], method: Method, budget: Budget, check: Check
) -> CheckedSplit:
    """Solve and audit a design with segments in every case, from a cold start."""
    jointed, whole = with_joints(problem, choices)
    state = RunState(CaseSolver.of(*prepare(jointed, method), budget))
    final = state.final_check(design_of(state.problem.space, whole), check)
    return CheckedSplit(dict(choices), state.problem, final)


def split_fields(split: CheckedSplit, problem: Problem, lower_bound: float) -> dict[str, Any]:
    """The fields of an outcome that give a split design, its cost and its hydraulics."""
    fields = design_fields(split.problem, split.final.evaluation, lower_bound)
    whole = {pipe: fields["pipes"][pipe] for own in problem.decisions for pipe in own.pipes}
    return fields | split.final.hydraulics() | {"pipes": whole | split_pipes(split.choices)}


class SplitDesigns:
    """Judges split designs within a run's budget. `best` is the cheapest that is feasible."""

    def __init__(self, run_state: RunState) -> None:
        self._state = run_state
        self.best: CheckedSplit | None = None

    @property
    def cost(self) -> float:
        return self.best.final.evaluation.cost if self.best else math.inf

    def evaluate(self, choices: Mapping[str, Given]) -> Evaluation:
        state, budget = self._state, self._state.budget
        if self.best and self.best.choices == choices:
            return self.best.final.evaluation
        budget.spend(state.judge.solves_per_design)
        method = evolve(solving_with(state.judge.solver), audit=state.cases.audit)
        found = checked_split(state.problem.problem, choices, method, Budget(), budget.check)
        evaluation = found.final.evaluation
        if evaluation.feasible and evaluation.cost < min(self.cost, state.best_cost):
            self.best = found
            state.history.append(Improvement(budget.seconds, budget.evaluations, evaluation.cost))
        return evaluation

"""Chooses the strategies for a problem, and compiles the problem on their tree."""

from typing import Any

from attrs import evolve

from netopt.engine.backup_solver import WithBackup
from netopt.engine.naming import naming_in_errors
from netopt.errors import InputError, raise_any
from netopt.evaluation.cases.loading_cases import system_to_choose_solver_by
from netopt.evaluation.compiled_problem import CompiledMeasure, CompiledProblem, compile_problem
from netopt.evaluation.device_judge import judge_for, with_devices_held
from netopt.evaluation.judge import Judge
from netopt.hydraulics.graph import Graph
from netopt.hydraulics.system import System
from netopt.hydraulics.tree import Tree
from netopt.model import Criterion, Problem
from netopt.registry.installed import installed
from netopt.registry.introspection import name_of
from netopt.registry.lookup import able_solvers, apply_options, find_measure, find_stages, objection
from netopt.registry.method import SLOTS, Method, base_slot, solving_with, vary
from netopt.registry.terms import plugin_term_faults

_ALWAYS_REPORTED = "resilience"


def _measure(problem: Problem, criterion: Criterion) -> CompiledMeasure:
    """Find the measure that a criterion names, and check that it can take the problem."""
    measure = find_measure(installed(), criterion)
    with naming_in_errors("measure", measure):
        if reason := objection(measure, [problem]):
            raise InputError(reason)
    return CompiledMeasure(criterion, measure)


def _with_measures(compiled: CompiledProblem, traded: Criterion | None) -> CompiledProblem:
    """The compiled problem with its measures added.

    If the problem itself lists the measure that is traded, its options there are used.
    """
    problem = compiled.problem
    criteria = {criterion.name: criterion for criterion in problem.measures}
    if traded:
        criteria.setdefault(traded.name, traded)
    also = _ALWAYS_REPORTED not in criteria and _ALWAYS_REPORTED in installed().entries["measure"]
    return evolve(
        compiled,
        measures=tuple(_measure(problem, criterion) for criterion in criteria.values()),
        reported=(_measure(problem, Criterion(_ALWAYS_REPORTED)),)
        if also and (problem.decisions or problem.devices)
        else (),
        traded=list(criteria).index(traded.name) if traded else None,
    )


def _systems_to_solve(compiled: CompiledProblem) -> list[System]:
    """Systems with the features that a solver will meet, also with the devices' extreme options."""
    space, pipes = compiled.space, len(compiled.pipe_space)
    extremes = (space.smallest, space.largest) if space.devices else ()
    problems = [compiled, *(with_devices_held(compiled, design[pipes:]) for design in extremes)]
    loadings = compiled.problem.loadings
    return [
        system
        for own in problems
        for system in map(system_to_choose_solver_by, loadings, own.systems)
    ]


def prepare(
    problem: Problem, method: Method, traded: Criterion | None = None
) -> tuple[CompiledProblem, dict[str, Any]]:
    """The compiled problem, and the strategies by slot with their options set."""
    raise_any(plugin_term_faults(problem))
    method = vary(method, {"bound" if traded else "front": None}, {})
    strategies = find_stages(installed(), method)
    if not any(loading.has_cases for loading in problem.loadings):
        strategies.pop("audit", None)
    if traded and "front" not in strategies:
        raise InputError(
            f"the method {method.name} has no front stage; choose one that has, such as auto"
        )
    owners = ("tree", name_of(strategies["tree"]))
    tree_options = {k: v for k, v in method.options.items() if k.rpartition(".")[0] in owners}
    builder = apply_options(strategies, tree_options)["tree"]

    def build_tree(graph: Graph) -> Tree:
        with naming_in_errors("tree", builder):
            return builder.build(graph)  # type: ignore[no-any-return]

    compiled = compile_problem(
        evolve(problem, best_known=None) if problem.best_known else problem, build_tree
    )
    compiled = _with_measures(compiled, traded)
    systems = _systems_to_solve(compiled)
    backups: list[Any] = []
    if "solver" not in strategies:
        solvers = able_solvers(installed(), systems)
        if any(loading.hours for loading in problem.loadings):
            solvers.sort(key=lambda solver: not hasattr(solver, "kernel"))
        strategies["solver"], *backups = solvers
    strategies = apply_options(strategies, method.options)
    if reason := objection(strategies["solver"], systems):
        raise InputError(reason)
    if backups:
        strategies["solver"] = WithBackup(strategies["solver"], backups)
    in_order = sorted(strategies, key=lambda slot: list(SLOTS).index(base_slot(slot)))
    return compiled, {slot: strategies[slot] for slot in in_order}


def judge_of(problem: Problem, solver: object = None) -> Judge:
    """A `Judge` for this problem, to judge designs outside any run."""
    compiled, strategies = prepare(problem, solving_with(solver))
    return judge_for(compiled, strategies["solver"])

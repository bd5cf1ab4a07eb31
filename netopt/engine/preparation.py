"""Chooses the strategies for a problem, and compiles the problem on their tree."""

import warnings
from typing import Any

import numpy as np
from attrs import evolve

from netopt.engine.backup_solver import WithBackup
from netopt.engine.naming import naming_in_errors
from netopt.errors import InputError, PluginWarning, raise_any
from netopt.evaluation.cases.loading_cases import system_to_choose_solver_by
from netopt.evaluation.compiled_problem import CompiledMeasure, CompiledProblem, compile_problem
from netopt.evaluation.device_judge import with_devices_held
from netopt.evaluation.judge import Judge
from netopt.evaluation.phased_judge import compiled_in_phase, judge_for
from netopt.evaluation.water.demand_served import DemandServed, least_share
from netopt.hydraulics.graph import Graph
from netopt.hydraulics.system import System
from netopt.hydraulics.tree import Tree
from netopt.model import Criterion, Problem
from netopt.model.decision_faults import may_split
from netopt.model.elements import leaks
from netopt.model.requirements import as_criterion
from netopt.registry.installed import installed
from netopt.registry.introspection import name_of
from netopt.registry.lookup import (
    able_solvers,
    apply_options,
    find_measure,
    find_stages,
    objection,
    solver_objection,
)
from netopt.registry.method import SLOTS, Method, base_slot, solving_with, vary
from netopt.registry.terms import plugin_term_faults

# A whole unit of a goal's measure is worth so many times the money that may be spent.
_GOAL_WORTH = 1e6
_SEARCHING_SLOTS = ("discretizer", "constructor", "improver", "fallback")
# What ends each stage of a method that knows only whole pipes, where they may be split.
_SPLITTING = {"constructor": "split-tree", "improver": "split-pipes", "fallback": "split-pipes"}


def _measure(problem: Problem, criterion: Criterion) -> CompiledMeasure:
    """Find the measure that a criterion names, and check that it can take the problem."""
    measure = find_measure(installed(), criterion)
    with naming_in_errors("measure", measure):
        if reason := objection(measure, [problem]):
            raise InputError(reason)
    return CompiledMeasure(criterion, measure)


def _reported_names(compiled: CompiledProblem) -> list[str]:
    """The measures that a result gives without being asked."""
    problem = compiled.problem
    is_wanted = {
        "resilience": problem.decisions or problem.devices,
        "demand-served": any(loading.pressure_driven for loading in problem.loadings),
        "leakage": any(map(leaks, problem.network.pipes))
        or "lost_water" in problem.objective.terms,
    }
    wanted = (name for name, own in is_wanted.items() if own)
    known = installed().entries["measure"]
    return [
        name for name in wanted if name in known and not installed().is_replaced("measure", name)
    ]


def _goal_price(compiled: CompiledProblem) -> float:
    objective, costs = compiled.problem.objective, compiled.space.costs
    money = np.where(np.isfinite(costs), costs, 0).max(axis=1, initial=0).sum()
    if budgets := compiled.budgets:
        most = min(budgets.limits[-1], budgets.limits[:-1].sum())
        money = min(money, objective.capital * most or money)
    money = money or 1.0
    return float(_GOAL_WORTH * money * (1 if objective.minimize is None else -1))


def with_measures(compiled: CompiledProblem, traded: Criterion | None = None) -> CompiledProblem:
    """The compiled problem with its measures added. A front takes the place of any goal.

    If the problem itself lists the measure that is traded or sought, its options there are used.
    """
    problem, goal = compiled.problem, compiled.problem.objective.goal
    criteria = {criterion.name: criterion for criterion in problem.measures}
    if least_share(problem) is not None:  # that minimum has rows of its own
        criteria[DemandServed.name] = evolve(criteria[DemandServed.name], min=None)
    sought = traded or (None if goal is None else as_criterion(goal))
    if sought:
        criteria.setdefault(sought.name, sought)
    index = list(criteria).index(sought.name) if sought else None
    reported = (Criterion(name) for name in _reported_names(compiled) if name not in criteria)
    return evolve(
        compiled,
        measures=tuple(_measure(problem, criterion) for criterion in criteria.values()),
        reported=tuple(_measure(problem, criterion) for criterion in reported),
        traded=index if traded else None,
        goal=None if traded else index,
        goal_price=_goal_price(compiled) if sought and not traded else 0.0,
    )


def _systems_to_solve(compiled: CompiledProblem) -> list[System]:
    """Systems with the features that a solver will meet, also with the devices' extreme options."""
    if compiled.problem.phases:
        compiled = compiled_in_phase(compiled, 0)
    space, pipes = compiled.space, len(compiled.pipe_space)
    extremes = (space.smallest, space.largest) if space.devices else ()
    problems = [compiled, *(with_devices_held(compiled, design[pipes:]) for design in extremes)]
    loadings = compiled.problem.loadings
    return [
        system
        for own in problems
        for system in map(system_to_choose_solver_by, loadings, own.systems)
    ]


def _default_solvers(problem: Problem, systems: list[System], only_own: bool) -> list[Any]:
    """The fastest solver and its backups. A third party's gets a warning, and is no backup."""
    registry = installed()
    every = (entry.value for entry in registry.entries["solver"].values())
    solvers = able_solvers((s for s in every if not only_own or registry.is_own(s)), systems)
    if any(loading.hours for loading in problem.loadings):
        solvers.sort(key=lambda solver: not hasattr(solver, "kernel"))
    first, *others = solvers
    if not registry.is_own(first):
        entry = registry.entries["solver"][name := name_of(first)]
        cause = (
            f"the solver {name}, from the package {entry.package}, is used because it claims to be"
            " the fastest. To choose, name a solver with --solver or solver="
        )
        warnings.warn(cause, PluginWarning, stacklevel=1)
    return [first, *filter(registry.is_own, others)]


def _with_splitting(strategies: dict[str, Any]) -> dict[str, Any]:
    """The strategies, with those that split pipes after them, unless one of them does that."""
    searching = [s for slot, s in strategies.items() if base_slot(slot) in _SEARCHING_SLOTS]
    if not searching or any("split" in getattr(s, "understands", ()) for s in searching):
        return strategies
    added = dict(strategies)
    for base, name in _SPLITTING.items():
        count = sum(base_slot(slot) == base for slot in strategies)
        if count or base == "improver":
            added[f"{base}-{count + 1}" if count else base] = installed().own(SLOTS[base], name)
    return added


def prepare(
    problem: Problem, method: Method, traded: Criterion | None = None, *, only_own: bool = False
) -> tuple[CompiledProblem, dict[str, Any]]:
    """The compiled problem, and the strategies by slot with their options set.

    If the method names no solver, `only_own` keeps the choice to those that come with netopt.
    """
    raise_any(plugin_term_faults(problem))
    method = vary(method, {"bound" if traded else "front": None}, {})
    strategies = find_stages(installed(), method)
    if may_split(problem.decisions):
        if traded:
            raise InputError("a front has only whole pipes; leave `split` out of the decisions")
        strategies = _with_splitting(strategies)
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
    compiled = with_measures(compiled, traded)
    systems = _systems_to_solve(compiled)
    backups: list[Any] = []
    if "solver" not in strategies:
        strategies["solver"], *backups = _default_solvers(problem, systems, only_own)
    strategies = apply_options(strategies, method.options)
    with naming_in_errors("solver", strategies["solver"]):
        if reason := solver_objection(strategies["solver"], systems):
            raise InputError(reason)
    if backups:
        strategies["solver"] = WithBackup(strategies["solver"], backups)
    in_order = sorted(strategies, key=lambda slot: list(SLOTS).index(base_slot(slot)))
    return compiled, {slot: strategies[slot] for slot in in_order}


def judge_of(problem: Problem, solver: object = None, *, only_own: bool = True) -> Judge:
    """A `Judge` for this problem, to judge designs outside any run. See `prepare`."""
    compiled, strategies = prepare(problem, solving_with(solver), only_own=only_own)
    return judge_for(compiled, strategies["solver"])

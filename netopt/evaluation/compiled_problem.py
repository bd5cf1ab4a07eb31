"""A problem turned into arrays, once, for all the stages of a run."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve, frozen

from netopt.errors import PluginError
from netopt.evaluation.budget import Budgets, budgets_of
from netopt.evaluation.cases.case_sets import CaseSet
from netopt.evaluation.constraint_table import as_checks, build_constraints
from netopt.evaluation.designs.phased_space import with_phases
from netopt.evaluation.designs.space import Design, Space, plain_design
from netopt.evaluation.designs.space_builder import (
    build_space,
    pipes_offered,
    with_devices,
    with_leaks_stopped,
)
from netopt.evaluation.ratings import Ratings
from netopt.hydraulics.graph import Graph, build_graph
from netopt.hydraulics.link_record import Records
from netopt.hydraulics.system import System, build_systems
from netopt.hydraulics.tree import Tree
from netopt.interfaces.term import Term
from netopt.model import Criterion, Problem
from netopt.model.loading_start import with_start_of_period
from netopt.model.network import unchecked_copy
from netopt.model.phases import discount, with_demands_times
from netopt.registry.terms import stated_costs


def sign_of(measure: object) -> int:
    """1 if a higher value of the measure is better, and otherwise -1."""
    return 1 if getattr(measure, "higher_is_better", True) else -1


class CompiledMeasure(NamedTuple):
    """A measure with its options set, and the problem's limits and weight for it."""

    criterion: Criterion
    measure: Any


@frozen(eq=False)
class CompiledProblem:
    """A problem as arrays: its tree, its systems, its design space and its table of limits.

    `limit_terms` has the term for each code in the `limit` field of the table. The `measures` are
    computed for every design, and those in `reported` only in the final check. `traded` is the
    index of the measure whose Pareto front is sought, and `goal` that of the objective's. A
    unit of the goal is worth `goal_price`, which is negative for one to minimize. `pipe_space` is
    `space` without the devices, and `systems` has the network without their options. `phased` is
    the problem with its phases, if it has any. With only one, `problem` is that of this phase.
    """

    problem: Problem
    tree: Tree
    systems: tuple[System, ...]
    space: Space
    constraints: Records
    limit_terms: tuple[Term, ...]
    pipe_space: Space
    measures: tuple[CompiledMeasure, ...] = ()
    reported: tuple[CompiledMeasure, ...] = ()
    traded: int | None = None
    ratings: Ratings | None = None
    phased: Problem | None = None
    budgets: Budgets | None = None
    goal: int | None = None
    goal_price: float = 0.0

    @property
    def merit(self) -> tuple[int, int] | None:
        """The index of the measure that gives a solution's `merit`, and its sign."""
        if self.traded is not None:
            return self.traded, sign_of(self.measures[self.traded].measure)
        return None if self.goal is None else (self.goal, 1 if self.goal_price > 0 else -1)

    @cached_property
    def has_cases(self) -> bool:
        return any(loading.has_cases for loading in self.problem.loadings)

    @cached_property
    def case_sets(self) -> dict[int, CaseSet]:
        """The cases of each loading that has many, by the loading's index."""
        loadings = enumerate(self.problem.loadings)
        return {n: CaseSet(self.problem, n) for n, loading in loadings if loading.has_cases}

    @cached_property
    def loading_weights(self) -> tuple[float, ...]:
        return self.problem.loading_weights

    @cached_property
    def checks(self) -> Records:
        """The table as `Run.checks` has it."""
        return as_checks(self.constraints)

    def costs_in(self, loading: int) -> list[tuple[Term, float]]:
        """Each term that has a price in this loading, with that price."""
        share = self.loading_weights[loading]
        costs = stated_costs(self.problem.objective) if share else []
        return [(stated.term, share * (stated.general or 0)) for stated in costs]

    @cached_property
    def _first_rows(self) -> list[int]:
        return list(
            np.searchsorted(self.constraints["loading"], range(len(self.systems) + 1)).tolist()
        )

    def rows_of(self, loading: int) -> slice:
        """The rows of `constraints` that belong to this loading."""
        return slice(self._first_rows[loading], self._first_rows[loading + 1])

    def is_rating(self, row: int) -> bool:
        """Whether a row of `constraints` is that of a pressure rating."""
        first = self._first_rows[self.constraints["loading"][row]]
        return self.ratings is not None and row - first < len(self.ratings.nodes)

    def rated_for(self, design: Design) -> "CompiledProblem":
        """The problem with this design's pressure ratings in its table, to describe its margins."""
        if self.ratings is None:
            return self
        checks = self.constraints.copy()
        heads = self.ratings.heads(plain_design(self.space, design))
        for first in self._first_rows[:-1]:
            checks["bound"][first : first + len(heads)] = heads
        return evolve(self, constraints=checks)


def _as_its_only_phase(problem: Problem) -> Problem:
    """A problem of one phase as one without, so that every strategy can take it as it is."""
    (phase,), plain = problem.phases, problem.in_phase(0)
    budgets = [own for own in (phase.budget, problem.objective.budget) if own is not None]
    capital = plain.objective.capital * discount(problem.objective, phase)
    objective = evolve(plain.objective, capital=capital, budget=min(budgets, default=None))
    return unchecked_copy(plain, objective=objective)


def _discounted(pipes: Space, whole: Space) -> Space:
    """The space of the pipes, with their costs in the whole space of a single phase."""
    return evolve(pipes, costs=whole.costs[: len(pipes), : pipes.costs.shape[1]].copy())


def compile_problem(problem: Problem, build_tree: Callable[[Graph], Tree]) -> CompiledProblem:
    """Turn a problem into arrays, on the spanning tree that `build_tree` gives."""
    if any(loading.during for loading in problem.loadings):
        loadings = tuple(with_start_of_period(own, problem.loadings) for own in problem.loadings)
        problem = unchecked_copy(problem, loadings=loadings)
    phased, network = problem if problem.phases else None, problem.network
    if phased:
        network = with_demands_times(network, phased.phases[-1].demand_multiplier)
    duplicated, optional = pipes_offered(problem, "duplicate"), set(pipes_offered(problem, "omit"))
    graph = build_graph(network, duplicated, optional, problem.loadings)
    tree = build_tree(graph)
    if not isinstance(tree, Tree) or tree.graph is not graph:
        raise PluginError("a tree builder must return a Tree of the graph that it was given")
    systems = build_systems(network, tree, problem.loadings, duplicated, optional)
    space = with_leaks_stopped(build_space(problem, systems[0].pipework), problem.network, graph)
    ratings = Ratings(space, graph)
    whole = (
        with_phases(with_devices(space, problem), problem)
        if phased
        else with_devices(space, problem)
    )
    budgets = budgets_of(problem, whole)
    if phased and len(phased.phases) == 1:
        problem, space = _as_its_only_phase(phased), _discounted(space, whole)
    return CompiledProblem(
        problem,
        tree,
        systems,
        whole,
        *build_constraints(problem, systems, ratings),
        space,
        ratings=ratings if len(ratings.nodes) else None,
        budgets=budgets,
        phased=phased,
    )

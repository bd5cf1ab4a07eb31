"""The outline of the search for a problem with a budget, with a goal, or with phases.

1. If the limits are hard to meet, anneal the problem without its budget and its goal. That gives a
   design which meets them, or shows how much more money would. With phases, see `phases/`.
2. Anneal by exchanges of works, which keep to the budget. Slopes predict the worth of each.
"""

import math
from operator import itemgetter

import numpy as np
from attrs import evolve

from netopt.model import Criterion, Problem
from netopt.plugin import Design, Run
from netopt_plugins.auto.budgets.chain import ExchangeChain
from netopt_plugins.auto.estimates.renewal import is_renewal
from netopt_plugins.auto.phases.outlays import budgets_of
from netopt_plugins.auto.phases.search import search_plan
from netopt_plugins.auto.repair.alone import PlainSearch, search_alone
from netopt_plugins.common.confirmation import solves_to_confirm
from netopt_plugins.common.features import has_priced_term
from netopt_plugins.numerics.budget_progress import BudgetProgress, between, is_limited
from netopt_plugins.numerics.problem_cache import once_per_problem

_SERVED = "demand-served"
_PLAIN_SHARE, _PLAN_SHARE = 0.4, 0.92
_LAST_SHARE = 0.97
_ROUNDS, _ROUND_SHARE = 8, 0.95
# The first temperature of each round is a random share of the highest, down to this.
_LEAST_HEAT = 0.1
# With no limit, a core solves so many designs for each entry, within this effort in links.
_DESIGNS_PER_ENTRY, _LEAST_DESIGNS, _MOST_EFFORT = 12, 400, 2e7
_LEAST_SHARED_SECONDS = 4.0
_LEVELS, _FRONT_PASSES = 24, 2


@once_per_problem
def _without_budget(run: Run) -> Problem:
    objective = evolve(run.problem.objective, budget=None, maximize=None, minimize=None)
    return evolve(run.problem, objective=objective)


@once_per_problem
def _serving_all(run: Run) -> Problem:
    """The problem of the least cost at which all the demand is served."""
    problem = _without_budget(run)
    others = [own for own in problem.measures if own.name != _SERVED]
    return evolve(problem, measures=[*others, Criterion(_SERVED, min=1.0)])


def _serves_all(run: Run) -> bool:
    """Whether the goal has been reached in full, so that only money is left to save."""
    best = run.best
    return bool(
        run.problem.objective.maximize == _SERVED
        and best
        and best.feasible
        and best.solution.merit >= 1
    )


def default_solves(run: Run) -> float:
    """The solves for each core, where the run has no limit."""
    solves = run.working_set.solves * (len(run.problem.phases) or 1)
    designs = _DESIGNS_PER_ENTRY * len(run.space) + _LEAST_DESIGNS
    return max(min(designs * solves, _MOST_EFFORT / run.tree.graph.link_count), 60 * solves)


def _seek_least_cost(
    run: Run, problem: Problem, start: Design, search: PlainSearch, share: float
) -> None:
    """Search a related problem that has no budget and no goal, and hand the run its best design."""
    if problem.phases:
        own = run if problem is _without_budget(run) else run.related(problem)
        search_plan(own, start, search, share, default_solves(run))
        if own.best and own is not run:
            run.evaluate(own.best.design, cold=True)
        return
    plain = run.related(problem)
    search_alone(plain, start, search, share)
    if plain.best:
        run.evaluate(plain.best.design, cold=True)


def _affordable(run: Run, design: Design) -> Design:
    return design if (budgets_of(run).left_by(design) >= -1e-6).all() else run.space.cheapest


def _exchange(run: Run, start: Design, solves: int | None) -> None:
    """Anneal in rounds on all cores, each from the best design so far."""

    def one_round(own: Run, design: Design) -> tuple[float, Design]:
        chain = ExchangeChain(own, design, budgets_of(own))
        best = chain.anneal(
            BudgetProgress(own, _ROUND_SHARE), between(1, _LEAST_HEAT, own.rng.random())
        )
        return chain.energy_of(best), best.design

    jobs = run.jobs if run.seconds_left > _LEAST_SHARED_SECONDS else 1
    most = solves or (math.inf if is_limited(run) else jobs * default_solves(run))
    budget, design = BudgetProgress(run, 0.99, most), _affordable(run, start)
    least = 20 * solves_to_confirm(run) * jobs
    rounds = int(min(max(budget.evaluations / least, 1), _ROUNDS))
    for number in range(rounds):
        if _serves_all(run):
            return
        share = max((number + 1) / rounds - budget.done, 1e-9)
        limits = {"seconds": share * budget.seconds, "evaluations": share * budget.evaluations}
        found = [own for own in run.parallel(one_round, [design] * jobs, **limits) if own]
        if found:
            design = min(found, key=itemgetter(0))[1]
        elif run.best:
            design = _affordable(run, run.best.design)


def suits_exchanges(run: Run) -> bool:
    """Whether the works are chosen by what each is worth, and not only to meet the limits."""
    pays_for_leaks = "outflows" in run.features and has_priced_term(run) and is_renewal(run)
    return bool(run.features & {"budget", "goal", "phases"} or pays_for_leaks)


def search_within_budget(run: Run, start: Design, search: PlainSearch, solves: int | None) -> None:
    """Search from this design. `search` is that for a problem with no budget and no goal."""
    is_feasible = bool(run.best and run.best.feasible)
    seeks_a_plan = bool(run.problem.phases) and not (is_renewal(run) and "goal" in run.features)
    if seeks_a_plan or not (is_feasible and run.problem.has_running_costs):
        share = _PLAIN_SHARE if run.features & {"budget", "goal", "outflows"} else _PLAN_SHARE
        _seek_least_cost(run, _without_budget(run), start, search, share)
    start = run.best.design if run.best else start
    is_feasible = bool(run.best and run.best.feasible)
    if not is_feasible or run.problem.has_running_costs or run.problem.phases:
        _exchange(run, start, solves)
    elif is_limited(run):
        _seek_least_cost(run, _without_budget(run), start, search, _LAST_SHARE)
    if run.best and _serves_all(run) and run.space.capital(run.best.design):
        _seek_least_cost(run, _serving_all(run), run.best.design, search, _LAST_SHARE)


def exchange_along_front(run: Run, share_of_levels: tuple[int, int]) -> None:
    """Anneal within ever larger budgets, until the run's share ends. Cores take turns at levels."""
    budgets, (first, step) = budgets_of(run), share_of_levels
    prices = budgets.outlays[0]
    least = prices[np.arange(len(prices)), run.space.cheapest].sum()
    most = min(budgets.limits[0], prices.max(axis=1).sum())
    cheapest_work = min(prices[prices > 0].min(initial=most), most)
    levels = least + np.geomspace(cheapest_work, max(most - least, cheapest_work), _LEVELS)
    turns = [*levels[first::step].tolist(), most] * _FRONT_PASSES
    for position, level in enumerate(turns):
        limits = np.minimum(
            budgets.limits, level * run.rng.uniform(0.9, 1) if level < most else most
        )
        within = budgets._replace(limits=limits)
        known = map(run.front.design, reversed(range(len(run.front))))
        start = next((own for own in known if (within.left_by(own) >= 0).all()), run.space.cheapest)
        budget = BudgetProgress(run, 1 / (len(turns) - position))
        ExchangeChain(run, start, within, for_front=True).anneal(budget)

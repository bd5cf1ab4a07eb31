"""Lets a strategy that cannot choose years work on a problem with phases."""

from collections import Counter

from attrs import evolve

from netopt.model import Loading, Problem
from netopt.model.loading_start import with_start_of_period
from netopt.model.network import unchecked_copy
from netopt.model.phases import discount


def built_at_once(problem: Problem) -> Problem:
    """The problem without phases in which every work is built in the first.

    It has each loading at the demand of each phase. The phases share its running costs equally.
    """
    phases, objective = problem.phases, problem.objective
    counts = Counter(phase.demand_multiplier for phase in reversed(phases))
    started = [with_start_of_period(own, problem.loadings) for own in problem.loadings]

    def at_demand(loading: Loading, weight: float, factor: float) -> Loading:
        lowest = loading.from_multiplier
        return evolve(
            loading,
            name=f"{loading.name} at {factor!r}",
            during=loading.during and f"{loading.during} at {factor!r}",
            demand_multiplier=factor * loading.demand_multiplier,
            from_multiplier=lowest and factor * lowest,
            weight=weight * counts[factor] / len(phases),
        )

    weighted = list(zip(started, problem.loading_weights, strict=True))
    budgets = [own for own in (phases[0].budget, objective.budget) if own is not None]
    capital = objective.capital * discount(objective, phases[0])
    return unchecked_copy(
        problem,
        loadings=[at_demand(*own, factor) for factor in counts for own in weighted],
        objective=evolve(objective, capital=capital, budget=min(budgets, default=None)),
        phases=(),
    )

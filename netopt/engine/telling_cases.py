"""Picks the few cases that tell most about a design, so that a report need not solve all."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from attrs import evolve

from netopt.evaluation.cases.case_sets import CaseGroup, CaseSet
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.model import Loading, Problem
from netopt.model.case_names import parts_of
from netopt.model.hydraulic_results import Margin, Shortage
from netopt.model.network import unchecked_copy
from netopt.model.outcome import Outcome
from netopt.model.requirements import FOLLOWED_HOURS, SUSTAINED_HOURS

_MOST_FAILING_PERIODS, _MOST_FAILING_INCIDENTS = 2, 40
_MOST_COMMON_MOMENTS = 3
# In cases times links: about a second.
_MOST_WORK = 1e7


def _group_of(cases: CaseSet, name: str) -> CaseGroup:
    """The case of this name or, if it is a time step, its period. It has all the places."""
    parts, multiplier = parts_of(name), None
    if parts.demand:
        # A name rounds the multiplier.
        listed = {f"{own.multiplier:g}": own.multiplier for own in cases.listed[1:]}
        listed[f"{cases.loading.demand_multiplier:g}"] = None
        text = parts.demand.removeprefix("demand ")
        multiplier = listed.get(text, float(text))
    at_hour = min(round(parts.hour), cases.last_hour) if cases.loading.during else None
    return CaseGroup(cases.position, multiplier, at_hour=at_hour)


def _in_order(groups: Iterable[CaseGroup]) -> tuple[CaseGroup, ...]:
    """Each group once. Those of one demand come together, and so share a simulation."""
    return tuple(
        sorted(dict.fromkeys(groups), key=lambda g: (g.loading, -_or_highest(g.multiplier)))
    )


def _or_highest(multiplier: float | None) -> float:
    return math.inf if multiplier is None else multiplier


def _failing_names(outcome: Outcome, loading: Loading) -> list[str]:
    found: tuple[Shortage | Margin, ...] = (*outcome.shortages, *outcome.misses)
    return list(dict.fromkeys(own.case for own in found if own.loading == loading.name))


def failing_groups(problem: CompiledProblem, outcome: Outcome) -> tuple[CaseGroup, ...]:
    """The periods, fires and outages in which the design fails worst."""
    found: list[CaseGroup] = []
    for cases in problem.case_sets.values():
        places = {place: (n,) for n, place in enumerate(cases.places)}
        groups = dict.fromkeys(
            _group_of(cases, name)._replace(places=places.get(parts_of(name).place))
            for name in _failing_names(outcome, cases.loading)
        )
        most = _MOST_FAILING_PERIODS if cases.loading.is_period else _MOST_FAILING_INCIDENTS
        found += list(groups)[:most]
    return _in_order(found)


def _tight_groups(cases: CaseSet, outcome: Outcome) -> Iterator[CaseGroup]:
    yield _group_of(cases, "")
    if (audit := outcome.audits.get(cases.loading.name)) and audit.tightest:
        yield _group_of(cases, audit.tightest.case)
    if envelope := outcome.envelopes.get(cases.loading.name):
        yield from (_group_of(cases, name) for name in envelope.governing)
        moments = Counter(_group_of(cases, own.name) for own in envelope.cases if own.at)
        yield from (group for group, _ in moments.most_common(_MOST_COMMON_MOMENTS))


def tight_groups(problem: CompiledProblem, outcome: Outcome) -> tuple[CaseGroup, ...]:
    """Every loading at its own demand, and at the demands and hours that are tightest.

    They have all the fires and outages, since a change of the design may fail at any of them.
    """
    sets = problem.case_sets.values()
    return _in_order(group for cases in sets for group in _tight_groups(cases, outcome))


def has_too_many_hours(problem: CompiledProblem, cases: CaseSet) -> bool:
    """Whether a report cannot afford a loading's fires or outages at every hour of their period."""
    work = problem.tree.graph.link_count * sum(map(cases.count, cases.listed))
    return bool(cases.last_hour) and work > _MOST_WORK


def last_failing_hour(outcome: Outcome, loading: Loading) -> float:
    return max((parts_of(name).hour for name in _failing_names(outcome, loading)), default=0.0)


def past_failures(problem: Problem, outcome: Outcome, factor: float = 1.0) -> Problem:
    """The problem, with each sustained period lasting `factor` times as long as its failure takes.

    After the usual four weeks, any violation ends a period. Here it hides no later, graver one.
    """

    def longer(loading: Loading) -> Loading:
        days = math.ceil(factor * last_failing_hour(outcome, loading) / 24) + 1
        return evolve(loading, hours=min(max(24.0 * days, SUSTAINED_HOURS), FOLLOWED_HOURS))

    loadings = [longer(own) if own.sustained else own for own in problem.loadings]
    objective = evolve(problem.objective, budget=None, maximize=None, minimize=None)
    return unchecked_copy(
        problem, loadings=loadings, objective=objective, measures=(), best_known=None
    )

"""Explains why no feasible design was found, and what the user can change.

Violations are of three kinds: those that a bound on the head proves unavoidable, those that barely
change between very different designs, and the rest, which a longer search might remove.
"""

from collections.abc import Iterator

import numpy as np

from netopt.designs.choices import design_of
from netopt.engine.budget import deadline, seconds_for_report
from netopt.engine.preparation import judge_of
from netopt.errors import some_of
from netopt.judging.compiled_problem import CompiledProblem
from netopt.judging.head_bounds import unreachable_heads
from netopt.judging.judge import Judge
from netopt.judging.violations import margin_at
from netopt.model import Problem
from netopt.model.outcome import Margin, Outcome
from netopt.report.wording import counted

# Pipe sizes do not affect a margin that varies by fewer metres between very different designs.
_LEAST_EFFECT = 0.01
_MOST_NAMED = 5
_PROVED = "it needs more head than"
_AT_JUNCTIONS = ("min_pressure", "min_head", "max_pressure")

_Key = tuple[str, str, str]


def _key(miss: Margin) -> _Key:
    return miss.limit, miss.at, miss.loading


def _above_head_bounds(compiled: CompiledProblem) -> Iterator[tuple[int, str]]:
    """The constraints that need more head than any design can give: each row and its cause."""
    for position in range(len(compiled.systems)):
        for row, bound in unreachable_heads(compiled, position).items():
            yield row, f"{_PROVED} {bound.cause}"


def _unaffected_by_sizes(judge: Judge, outcome: Outcome) -> Iterator[tuple[int, str]]:
    """The constraints that four very different designs violate alike: each row and its cause."""
    space = judge.problem.space
    designs = [design_of(space, outcome.pipes), space.largest, space.as_built, space.counts // 2]
    check = deadline(seconds_for_report(outcome.time_limit), "out of time")
    solutions = [judge.solve(space.pipework(design), None, check=check) for design in designs]
    margins = np.array([solution.margins for solution in solutions if solution.states])
    if len({design.tobytes() for design in designs}) > 1 and len(margins) == len(designs):
        unaffected = (margins.max(axis=0) < 0) & (
            margins.max(axis=0) < margins.min(axis=0) + _LEAST_EFFECT
        )
        yield from (
            (row, "it is missed by the same amount with all the sizes that were tried")
            for row in np.flatnonzero(unaffected).tolist()
        )


def _how_to_relax(misses: list[Margin], problem: Problem) -> str:
    """Tell the user how to change or remove the limit of these violations."""
    limit, places = misses[0].limit, list(dict.fromkeys(miss.at for miss in misses))
    if limit.endswith("_measure"):
        return f"Change or remove `{limit[:3]}` under [measures.{places[0]}]."
    if limit not in _AT_JUNCTIONS and "tank" not in limit:
        return f"Change or remove `{limit}{'_at' * (limit == 'max_pump_flow')}`."
    loading = next(own for own in problem.loadings if own.name == misses[0].loading)
    limits, demands = problem.limits_in(loading), problem.demands_in(loading)
    if limit in _AT_JUNCTIONS and places[0] in getattr(limits, f"{limit}_at"):
        return f"Change `{limit}_at`."
    named = places[:_MOST_NAMED]
    listed = ", ".join(f'"{place}"' for place in named) + ", ..." * (len(places) > len(named))
    how = f"To exempt a place, use --exempt {named[0]}, or `exempt = [{listed}]` under [limits]"
    if limits.applies_to == "all-junctions" and all(demands.get(place, 1) <= 0 for place in places):
        how += ". Or, as there is no demand there, use --applies-to demand-junctions"
        how += ', or `applies_to = "demand-junctions"`'
    return f"{how}."


def diagnosis(outcome: Outcome, problem: Problem) -> Iterator[str]:
    """The warnings for a result that is not feasible: each names a cause and a remedy."""
    missed = {_key(miss): miss for miss in outcome.misses if miss.limit != "supply"}
    if not missed:
        return
    judge = judge_of(problem)
    causes = dict(_unaffected_by_sizes(judge, outcome)) | dict(_above_head_bounds(judge.problem))
    groups: dict[tuple[str, str], list[Margin]] = {}
    for row, cause in causes.items():
        if miss := missed.pop(_key(margin_at(judge.problem, row, 0.0, "")), None):
            groups.setdefault((miss.limit, cause), []).append(miss)
    for (limit, cause), misses in list(groups.items())[:_MOST_NAMED]:
        places = some_of(dict.fromkeys(miss.at for miss in misses), _MOST_NAMED)
        verb = "can meet" if cause.startswith(_PROVED) else "seem to meet"
        yield f"No pipe sizes {verb} {limit} at {places}: {cause}. {_how_to_relax(misses, problem)}"
    if missed and outcome.status == "not-found" and outcome.steps:
        rest, count = list(missed.values()), counted(len(missed), "limit")
        remedy = "Search for longer with --time-limit, add catalog sizes, or let more pipes change."
        last_resort = f"You can also relax the worst limit. {_how_to_relax(rest[:1], problem)}"
        yield (
            f"The closest design misses {count} that other pipe sizes might meet."
            f" {remedy} {last_resort}"
        )

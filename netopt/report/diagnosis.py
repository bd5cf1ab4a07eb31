"""Explains why no feasible design was found, and what the user can change.

The closest design is solved again where it fails, and each failure gets its cause, the gravest
first. The design with the largest pipes, also with other options of the devices, then shows whether
a longer search could remove it.
"""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from netopt.engine.budget import deadline, seconds_for_report
from netopt.engine.preparation import judge_of
from netopt.engine.telling_cases import failing_groups, past_failures
from netopt.errors import SolveError, some_of
from netopt.evaluation.cases.case_sets import CaseGroup
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.designs.choices import design_of
from netopt.evaluation.designs.space import Design
from netopt.evaluation.final.violations import margin_at
from netopt.evaluation.judge import Judge
from netopt.evaluation.loading_judges import Check, Extent
from netopt.evaluation.solution import UNSUPPLIED, Case
from netopt.model import Problem
from netopt.model.hydraulic_results import Margin, wording_for
from netopt.model.outcome import Outcome, all_choices
from netopt.model.schedule import HOUR
from netopt.model.terms.wording import AT_LINKS
from netopt.registry.terms import stated_limits
from netopt.report.causes import SHORT_SUPPLY, Supply, highest_supply, junction_cause, tank_cause
from netopt.report.first_failures import FirstFailures, Simulation
from netopt.report.largest_pipes import LargestPipes, meets
from netopt.report.wording import case_text, counted, margin_text

_MOST_CAUSES = 3
_MOST_JUNCTIONS = 200
_MOST_NAMED = 5

_TANK_REMEDY = "The zone needs more pumping, earlier start levels or more storage."
_SUPPLY_REMEDY = "The zone needs more supply. More storage only puts the failure off."
_HEAD_REMEDY = "The zone needs a higher head."
_PIPE_REMEDY = "Add larger sizes, or let more pipes change."
_SEARCH_ON = "search for longer with --time-limit, or with another method"

_Key = tuple[str, str, str]
_gravity = attrgetter("gravity")


class _Gravity(IntEnum):
    """The order in which causes are told."""

    NO_WATER = 0
    SHORT_SUPPLY = 1
    UNREACHABLE_HEAD = 2
    LOW_TANK = 3
    LOW_PRESSURE = 4
    OTHER = 5


class _Cause(NamedTuple):
    """Why the limits in some `rows` of the checks fail, and the `remedy` if no design helps."""

    gravity: _Gravity
    text: str
    rows: list[int]
    remedy: str = ""


def _key(miss: Margin) -> _Key:
    return miss.limit, miss.at, miss.loading


def _watch(failures: FirstFailures, judge: Judge, design: Design, outcome: Outcome) -> bool:
    """Solve the cases in which the design fails. Return whether there was time for all."""
    problem, out_of_time = judge.problem, "out of time"
    check = deadline(seconds_for_report(outcome.time_limit), out_of_time)

    def until_collapse(period: CaseGroup) -> None:
        if Simulation(period.loading, period.multiplier) in failures.collapse:
            raise SolveError("nothing after this is a cause")
        check()

    def solve(groups: Iterable[CaseGroup], ends: Check) -> bool:
        pipework, extent = problem.space.pipework(design), Extent(groups=tuple(groups))
        solution = judge.solve(pipework, None, failures, design, ends, extent)
        return bool(solution.states) or judge.last_failure != out_of_time

    failing = failing_groups(problem, outcome)
    periods = [own for own in failing if problem.problem.loadings[own.loading].is_period]
    others = [own for own in failing if own not in periods]
    in_time = all(solve([own], partial(until_collapse, own)) for own in periods)
    return in_time and solve(others, check)


def _named(case: Case, outcome: Outcome) -> Case:
    """The case, with its loading in its name if there are several."""
    loading = list(outcome.loadings)[case.loading]
    return case._replace(name=case_text(loading, case.name, outcome))


def _tank_causes(
    problem: CompiledProblem, failures: FirstFailures, outcome: Outcome
) -> Iterator[_Cause]:
    """The causes at the tanks that fail. One that is exempt counts through its junctions."""
    checks = problem.constraints
    for (loading, node), failure in failures.tanks.items():
        in_loading = checks["loading"] == loading
        rows = in_loading & checks["needs_level"] & (checks["index"] == node)
        step = failure.before
        collapse = failures.collapse.get(Simulation(loading, step.multiplier, step.place))
        if collapse and not rows.any():
            rows[in_loading] = collapse.margins < -UNSUPPLIED
        name = list(outcome.loadings)[loading] if len(outcome.loadings) > 1 else ""
        text = tank_cause(failure, "" if step.name.startswith(f"{name} ") else name)
        gravity, remedy = _Gravity.LOW_TANK, _TANK_REMEDY
        if text.startswith(SHORT_SUPPLY):
            gravity, remedy = _Gravity.SHORT_SUPPLY, _SUPPLY_REMEDY
        if collapse and failure.empty_at:
            gravity = _Gravity.NO_WATER
        yield _Cause(gravity, text, np.flatnonzero(rows).tolist(), remedy)


def _junction_causes(
    problem: CompiledProblem, failures: FirstFailures, outcome: Outcome
) -> Iterator[_Cause]:
    """The causes of low pressure: one for each supply that junctions depend on."""
    checks, worst = problem.constraints, failures.worst
    low = [row for row in worst if checks["needs_head"][row]]
    groups: dict[tuple[str, str, bool], tuple[Supply, list[int]]] = {}
    for row in sorted(low, key=lambda row: worst[row][0])[:_MOST_JUNCTIONS]:
        if supply := highest_supply(worst[row][1], int(checks["index"][row])):
            key = supply.kind, supply.name, bool(supply.head >= checks["bound"][row])
            groups.setdefault(key, (supply, []))[1].append(row)
    for (_, _, is_high_enough), (supply, rows) in groups.items():
        nodes = list(dict.fromkeys(checks["index"][rows].tolist()))
        case = _named(worst[rows[0]][1], outcome)
        text = junction_cause(case, nodes, float(checks["bound"][rows[0]]), supply)
        remedy = _PIPE_REMEDY if is_high_enough and supply.kind != "pump" else _HEAD_REMEDY
        gravity = _Gravity.SHORT_SUPPLY if text.startswith(SHORT_SUPPLY) else _Gravity.LOW_PRESSURE
        yield _Cause(gravity, text, rows, remedy)


def _other_causes(
    problem: CompiledProblem, failures: FirstFailures, outcome: Outcome
) -> Iterator[_Cause]:
    """The worst miss of each other kind of limit."""
    worst, units = failures.worst, problem.problem.network.units
    groups: dict[int, list[int]] = {}
    for row in sorted(worst, key=lambda row: worst[row][0]):
        if not problem.constraints["needs_head"][row]:
            groups.setdefault(int(problem.constraints["limit"][row]), []).append(row)
    for rows in groups.values():
        margin, case = worst[rows[0]][0], _named(worst[rows[0]][1], outcome)
        miss = margin_text(margin_at(problem, rows[0], margin, case.name), units, case.name)
        others = (
            f" That limit is missed at {counted(len(rows) - 1, 'more place')}."
            if len(rows) > 1
            else ""
        )
        yield _Cause(_Gravity.OTHER, f"In the closest design, {miss}.{others}", rows)


def _cut_off_causes(
    problem: CompiledProblem, failures: FirstFailures, outcome: Outcome, known: list[_Cause]
) -> Iterator[_Cause]:
    """The demands that are cut off in a loading in which no `known` cause stops the supply."""
    loadings = problem.problem.loadings
    rows = [own.rows[0] for own in known if own.gravity == _Gravity.SHORT_SUPPLY and own.rows]
    told = [*problem.constraints["loading"][rows], *(own.loading for own in failures.collapse)]
    names = {loadings[position].name for position in told}
    names |= {own.name for own in loadings if own.during in names}
    if cut_off := [m for m in outcome.misses if m.limit == "supply" and m.loading not in names]:
        first = cut_off[0]
        there = (
            own.at for own in cut_off if (own.loading, own.case) == (first.loading, first.case)
        )
        case = case_text(first.loading, first.case, outcome)
        text = (
            f"Closed links or empty tanks cut {some_of(there, _MOST_NAMED)} off from every source"
        )
        yield _Cause(_Gravity.NO_WATER, f"{text} ({case})." if case else f"{text}.", [])


def _advice(
    cause: _Cause, problem: CompiledProblem, largest: LargestPipes, outcome: Outcome
) -> str:
    """Say whether another design can remove a cause, by the margins of the largest pipes."""
    if largest.margins is None:
        return cause.remedy
    fails_here = not meets(largest.margins[cause.rows])
    if outcome.status == "infeasible":
        if fails_here and (devices := largest.devices_that_meet(cause.rows)):
            return f"With {devices} and the largest pipes, another limit fails instead."
        return cause.remedy
    if meets(largest.margins):
        return "The largest pipes meet this limit, so search for longer with --time-limit."
    if devices := largest.devices_that_meet(slice(None)):
        return f"With {devices}, the largest pipes meet this limit, so {_SEARCH_ON}."
    if not fails_here:
        position = int(problem.constraints["loading"][cause.rows[0]])
        has_ended_early = not meets(largest.margins[problem.rows_of(position)])
        if not (problem.problem.loadings[position].sustained and has_ended_early):
            return "The largest pipes meet this limit here, but miss another."
        return "The largest pipes miss another limit first, so they do not show if more time helps."
    needs_supply = cause.remedy == _SUPPLY_REMEDY
    if largest.other_devices_may_meet(cause.rows, needs_supply):
        return f"Larger pipes do not help, but other devices may, so {_SEARCH_ON}. {cause.remedy}"
    return (
        f"The largest pipes fail here too, so a longer search is unlikely to help. {cause.remedy}"
    )


def _how_to_relax(misses: list[Margin], problem: Problem) -> str:
    """Tell the user how to change or remove the limit of these violations."""
    limit, places = misses[0].limit, list(dict.fromkeys(miss.at for miss in misses))
    if limit.endswith("_measure"):
        return f"Change or remove `{limit[:3]}` under [measures.{places[0]}]."
    if limit == "max_rating":
        return "Offer a size with a higher `max_pressure`, or lower the pressure."
    loading = next(own for own in problem.loadings if own.name == misses[0].loading)
    limits, demands = problem.limits_in(loading), problem.demands_in(loading)
    if any(own.term.name == limit and places[0] in own.at for own in stated_limits(limits)):
        return f"To accept it, change `{limit}_at`."
    if wording_for(misses[0]).place in AT_LINKS:
        return f"To accept it, change or remove `{limit}`."
    named = places[:_MOST_NAMED]
    listed = ", ".join(f'"{place}"' for place in named)
    listed += ", ..." if len(places) > len(named) else ""
    # A problem file takes no flags, and a problem that is made from flags has no other file.
    has_flags = not any(file.path.suffix.lower() == ".toml" for file in problem.files)
    flag = f"--exempt {named[0]}, or " if has_flags else ""
    is_own = limits.exempt != problem.limits.exempt
    table = f"in the limits of loading '{loading.name}'" if is_own else "under [limits]"
    how = f"To exempt a place, use {flag}`exempt = [{listed}]` {table}"
    if limits.applies_to == "all-junctions" and all(demands.get(place, 1) <= 0 for place in places):
        flag = "--applies-to demand-junctions, or " if has_flags else ""
        how += f". Or, as there is no demand there, use {flag}"
        how += '`applies_to = "demand-junctions"`'
    return f"{how}."


def _proved(
    problem: CompiledProblem, largest: LargestPipes, missed: dict[_Key, Margin]
) -> Iterator[_Cause]:
    """The causes of the violations that a bound on the heads proves unavoidable."""
    groups: dict[tuple[str, str], list[Margin]] = {}
    for row, cause in largest.unreachable_heads.items():
        if miss := missed.get(_key(margin_at(problem, row, 0.0, ""))):
            groups.setdefault((miss.limit, cause), []).append(miss)
    for (limit, cause), misses in list(groups.items())[:_MOST_NAMED]:
        places = some_of(dict.fromkeys(miss.at for miss in misses), _MOST_NAMED)
        how = _how_to_relax(misses, problem.problem)
        claim = "No" if largest.tries_all_devices else "With the devices that were tried, no"
        reason = f"it needs more head than {cause}"
        text = f"{claim} pipe sizes can meet {limit} at {places}: {reason}. {how}"
        yield _Cause(_Gravity.UNREACHABLE_HEAD, text, [])


def diagnosis(outcome: Outcome, problem: Problem) -> Iterator[str]:
    """The warnings for a result that is not feasible: each names a cause and a remedy."""
    if not outcome.misses:
        return
    whole = judge_of(past_failures(problem, outcome))
    missed = {_key(miss): miss for miss in outcome.misses}
    closest = design_of(whole.problem.space, all_choices(outcome))
    judge, design = whole.holding(closest)
    compiled = judge.problem.rated_for(design)
    failures = FirstFailures(compiled)
    is_complete = _watch(failures, judge, design, outcome)
    hours = max((own.before.seconds / HOUR + 24 for own in failures.tanks.values()), default=0)
    largest = LargestPipes(whole, closest, outcome, hours)
    causes = list(_proved(compiled, largest, missed))
    for find in (_tank_causes, _junction_causes, _other_causes):
        causes += sorted(find(compiled, failures, outcome), key=_gravity)[:_MOST_CAUSES]
    causes += list(_cut_off_causes(compiled, failures, outcome, causes))
    for cause in sorted(causes, key=_gravity):
        advice = "" if cause.rows else cause.remedy
        if cause.rows and cause.rows[0] not in largest.unreachable_heads:
            advice = _advice(cause, compiled, largest, outcome)
            if cause.gravity != _Gravity.NO_WATER:  # to exempt a dry tank would only hide that
                misses = [margin_at(compiled, row, 0.0, "") for row in cause.rows]
                advice += f" {_how_to_relax(misses, problem)}"
        yield " ".join(f"{cause.text} {advice}".split())
    if not is_complete:
        yield "The time limit cut short the search for the causes, so there may be graver ones."
    for miss in (miss for miss in outcome.misses if miss.limit.endswith("_measure")):
        text = margin_text(miss, outcome.units, miss.case)
        yield f"In the closest design, {text}. {_how_to_relax([miss], problem)}"

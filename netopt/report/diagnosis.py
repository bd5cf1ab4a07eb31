"""Explains why no feasible design was found, and what the user can change.

The closest design is simulated up to its first failures, and each gets its cause. The design with
the largest pipes, also with other options of the devices, then shows whether a longer search could
remove it.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from netopt.engine.budget import deadline, seconds_for_report
from netopt.engine.preparation import judge_of
from netopt.errors import some_of
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.designs.choices import design_of
from netopt.evaluation.designs.space import Design
from netopt.evaluation.final.violations import margin_at
from netopt.evaluation.judge import Judge
from netopt.evaluation.loading_judges import UNTIL_MISS
from netopt.evaluation.solution import UNSUPPLIED
from netopt.model import Problem
from netopt.model.hydraulic_results import Margin, wording_for
from netopt.model.outcome import Outcome, all_choices
from netopt.model.terms.wording import AT_LINKS
from netopt.registry.terms import stated_limits
from netopt.report.causes import Supply, highest_supply, junction_cause, tank_cause
from netopt.report.first_failures import FirstFailures
from netopt.report.largest_pipes import LargestPipes, meets
from netopt.report.wording import counted, margin_text

_MOST_CAUSES = 3
_MOST_JUNCTIONS = 200
_MOST_NAMED = 5

_TANK_REMEDY = "The zone needs more pumping, earlier start levels or more storage."
_HEAD_REMEDY = "The zone needs a higher head."
_PIPE_REMEDY = "Add larger sizes, or let more pipes change."
_SEARCH_ON = "search for longer with --time-limit, or with another method"

_Key = tuple[str, str, str]


class _Cause(NamedTuple):
    """Why the limits in some `rows` of the checks fail, and the `remedy` if no design helps."""

    text: str
    rows: list[int]
    remedy: str


def _key(miss: Margin) -> _Key:
    return miss.limit, miss.at, miss.loading


def _first_failures(judge: Judge, design: Design, outcome: Outcome) -> FirstFailures:
    failures = FirstFailures(judge.problem.rated_for(design))
    check = deadline(seconds_for_report(outcome.time_limit), "out of time")
    judge.solve(judge.problem.space.pipework(design), None, failures, design, check, UNTIL_MISS)
    return failures


def _tank_causes(problem: CompiledProblem, failures: FirstFailures) -> Iterator[_Cause]:
    """The causes at the first tanks to fail. One that is exempt counts through its junctions."""
    checks = problem.constraints
    for (loading, node), failure in failures.tanks.items():
        in_loading = checks["loading"] == loading
        rows = in_loading & checks["needs_level"] & (checks["index"] == node)
        if not rows.any():
            rows[in_loading] = failures.collapse[loading].margins < -UNSUPPLIED
        yield _Cause(tank_cause(failure), np.flatnonzero(rows).tolist(), _TANK_REMEDY)


def _junction_causes(problem: CompiledProblem, failures: FirstFailures) -> Iterator[_Cause]:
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
        text = junction_cause(worst[rows[0]][1], nodes, float(checks["bound"][rows[0]]), supply)
        remedy = _PIPE_REMEDY if is_high_enough and supply.kind != "pump" else _HEAD_REMEDY
        yield _Cause(text, rows, remedy)


def _other_causes(problem: CompiledProblem, failures: FirstFailures) -> Iterator[_Cause]:
    """The worst miss of each other kind of limit."""
    worst, units = failures.worst, problem.problem.network.units
    groups: dict[int, list[int]] = {}
    for row in sorted(worst, key=lambda row: worst[row][0]):
        if not problem.constraints["needs_head"][row]:
            groups.setdefault(int(problem.constraints["limit"][row]), []).append(row)
    for rows in groups.values():
        margin, case = worst[rows[0]]
        miss = margin_text(margin_at(problem, rows[0], margin, case.name), units, case.name)
        others = (
            f" That limit is missed at {counted(len(rows) - 1, 'more place')}."
            if len(rows) > 1
            else ""
        )
        yield _Cause(f"In the closest design, {miss}.{others}", rows, "")


def _advice(cause: _Cause, largest: LargestPipes, outcome: Outcome) -> str:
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
        return "The largest pipes miss another limit first, so they do not show if more time helps."
    if largest.other_devices_may_meet(cause.rows):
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
    listed = ", ".join(f'"{place}"' for place in named) + (
        ", ..." if len(places) > len(named) else ""
    )
    # A problem file takes no flags, and a problem that is made from flags has no other file.
    has_flags = not any(file.path.suffix.lower() == ".toml" for file in problem.files)
    flag = f"--exempt {named[0]}, or " if has_flags else ""
    how = f"To exempt a place, use {flag}`exempt = [{listed}]` under [limits]"
    if limits.applies_to == "all-junctions" and all(demands.get(place, 1) <= 0 for place in places):
        how += ". Or, as there is no demand there, use " + (
            "--applies-to demand-junctions, or " if has_flags else ""
        )
        how += '`applies_to = "demand-junctions"`'
    return f"{how}."


def _proved(
    problem: CompiledProblem, largest: LargestPipes, missed: dict[_Key, Margin]
) -> Iterator[str]:
    """The warnings for the violations that a bound on the heads proves unavoidable."""
    groups: dict[tuple[str, str], list[Margin]] = {}
    for row, cause in largest.unreachable_heads.items():
        if miss := missed.get(_key(margin_at(problem, row, 0.0, ""))):
            groups.setdefault((miss.limit, cause), []).append(miss)
    for (limit, cause), misses in list(groups.items())[:_MOST_NAMED]:
        places = some_of(dict.fromkeys(miss.at for miss in misses), _MOST_NAMED)
        how = _how_to_relax(misses, problem.problem)
        claim = "No" if largest.tries_all_devices else "With the devices that were tried, no"
        reason = f"it needs more head than {cause}"
        yield f"{claim} pipe sizes can meet {limit} at {places}: {reason}. {how}"


def diagnosis(outcome: Outcome, problem: Problem) -> Iterator[str]:
    """The warnings for a result that is not feasible: each names a cause and a remedy."""
    if not outcome.misses:
        return
    whole, missed = judge_of(problem), {_key(miss): miss for miss in outcome.misses}
    closest = design_of(whole.problem.space, all_choices(outcome))
    judge, design = whole.holding(closest)
    compiled, largest = judge.problem.rated_for(design), LargestPipes(whole, closest, outcome)
    yield from _proved(compiled, largest, missed)
    failures = _first_failures(judge, design, outcome)
    finders = _tank_causes, _junction_causes, _other_causes
    causes = [cause for find in finders for cause in islice(find(compiled, failures), _MOST_CAUSES)]
    for cause in causes:
        misses = [margin_at(compiled, row, 0.0, "") for row in cause.rows]
        is_told = cause.rows[0] in largest.unreachable_heads
        advice = (
            ""
            if is_told
            else f"{_advice(cause, largest, outcome)} {_how_to_relax(misses, problem)}"
        )
        yield " ".join(f"{cause.text} {advice}".split())
    if not causes and (cut_off := [miss for miss in outcome.misses if miss.limit == "supply"]):
        places = some_of((miss.at for miss in cut_off), _MOST_NAMED)
        when = f" ({cut_off[0].case})" if cut_off[0].case else ""
        yield f"Closed links or empty tanks cut {places} off from every source{when}."
    for miss in (miss for miss in outcome.misses if miss.limit.endswith("_measure")):
        text = margin_text(miss, outcome.units, "")
        yield f"In the closest design, {text}. {_how_to_relax([miss], problem)}"

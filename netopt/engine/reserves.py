"""The time and the solves that a run keeps back from its search, to finish within its limits."""

import math

from netopt import clock
from netopt.engine.budget import Budget, seconds_for_reasons
from netopt.engine.run_state import RunState
from netopt.engine.settings import RunSettings
from netopt.errors import InputError
from netopt.evaluation.cases.case_sets import CaseGroup
from netopt.model import Problem

# The rest of a time limit is left for the final check, and for writing the files.
_SEARCH_SHARE = 0.96
# Importing takes a second, which must not use up a short time limit.
_MOST_START_UP_SHARE = 0.25
_IMPORTING_SECONDS = 1.0
# On a large network that share is too little. This is generous for a slow machine.
_CLOSING_SECONDS_PER_LINK = 4.6e-4
_FEW_LINKS = 2500
# Each case adds time to judge and write. A loading, written in full, counts as many cases.
_CLOSING_SECONDS_PER_CASE = 5e-5
_CLOSING_SECONDS_PER_CASE_AND_LINK = 5e-7
_CASES_PER_LOADING = 30
# Most cases at other demands and hours are only solved, which takes this share of the time.
_UNSHOWN_SHARE = 0.12
_HOURS_SHOWN = 8
_MOST_CASE_SHARE = 0.6
# The report simulates the days after a period for this share of the run, or this many seconds.
_RUN_ON_SHARE, _RUN_ON_SECONDS = 0.03, 1.0
_RUN_ON_DAYS = 28
# A front's designs are confirmed and written after the search.
_FRONT_CLOSING_SECONDS = 1.0
_FRONT_CLOSING_SHARE = 0.1


def search_budget(settings: RunSettings, links: int, started: float | None) -> Budget:
    """The budget for the search: the user's limits, less the time to finish and write files."""
    seconds = settings.time_limit or math.inf
    if started is not None:
        excess = clock.now() - started - _MOST_START_UP_SHARE * seconds
        started += min(max(excess, 0.0), _IMPORTING_SECONDS)
    closing = _CLOSING_SECONDS_PER_LINK * max(links - _FEW_LINKS, 0)
    return Budget(_SEARCH_SHARE * seconds - closing, settings.max_evaluations or math.inf, started)


def _report_seconds(problem: Problem, one_design: float, entries: int, limit: float) -> float:
    """The time of the report's own solves, if to solve `one_design` takes so many seconds."""
    seconds = min(entries * one_design, seconds_for_reasons(limit))
    if any(loading.hours for loading in problem.loadings):
        seconds += min(_RUN_ON_DAYS * one_design, max(_RUN_ON_SHARE * limit, _RUN_ON_SECONDS))
    return seconds


def _cases_shown(run_state: RunState) -> int:
    """About how many cases the final check tests in full."""
    sets = run_state.problem.case_sets
    counts = (
        own.count(CaseGroup(n, at_hour=0)) * min(own.last_hour + 1, _HOURS_SHOWN)
        for n, own in sets.items()
    )
    phases = len(run_state.problem.problem.phases) or 1
    return phases * (len(run_state.problem.systems) - len(sets) + sum(counts))


def reserve_final_check(run_state: RunState, time_limit: float | None) -> None:
    """Keep back the solves and the time that the final check and the report take."""
    solves, budget = run_state.judge.solves_per_design, run_state.budget
    shown = _cases_shown(run_state)
    cases = (
        shown
        + _UNSHOWN_SHARE * (solves - shown)
        + _CASES_PER_LOADING * len(run_state.problem.systems)
    )
    links = run_state.problem.tree.graph.link_count
    needed = cases * (_CLOSING_SECONDS_PER_CASE + _CLOSING_SECONDS_PER_CASE_AND_LINK * links)
    if time_limit:
        one_design = shown * links * _CLOSING_SECONDS_PER_CASE_AND_LINK
        compiled = run_state.problem
        needed += _report_seconds(compiled.problem, one_design, len(compiled.space), time_limit)
    budget.max_seconds -= min(needed, _MOST_CASE_SHARE * max(budget.seconds_left, 0))
    run_state.budget.max_evaluations -= solves
    if run_state.budget.max_evaluations < 0:
        raise InputError(
            f"the limit on evaluations is too low: one design needs {solves}, one per loading"
            " or case; allow at least that many"
        )


def reserve_front_check(budget: Budget) -> None:
    """Keep back the time that it takes to confirm and write the designs of a front."""
    budget.max_seconds -= min(_FRONT_CLOSING_SECONDS, _FRONT_CLOSING_SHARE * budget.max_seconds)

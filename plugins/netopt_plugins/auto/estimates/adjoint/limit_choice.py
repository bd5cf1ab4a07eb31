"""Chooses the limits, each in one case, whose margins are worth predicting."""

from collections.abc import Sequence

import numpy as np

from netopt.kernels import Kind, Records
from netopt.plugin import Case, Floats, Ints, Quantity, Status
from netopt_plugins.common.features import limits_speed

# A row is a limit in its critical case or, with a `valve`, the head that this PRV has to spare. One
# that `is_extra` is in another case.
ROW = np.dtype(
    [("case", "i8"), ("check", "i8"), ("valve", "i8"), ("margin", "f8"), ("is_extra", "?")]
)

MOST_ROWS = 2500
_MOST_SERVED_CASES = 40
# A velocity with more margin than this is violated only through its own pipe, which needs no row.
_VELOCITY_REACH = 4.0
_STEPS_WATCHED = 24
# In s. A pump that runs against a full tank may switch thousands of times a day.
_LEAST_TIME_TO_NEXT_SWITCH = 60


def watched_cases(cases: Sequence[Case]) -> Ints:
    """The cases to predict in: every fire and outage, or even steps and lasting switches."""
    if not cases[-1].seconds:
        return np.arange(len(cases))
    switched = [
        n for n in range(1, len(cases)) if cases[n].system.links is not cases[n - 1].system.links
    ]
    lasting = np.diff([*(cases[n].seconds for n in switched), np.inf]) >= _LEAST_TIME_TO_NEXT_SWITCH
    even = np.arange(0, len(cases), max(len(cases) // _STEPS_WATCHED, 1))
    return np.union1d(even, np.array(switched)[lasting]).astype(np.int64)


def _valve_rows(cases: Sequence[Case], margins: Floats, floors: Ints, watched: Ints) -> Records:
    links = cases[0].system.links
    rows = []
    for valve in np.flatnonzero(links["kind"] == Kind.PRV).tolist() if len(floors) else ():
        start, end = links["start"][valve], links["end"][valve]
        states = {n: cases[n].state for n in watched.tolist()}
        spare = {
            n: s.heads[start] - s.heads[end]
            for n, s in states.items()
            if s.status[valve] == Status.ACTIVE
        }
        if spare:
            case = min(spare, key=spare.__getitem__)
            check = floors[margins[case, floors].argmin()]
            rows.append((case, check, valve, spare[case] + max(margins[case, check], 0), True))
    return np.array(rows, ROW)


def _served_rows(margins: Floats, checks: Records) -> Records:
    """The share served has one limit for all places, so many fires or outages come near it."""
    rows = []
    for check in np.flatnonzero(checks["quantity"] == Quantity.SERVED).tolist():
        own = margins[:, check]
        next_worst = np.argsort(own, kind="stable")[1:_MOST_SERVED_CASES].tolist()
        rows += [(case, check, -1, own[case], True) for case in next_worst if own[case] < np.inf]
    return np.array(rows, ROW)


def choose_rows(cases: Sequence[Case], checks: Records, most: int = MOST_ROWS) -> Records:
    """The tightest limits, each in its critical case, and the PRVs. They go by case."""
    margins = np.array([case.margins for case in cases])
    worst = margins.min(axis=0)
    near = np.flatnonzero(worst < np.where(limits_speed(checks), _VELOCITY_REACH, np.inf))
    near = near[checks["is_smooth"][near]]
    near = near[np.argsort(worst[near], kind="stable")[:most]]
    rows = np.zeros(len(near), ROW)
    rows["case"], rows["check"] = margins.argmin(axis=0)[near], near
    rows["valve"], rows["margin"] = -1, worst[near]
    floors = np.flatnonzero(checks["needs_head"])
    valves = _valve_rows(cases, margins, floors, watched_cases(cases))
    rows = np.concatenate([rows, valves, _served_rows(margins, checks)])
    return rows[np.argsort(rows["case"], kind="stable")]

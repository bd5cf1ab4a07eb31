"""Chooses the limits, each in one case, whose margins are worth predicting."""

from collections.abc import Sequence

import numpy as np

from netopt.kernels import Kind, Records
from netopt.plugin import Case, Floats, Ints, Limit, Status

# `check` is a row of the loading's checks. A row that `governs` has that check's worst margin.
# A row with a `valve` is the head that this PRV has to spare, beyond which the check would suffer.
ROW = np.dtype(
    [("case", "i8"), ("check", "i8"), ("valve", "i8"), ("margin", "f8"), ("governs", "?")]
)

_MOST_GOVERNING_ROWS = 2500
_FLOORS_PER_CASE = 2
# A velocity with more margin than this is broken by its own pipe alone, which needs no row.
_VELOCITY_REACH = 4.0
_STEPS_WATCHED = 24


def watched_cases(cases: Sequence[Case]) -> Ints:
    """Every fire and outage. Of a period, steps at even spaces, and each after a switch."""
    if not cases[-1].seconds:
        return np.arange(len(cases))
    switched = [
        n for n in range(1, len(cases)) if cases[n].system.links is not cases[n - 1].system.links
    ]
    return np.union1d(
        np.arange(0, len(cases), max(len(cases) // _STEPS_WATCHED, 1)), switched
    ).astype(np.int64)


def _tightest(margins: Floats, among: Ints, count: int) -> tuple[Ints, Ints]:
    """For each case, the few of these checks that have the least margin."""
    count = min(count, len(among))
    nearest = np.argpartition(margins[:, among], count - 1, axis=1)[:, :count] if count else among
    return np.repeat(np.arange(len(margins)), count), among[nearest].ravel()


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
            rows.append((case, check, valve, spare[case] + max(margins[case, check], 0), False))
    return np.array(rows, ROW)


def choose_rows(cases: Sequence[Case], checks: Records) -> Records:
    """Each check in its worst case, and each case's worst checks. They come in the cases' order."""
    margins, limits = np.array([case.margins for case in cases]), checks["limit"]
    worst, governors = margins.min(axis=0), margins.argmin(axis=0)
    is_velocity = limits == Limit.MAX_VELOCITY
    near = np.flatnonzero(worst < np.where(is_velocity, _VELOCITY_REACH, np.inf))
    near = near[np.argsort(worst[near], kind="stable")[:_MOST_GOVERNING_ROWS]]
    watched, floors = watched_cases(cases), np.flatnonzero(limits <= Limit.MIN_HEAD)
    others = np.flatnonzero((limits > Limit.MIN_HEAD) & (limits != Limit.MAX_TANK_DROP))
    own = [
        _tightest(margins[watched], floors, _FLOORS_PER_CASE),
        _tightest(margins[watched], others, 1),
    ]
    case = np.concatenate([governors[near], *(watched[numbers] for numbers, _ in own)])
    check = np.concatenate([near, *(columns for _, columns in own)])
    rows = np.zeros(len(case), ROW)
    rows["case"], rows["check"], rows["valve"] = case, check, -1
    rows["margin"], rows["governs"] = margins[case, check], np.arange(len(case)) < len(near)
    is_new = (case != governors[check]) | ~np.isin(check, near)
    is_near = rows["margin"] < np.where(is_velocity[check], _VELOCITY_REACH, np.inf)
    rows = np.concatenate(
        [rows[rows["governs"] | (is_new & is_near)], _valve_rows(cases, margins, floors, watched)]
    )
    return rows[np.argsort(rows["case"], kind="stable")]

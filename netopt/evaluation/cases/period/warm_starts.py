"""A table of earlier states, from which a time step gets its warm start.

A state is filed under its time of day and the links that are shut or blocked. So a step starts from
the same step of the last design, or of the day before. The states of neighbouring steps change in
much the same way, so the change just seen in the previous step is added.
"""

from typing import NamedTuple

import numpy as np

from netopt.arrays import Floats, Ints
from netopt.evaluation.cases.case import MOST_WARM_START_BYTES
from netopt.evaluation.cases.period.state import PeriodState, record_type
from netopt.hydraulics.by_reference import by_reference
from netopt.hydraulics.compiling import inlined
from netopt.hydraulics.copying import copy_row
from netopt.hydraulics.link_record import Kind, Records, Status
from netopt.hydraulics.system import State
from netopt.model.schedule import DAY

_STATES_PER_TIME = 4
_HASH_FACTOR = 1_000_003

# `row` belongs to the current step. It `is_known` if it has an earlier state of that step.
_LOOKUP = record_type(row=int, uses=int, is_known=bool, has_change=bool)
_ENTRY = record_type(key=int, last_use=int)


@by_reference
class WarmStarts(NamedTuple):
    """The stored `states`, with a row for each of the `entries`, and the latest change to one."""

    lookup: Records
    entries: Records
    states: State
    flow_changes: Floats
    head_changes: Floats


def empty_warm_starts(period: PeriodState, duration: int) -> WarmStarts:
    links, nodes = len(period.links), len(period.demands)
    times = min(duration, DAY) // int(period.clock["step"][0]) + 1
    affordable = MOST_WARM_START_BYTES // (_STATES_PER_TIME * (9 * links + 8 * nodes))
    rows = _STATES_PER_TIME * max(min(times, affordable), 1)
    states = State(np.empty((rows, links)), np.empty((rows, nodes)), np.empty((rows, links), "i1"))
    lookup, entries = np.zeros(1, _LOOKUP), np.zeros(rows, _ENTRY)
    return WarmStarts(lookup, entries, states, np.zeros(links), np.zeros(nodes))


@inlined
def _key(links: Records, changing: Ints, time: int) -> int:
    """A hash of the time and of which links are shut or blocked. A collision only slows a solve."""
    key = time + 1
    for k in changing:
        key = (
            key * _HASH_FACTOR + links[k].shut + 2 * links[k].no_forward + 4 * links[k].no_backward
        )
    return key


@inlined
def _look_up(starts: WarmStarts, period: PeriodState) -> None:
    """Find the row of the current step: the one with its key, or else the one unused longest."""
    lookup, entries, clock = starts.lookup[0], starts.entries, period.clock[0]
    # Midnight ends one day, so that a single day's last step does not replace its first.
    time = ((clock.now - 1) % DAY + 1) // clock.step if clock.now else 0
    key = _key(period.links, period.changing_links, time)
    first = lookup.row = time * _STATES_PER_TIME % len(entries)
    for row in range(first, first + _STATES_PER_TIME):
        if entries[row].key == key or entries[row].last_use < entries[lookup.row].last_use:
            lookup.row = row
        if entries[row].key == key:
            break
    entry = entries[lookup.row]
    lookup.is_known = entry.key == key and entry.last_use > 0
    entry.key, entry.last_use = key, 0  # until its new state is stored


@inlined
def _add(out: Floats, stored: Floats, changes: Floats, with_change: bool) -> None:
    for index in range(len(out)):
        out[index] = stored[index] + (changes[index] if with_change else 0.0)


@inlined
def recall(starts: WarmStarts, period: PeriodState, state: State) -> bool:
    """Write the current step's warm start into the state, if there is one. Return whether so."""
    _look_up(starts, period)
    lookup, (flows, heads, status) = starts.lookup[0], starts.states
    for k in period.changing_links:
        # Where a constant-power pump stalled before, it would not start again.
        link, was_closed = period.links[k], status[lookup.row, k] == Status.CLOSED
        if link.kind == Kind.POWER_PUMP and was_closed and not (link.shut or link.no_forward):
            lookup.is_known = False
    if lookup.is_known:
        clock = period.clock[0]
        with_change = lookup.has_change and clock.now > 0 and not clock.links_changed
        _add(state.flows, flows[lookup.row], starts.flow_changes, with_change)
        _add(state.heads, heads[lookup.row], starts.head_changes, with_change)
        copy_row(state.status, status[lookup.row])
    return bool(lookup.is_known)


@inlined
def _replace(stored: Floats, values: Floats, changes: Floats) -> None:
    for index in range(len(values)):
        changes[index], stored[index] = values[index] - stored[index], values[index]


@inlined
def remember(starts: WarmStarts, state: State) -> None:
    """Store the state of the step that was last looked up."""
    lookup, (flows, heads, status) = starts.lookup[0], starts.states
    stored, differences = status[lookup.row], 0
    for k in range(len(stored)):
        differences += stored[k] != state.status[k]
        stored[k] = state.status[k]
    _replace(flows[lookup.row], state.flows, starts.flow_changes)
    _replace(heads[lookup.row], state.heads, starts.head_changes)
    lookup.has_change = lookup.is_known and not differences
    lookup.uses += 1
    starts.entries[lookup.row].last_use = lookup.uses

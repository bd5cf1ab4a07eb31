"""Simulates one hour from many saved moments, so that candidates share the hours before it."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netopt.arrays import Bools, Floats, Ints
from netopt.evaluation.cases.case import CaseBatch, rows_per_batch
from netopt.evaluation.cases.period.simulation import Next, Simulation
from netopt.evaluation.cases.period.time_loop import Period
from netopt.hydraulics.by_reference import by_reference
from netopt.hydraulics.compiling import compiled, inlined, specialised
from netopt.hydraulics.copying import copy_row
from netopt.hydraulics.kernel_addresses import call_kernel
from netopt.hydraulics.link_record import Kind, Records, Status
from netopt.hydraulics.system import Pipework, System
from netopt.model.schedule import DAY, HOUR, MOST_STEPS, longest_step
from netopt.model.units import CUBIC_FOOT

Saved: TypeAlias = NDArray[np.uint8]

# An hour may take so many steps beyond its regular ones. With more, a pump chatters at a full tank.
_MOST_EVENTS = 8
_STARTING_FLOW = CUBIC_FOOT  # of a constant-power pump, as in EPANET


@by_reference
class _Trials(NamedTuple):
    """The hours to simulate. A moment is the bytes of the `live` arrays, one after another.

    The last of those is `changing`, a copy of the period's links that change. The pumps' speeds are
    the `values` at `slots`, each of the pump in `owners`. `last_rows` gets the end of each trial's
    rows in the log, and `is_whole` whether it reached the end of its hour.
    """

    before: Saved
    parents: Ints
    speeds: Floats
    slots: Ints
    owners: Ints
    changing: Records
    after: Saved
    last_rows: Ints
    is_whole: Bools


@inlined
def _restore(live: tuple[Saved, ...], moment: Saved) -> None:
    first = 0
    for array in live:
        copy_row(array, moment[first : first + len(array)])
        first += len(array)


@inlined
def _save(live: tuple[Saved, ...], moment: Saved) -> None:
    first = 0
    for array in live:
        copy_row(moment[first : first + len(array)], array)
        first += len(array)


@inlined
def _run_hour(simulation: Simulation, addresses: tuple[int, int], kept: object, stop: int) -> bool:
    """Solve the steps of the hour that begins, up to this row of the log. Return if it ended."""
    period, (flows, heads, status) = simulation.period, simulation.state
    clock, progress = period.clock[0], simulation.progress[0]
    end, clock.pattern_count, clock.links_changed = clock.now + HOUR, -1, True
    needed = call_kernel(addresses[1], (simulation, False), Next.SOLVE.value)
    for k in period.changing_links:  # no head would start a constant-power pump that was off
        link = period.links[k]
        if link.kind == Kind.POWER_PUMP and status[k] == Status.CLOSED and not link.shut:
            status[k], flows[k] = Status.OPEN.value, _STARTING_FLOW
    while clock.now < end and progress.rows < stop and needed < Next.NOTHING:
        case = period.links, period.diameters, period.roughness, period.demands, period.fixed_heads
        arguments = kept, clock.links_changed, False, *case, flows, heads, status
        if not call_kernel(addresses[0], arguments, True):
            return False
        needed = call_kernel(addresses[1], (simulation, True), needed)
    return bool(clock.now >= end)


@compiled
def _run_trials(
    simulation: Simulation,
    addresses: tuple[int, int],
    kept: object,
    live: tuple[Saved, ...],
    trials: _Trials,
    most_steps: int,
    first: int,
) -> int:
    """Simulate the trials from `first` on, until the log is full. Return the next."""
    progress, period = simulation.progress[0], simulation.period
    progress.rows, progress.steps_left = 0, MOST_STEPS
    for n in range(first, len(trials.parents)):
        if progress.rows + most_steps > len(simulation.log.seconds):
            return n
        _restore(live, trials.before[trials.parents[n]])
        for place in range(len(trials.changing)):
            period.links[period.changing_links[place]] = trials.changing[place]
        for place in range(len(trials.slots)):
            period.values[trials.slots[place]] = trials.speeds[n, trials.owners[place]]
        trials.is_whole[n] = _run_hour(simulation, addresses, kept, progress.rows + most_steps)
        trials.last_rows[n] = progress.rows
        for place in range(len(trials.changing)):
            trials.changing[place] = period.links[period.changing_links[place]]
        _save(live, trials.after[n])
    return len(trials.parents)


class SolvedHours(NamedTuple):
    """Some `trials`, with the `batch` of all their steps, and how many `steps` each has there."""

    trials: slice
    batch: CaseBatch
    steps: Ints
    is_whole: Bools


class ResumedPeriod(Period):
    """A period whose moments can be saved and resumed. Its solver must have a kernel."""

    def _log_rows(self, system: System) -> int:
        self._most_steps = HOUR // longest_step(system.network.schedule) + 1 + _MOST_EVENTS
        return max(4 * rows_per_batch(system), 4 * self._most_steps)

    def first_moment(self, pipework: Pipework) -> Saved:
        """The start of the period, as a table of one moment."""
        period, state = self._period, self._simulation.state
        self._reset(pipework)
        self._progress["end"], self._progress["end_of_day"] = math.inf, MOST_STEPS * DAY
        solved = self._adapter.solve(self._first, pipework, None)
        state.flows[:], state.heads[:], state.status[:] = solved
        self._changing = period.links[period.changing_links]
        # The demands follow from the time, and only a few of the links change.
        arrays = (period.fixed_heads, period.clock, period.status, period.stalled, period.inflows)
        self._live = tuple(
            own.view(np.uint8) for own in (*arrays, period.tanks, *state, self._changing)
        )
        return np.concatenate(self._live)[None]

    def fixed_heads(self, moments: Saved) -> Floats:
        """By moment and node. Those of the tanks have changed through the hour."""
        return np.ascontiguousarray(moments[:, : self._period.fixed_heads.nbytes]).view(float)

    def run_hour(
        self, before: Saved, parents: Ints, speeds: Mapping[str, Floats], after: Saved
    ) -> Iterator[SolvedHours]:
        """Go on for an hour from each of the `parents`, and write the new moments into `after`."""
        own = [self.speed_slots.get(pump, (slice(0), None))[0] for pump in speeds]
        places = [np.arange(len(self._period.values))[slots] for slots in own]
        trials = _Trials(
            np.ascontiguousarray(before),
            parents,
            np.column_stack([*speeds.values()]),
            np.concatenate(places),
            np.repeat(np.arange(len(places)), list(map(len, places))),
            self._changing,
            after,
            np.zeros(len(parents), np.int64),
            np.zeros(len(parents), bool),
        )
        given = self._simulation, self._addresses, self._kept, self._live, trials, self._most_steps
        if not hasattr(self, "_run_trials"):
            self._run_trials = specialised(_run_trials, *given, 0)
        first = 0
        while first < len(parents):
            done = slice(first, first := self._run_trials(*given, first))
            steps = np.diff(trials.last_rows[done], prepend=0)
            batch = self._logged(self._progress["rows"])
            yield SolvedHours(done, batch, steps, trials.is_whole[done])

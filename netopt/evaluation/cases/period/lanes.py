"""Simulates the periods of many designs at once, with one in each of a solver's lanes.

Each lane has its own clock, tanks and statuses, and takes the next design when its period ends or
fails. So a slow period holds up no other.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from netopt.arrays import Bools, Floats, Ints
from netopt.evaluation.cases.case import CaseBatch, rows_per_batch
from netopt.evaluation.cases.period.simulation import Next, Simulation
from netopt.evaluation.cases.period.state import record_type
from netopt.evaluation.cases.period.time_loop import CHANGING_ARRAYS, MOST_SWITCHES, Period, copied
from netopt.hydraulics.by_reference import by_reference
from netopt.hydraulics.compiling import compiled, inlined, specialised
from netopt.hydraulics.copying import copy_row
from netopt.hydraulics.kernel_addresses import address_of, call_kernel
from netopt.hydraulics.link_record import Record, Records
from netopt.hydraulics.several import Several
from netopt.hydraulics.system import Pipework, System
from netopt.model.schedule import HOUR, step_count

# A lane's `design` is a row of the pipework, or -1. The solver reads the rest: see `SolverLanes`.
_FLAGS = record_type(
    design=int, is_new=bool, is_cold=bool, have_changed=bool, is_busy=bool, is_solved=bool
)
# `rows` counts those of the log, which the lanes share so that it stays in the cache.
_QUEUE = record_type(next_design=int, rows=int, most_steps=int, end=float)
# Each full log means a return to Python.
_BATCHES_PER_LOG = 3


class SolverLanes(Protocol):
    """A prepared solver's `period_lanes`. It is no part of the public API.

    `expect` is first given the diameters of all the designs. Then `kernel(kept, kept_by_lane,
    steps, flags)` takes the step of each lane that `is_new`, and clears that flag. Once some lanes
    are no longer `is_busy`, it returns their number, with `is_solved` set in those that converged.
    The pipework is new only in a step that `is_cold`. In others, the `changing_links` are read only
    if they `have_changed`.
    """

    kernel: Callable[..., int]
    kept: object
    kept_by_lane: Sequence[object]
    expect: Callable[[Floats], None]


@by_reference
class _Step(NamedTuple):
    """The steady state that a lane is to solve, and the arrays for its solution."""

    links: Records
    changing_links: Ints
    diameters: Floats
    roughness: Floats
    demands: Floats
    fixed_heads: Floats
    flows: Floats
    heads: Floats
    status: NDArray[np.int8]


@by_reference
class _Lane(NamedTuple):
    """A simulation, and the bytes of it that change."""

    simulation: Simulation
    changing: tuple[NDArray[np.uint8], ...]


@by_reference
class _Work(NamedTuple):
    """The designs, the `initial` bytes of each, and the design in each row of the log."""

    queue: Records
    initial: tuple[NDArray[np.uint8], ...]
    diameters: Floats
    roughness: Floats
    is_whole: Bools
    logged_designs: Ints


@inlined
def _take_design(lane: _Lane, flags: Record, work: _Work) -> None:
    queue, period, progress = work.queue[0], lane.simulation.period, lane.simulation.progress[0]
    flags.design, queue.next_design = queue.next_design, queue.next_design + 1
    for position in range(len(work.initial)):
        copy_row(lane.changing[position], work.initial[position])
    copy_row(period.diameters, work.diameters[flags.design])
    copy_row(period.roughness, work.roughness[flags.design])
    progress.steps_left, progress.end = queue.most_steps, queue.end


@inlined
def _go_on(lane: _Lane, flags: Record, work: _Work, advance: int) -> None:
    """Give a lane whose solve is over its next step, or else the next design if there is one."""
    simulation, needed = lane.simulation, Next.NOTHING.value
    if flags.design >= 0 and flags.is_solved:
        queue, progress = work.queue[0], simulation.progress[0]
        work.logged_designs[queue.rows], progress.rows = flags.design, queue.rows
        needed = call_kernel(advance, (simulation, True), needed)
        queue.rows = progress.rows
        work.is_whole[flags.design] = needed == Next.NOTHING
    flags.is_cold = needed >= Next.NOTHING
    if flags.is_cold and work.queue[0].next_design == len(work.is_whole):
        flags.design = -1
        return
    if flags.is_cold:
        _take_design(lane, flags, work)
        call_kernel(advance, (simulation, False), needed)
    flags.have_changed = simulation.period.clock[0].links_changed
    flags.is_new = flags.is_busy = True


@compiled
def _simulate(
    lanes: Several[_Lane], work: _Work, addresses: tuple[int, int], solver: tuple[Any, ...]
) -> bool:
    """Simulate until the log is full or all designs are done. Return whether more remains."""
    flags = solver[3]
    while True:
        any_busy = False
        for n in range(len(flags)):
            if not flags[n].is_busy:
                if work.queue[0].rows == len(work.logged_designs):
                    return True
                _go_on(lanes[n], flags[n], work, addresses[1])
            any_busy |= flags[n].is_busy
        if not (any_busy and call_kernel(addresses[0], solver, 0)):
            return False


def _step_of(simulation: Simulation) -> _Step:
    given = (getattr(simulation.period, name) for name in _Step._fields[:-3])
    return _Step._make((*given, *simulation.state))


class PeriodInLanes(Period):
    """A period that can also be simulated for many designs at once, if it `has_lanes`."""

    @property
    def has_lanes(self) -> bool:
        return self._adapter.period_lanes is not None

    def _log_rows(self, system: System) -> int:
        return _BATCHES_PER_LOG * rows_per_batch(system)

    def _new_lane(self) -> _Lane:
        """A copy of the simulation that shares only the log and what never changes."""
        first = self._simulation
        names = (*CHANGING_ARRAYS, "series", "diameters", "roughness")
        period = first.period._replace(**{n: getattr(first.period, n).copy() for n in names})
        simulation = first._replace(
            progress=np.zeros_like(first.progress), period=period, state=copied(first.state)
        )
        changing = tuple(getattr(period, name).view(np.uint8) for name in CHANGING_ARRAYS)
        return _Lane(simulation, changing)

    @cached_property
    def _lanes(self) -> list[_Lane]:
        return [self._new_lane() for _ in self._adapter.period_lanes.kept_by_lane]

    def _work(self, pipework: Pipework, is_whole: Bools) -> _Work:
        steps = step_count(self._first.network.schedule, self.duration / HOUR)
        days = -(-self.duration // (24 * HOUR))
        queue = np.array([(0, 0, steps + days * MOST_SWITCHES, self.duration)], _QUEUE)
        initial = tuple(own for _, own in self._initial_arrays)
        diameters, roughness = (np.require(own, float, ["C", "W"]) for own in pipework)
        logged_designs = np.zeros(len(self._diameter_rows), np.int64)
        return _Work(queue, initial, diameters, roughness, is_whole, logged_designs)

    @cached_property
    def _diameters(self) -> Floats:
        return np.empty(self._diameter_rows.shape)

    @cached_property
    def _flags(self) -> Records:
        return np.zeros(len(self._lanes), _FLAGS)

    @cached_property
    def _simulate(self) -> Callable[[_Work], bool]:
        own: SolverLanes = self._adapter.period_lanes
        steps = [_step_of(lane.simulation) for lane in self._lanes]
        solver = own.kept, Several(own.kept_by_lane), Several(steps), self._flags
        addresses = address_of(own.kernel, solver, 0), self._addresses[1]
        lanes, example = Several(self._lanes), Pipework(*np.ones((2, 2, 2)))
        kernel = specialised(
            _simulate, lanes, self._work(example, np.ones(2, bool)), addresses, solver
        )
        return lambda work: kernel(lanes, work, addresses, solver)

    def solve_designs(
        self, pipework: Pipework, is_whole: Bools
    ) -> Iterator[tuple[Ints, CaseBatch]]:
        """Simulate each row of the pipework from cold. Give batches of steps, with their designs.

        Each design's steps come in order. `is_whole` is set for those that reach the period's end.
        """
        work = self._work(pipework, is_whole)
        self._adapter.period_lanes.expect(work.diameters)
        self._flags[:], self._flags["design"] = 0, -1
        has_more = True
        while has_more:
            has_more = self._simulate(work)
            rows, work.queue["rows"] = int(work.queue["rows"][0]), 0
            if rows:
                designs = work.logged_designs[:rows]
                diameters = np.take(work.diameters, designs, 0, self._diameters[:rows], "clip")
                yield designs, self._logged(rows)._replace(diameters=diameters)

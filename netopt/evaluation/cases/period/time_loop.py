"""Runs an extended-period simulation with any solver, and gives its steps in batches."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from attrs import evolve

from netopt.arrays import Floats, Ints, copy_of_records, read_only
from netopt.errors import SolveError
from netopt.evaluation.cases.case import (
    FEW_ROWS,
    CaseBatch,
    Described,
    case_name,
    rows_per_batch,
    with_arrays,
)
from netopt.evaluation.cases.case_sets import CaseGroup
from netopt.evaluation.cases.incidents import Fires
from netopt.evaluation.cases.period.rule_tables import rule_tables
from netopt.evaluation.cases.period.setup import PeriodSetup
from netopt.evaluation.cases.period.simulation import (
    PROGRESS,
    Log,
    Next,
    Simulation,
    advance,
    solve_steps,
)
from netopt.evaluation.cases.period.state import PeriodState
from netopt.evaluation.cases.period.warm_starts import WarmStarts, empty_warm_starts
from netopt.evaluation.cases.solver_adapter import SolverAdapter
from netopt.hydraulics.compiling import specialised
from netopt.hydraulics.kernel_addresses import address_of
from netopt.hydraulics.link_record import Records
from netopt.hydraulics.solver_calls import blank_states
from netopt.hydraulics.system import Pipework, State, System
from netopt.interfaces.solver import HydraulicSolver
from netopt.model import Loading
from netopt.model.schedule import DAY, HOUR, MOST_STEPS, step_count, time_text

# The arrays that a simulation changes, which are reset before the next one.
CHANGING_ARRAYS = (
    "clock",
    "links",
    "demands",
    "fixed_heads",
    "status",
    "stalled",
    "inflows",
    "tanks",
)
# A pump at a full tank may switch every few seconds. So many more steps are taken to show that.
MOST_SWITCHES = 500
# The links of so many kinds of step are kept, as they come again in the next day and design.
_MOST_DESCRIBED = 32
_FAILURES = {
    Next.TOO_MANY_STEPS: (
        f"the simulation takes over {MOST_STEPS:,} steps, because a control keeps switching;"
        " look for controls or rules that undo each other"
    ),
    Next.CONTROLS_CYCLE: "pressure controls keep switching; look for two that undo each other",
}


def with_all_commands(system: System, loading: Loading) -> System:
    """The system with every link opened or set that a control or rule may open or set.

    A solver that accepts this system can take every step of the simulation.
    """
    setup, links = PeriodSetup(system, loading), system.links.copy()
    for command in setup.all_commands():
        fields = setup.command(command)
        if not fields["shut"] and command.link not in setup.closed:
            link = links[fields["link"]]
            link["shut"], link["setting"] = False, np.fmax(link["setting"], fields["setting"])
    return evolve(system, links=links, controls=system.controls[:0])


def _first_system(system: System, period: PeriodState) -> System:
    """The system of time zero. The period applies the pressure controls, so it has none."""
    return evolve(system, links=read_only(period.links.copy()), controls=system.controls[:0])


def _speed_slots(system: System, period: PeriodState, start: int) -> dict[str, tuple[slice, Ints]]:
    """By pump with a pattern: where its speeds are in the `values`, and the hour of each."""
    step, slots = system.network.schedule.pattern_step, {}
    for pump in period.pumps:
        first, length, _ = period.series[pump["series"]].tolist()
        hours = (start // step + np.arange(length)) * step // HOUR % 24
        slots[system.graph.link_ids[pump["index"]]] = slice(first, first + length), hours
    return slots


def _empty_log(system: System, period: PeriodState, rows: int) -> Log:
    demands, fixed_heads = np.empty((2, rows, len(period.demands)))
    links = np.empty((rows, len(period.changing_links)), period.links.dtype)
    return Log(blank_states(system, rows), demands, fixed_heads, links, *np.empty((2, rows), "i8"))


def copied(state: State) -> State:
    return State(state.flows.copy(), state.heads.copy(), state.status.copy())


class Period:
    """The cases of an extended-period simulation: one solve for each time step.

    With `fires`, the period is simulated for each of them. With a solver that has a kernel, only a
    cold start is made from Python.
    """

    def __init__(
        self, system: System, solver: HydraulicSolver, loading: Loading, fires: Fires | None = None
    ) -> None:
        self.duration = round((loading.hours or 0) * HOUR)
        self._own_multiplier, self._fires = loading.demand_multiplier, fires
        self._start = round(loading.hour * HOUR)
        self._setup = PeriodSetup(system, loading)
        period = self._setup.initial_state()
        self._adapter = SolverAdapter(solver, _first_system(system, period))
        rows = self._log_rows(system) if self._adapter.kernel_and_kept[0] else FEW_ROWS
        starts, log = empty_warm_starts(period, self.duration), _empty_log(system, period, rows)
        self._none_left_out = np.zeros((rows, system.graph.junction_count), bool)
        self._begin(period, starts, log)
        self._advance = specialised(advance, self._simulation, True)
        self._find_kernels()

    def take_numbers(self, system: System, loading: Loading) -> None:
        """Go on with other options of the devices. What does not depend on those is kept."""
        self._setup = PeriodSetup(system, loading, like=self._setup)
        period, starts = self._setup.initial_state(), self._simulation.starts
        starts.entries[:], log = 0, self._simulation.log
        if len(period.changing_links) != log.links.shape[1]:
            log = _empty_log(system, period, len(log.seconds))
        self._begin(period, starts, log)
        if self._adapter.change_to(_first_system(system, period)):
            self._find_kernels()

    def _begin(self, period: PeriodState, starts: WarmStarts, log: Log) -> None:
        """Take these arrays as the simulation's, at time zero."""
        self._period, self._group = period, CaseGroup(0)
        first = _first_system(self._setup.system, period)
        self._first = with_arrays(first, period.demands, period.fixed_heads, first.links)
        self._system, self._described = self._first, dict[bytes, Records]()
        self._latest: State | None = None
        arrays = [getattr(period, name).view(np.uint8) for name in CHANGING_ARRAYS]
        self._initial_arrays = [(array, array.copy()) for array in arrays]
        progress, rules = np.zeros(1, PROGRESS), rule_tables(self._setup)
        state = State(*(part[0] for part in blank_states(first, 1)))
        self._simulation = Simulation(progress, period, rules, starts, state, log)
        self._progress, self._clock = progress[0], period.clock[0]
        self._diameter_rows = np.broadcast_to(period.diameters, log.states.flows.shape)
        self.speed_slots = _speed_slots(first, period, self._start)

    def _find_kernels(self) -> None:
        """Get ready to call the solver from compiled code, if it has a kernel."""
        kernel, self._kept = self._adapter.kernel_and_kept
        period, simulation = self._period, self._simulation
        if kernel:
            pipework = period.diameters, period.roughness
            case = True, True, period.links, *pipework, period.demands, period.fixed_heads
            self._addresses = (
                address_of(kernel, (self._kept, *case, *simulation.state), True),
                address_of(advance, (simulation, True), 0),
            )
            self._solve_steps = specialised(solve_steps, simulation, self._addresses, self._kept)

    def split(
        self, groups: Sequence[CaseGroup], pipework: Pipework, cold: bool
    ) -> Iterator[CaseGroup]:
        for group in groups:
            if self._fires is None:
                yield group
            else:
                places = group.places or range(len(self._fires.names))
                yield from (group._replace(places=(place,)) for place in places)

    def set_speeds(self, speeds: Mapping[str, Floats]) -> None:
        """Give scheduled pumps a speed for each hour. One that stays closed has no slots."""
        for pump in speeds.keys() & self.speed_slots.keys():
            slots, hours = self.speed_slots[pump]
            self._period.values[slots] = speeds[pump][hours]

    def _set_demands(self, group: CaseGroup) -> None:
        parts = self._period.demand_parts
        if group.multiplier != self._group.multiplier:
            factor = self._own_multiplier if group.multiplier is None else group.multiplier
            parts["scale"] = np.where(parts["base"], parts["base"] * factor, parts["scale"])
        if self._fires and group.places:
            (place,) = group.places
            parts["index"][-1] = self._fires.nodes[place]
            parts["scale"][-1] = self._fires.flows[place]
        self._group = group

    def _log_rows(self, system: System) -> int:
        return rows_per_batch(system)

    def _reset(self, pipework: Pipework) -> None:
        for array, initial in self._initial_arrays:
            array[...] = initial
        self._period.diameters[:], self._period.roughness[:] = pipework
        self._simulation.progress[0] = 0

    @property
    def has_kernel(self) -> bool:
        return self._kept is not None

    def solve(
        self, group: CaseGroup, pipework: Pipework, cold: bool, end: float
    ) -> Iterator[CaseBatch]:
        self._set_demands(group)
        self._reset(pipework)
        simulation, progress = self._simulation, self._progress
        steps = step_count(self._first.network.schedule, end / HOUR)
        progress["steps_left"], progress["end_of_day"] = steps + MOST_STEPS, DAY
        progress["end"], progress["is_warm"] = end, not cold
        self._system, self._latest = self._first, None
        needed = self._advance(simulation, False)
        if not self._progress["is_recalled"]:
            needed = self._solve_step(pipework, may_be_warm=False)
        while True:
            while needed == Next.SOLVE:
                needed = self._solve_next(pipework)
            if needed in _FAILURES:
                raise SolveError(f"{_FAILURES[Next(needed)]} (at {self._time()})")
            yield self._logged(progress["rows"])
            if needed == Next.NOTHING:
                return
            self._progress["rows"], needed = 0, Next.SOLVE

    def _time(self) -> str:
        return self._name(int(self._clock["now"]))

    def _name(self, seconds: int) -> str:
        places = self._group.places
        if not places and self._group.multiplier is None:  # the usual case, made quick
            return time_text(seconds)
        fire = self._fires.names[places[0]] if self._fires and places else ""
        return case_name(fire, time_text(seconds), multiplier=self._group.multiplier)

    def _solve_next(self, pipework: Pipework) -> int:
        """Solve one step or more, and return what is needed next."""
        if self._kept is None:
            return self._solve_step(pipework, may_be_warm=True)
        needed = self._solve_steps(self._simulation, self._addresses, self._kept)
        return self._solve_step(pipework, may_be_warm=False) if needed == Next.SOLVE else needed

    def _solve_step(self, pipework: Pipework, may_be_warm: bool) -> int:
        """Call the solver from Python for the current step, and return what is needed next."""
        period, state = self._period, self._simulation.state
        # After its kernel has run, a solver must be told the links anew.
        if self._clock["links_changed"] or self._kept is not None:
            links = read_only(copy_of_records(period.links))
            self._system = with_arrays(self._first, period.demands, period.fixed_heads, links)
        start = copied(state) if self._progress["is_recalled"] else self._latest
        try:
            self._latest = self._adapter.solve(
                self._system, pipework, start if may_be_warm else None
            )
        except SolveError as failure:
            raise SolveError(f"{failure} (at {self._time()})") from None
        state.flows[:], state.heads[:], state.status[:] = self._latest
        return self._advance(self._simulation, True)

    def _logged(self, count: int) -> CaseBatch:
        rows, log = slice(count), self._simulation.log
        return CaseBatch(
            State(log.states.flows[rows], log.states.heads[rows], log.states.status[rows]),
            self._diameter_rows[rows],
            log.demands[rows],
            log.links[rows],
            self._none_left_out[rows],
            log.seconds[rows],
            log.triggers[rows],
        )

    def places(self, batch: CaseBatch) -> Ints:
        return np.full(len(batch.seconds), (self._group.places or (0,))[0])

    def demands_left_out(self, batch: CaseBatch) -> Floats | float:
        return 0.0

    def describe(self, batch: CaseBatch, row: int, pipework: Pipework) -> Described:
        log = self._simulation.log
        if (changing := log.links[row].tobytes()) not in self._described:
            if len(self._described) >= _MOST_DESCRIBED:
                self._described.clear()
            links = copy_of_records(self._first.links)
            links[self._period.changing_links] = log.links[row]
            self._described[changing] = read_only(links)
        demands, heads = log.demands[row].copy(), log.fixed_heads[row].copy()
        system = with_arrays(self._first, demands, heads, self._described[changing])
        return self._name(int(batch.seconds[row])), system, pipework

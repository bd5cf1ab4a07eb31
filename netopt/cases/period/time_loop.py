"""The main loop of an extended-period simulation, which follows EPANET's.

Each step applies the patterns and controls, solves the steady state, finds the time until the next
event, and fills or drains the tanks for that time. Rules are tested within the step.
"""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from netopt.arrays import copy_of_records, read_only
from netopt.cases.case import SolvedCase
from netopt.cases.period.controls import apply_pressure_controls
from netopt.cases.period.rule_tables import rule_tables
from netopt.cases.period.rules import run_rules
from netopt.cases.period.setup import PeriodSetup
from netopt.cases.period.stalled_pumps import StalledPumps
from netopt.cases.period.stepping import plan_step, take_step
from netopt.cases.solver_adapter import SolverAdapter
from netopt.cases.warm_starts import WarmStarts
from netopt.errors import SolveError
from netopt.hydraulics.compiling import specialised
from netopt.hydraulics.solver_contract import HydraulicSolver
from netopt.hydraulics.system import Pipework, State, System
from netopt.model import Command, Loading, PressureControl
from netopt.model.schedule import HOUR, MOST_STEPS, all_commands, step_count, time_text

_MOST_CONTROL_ROUNDS = 20
# The arrays that a simulation changes, which are reset before the next one.
_CHANGING_ARRAYS = ("clock", "links", "demands", "fixed_heads", "status", "inflows", "tanks")


def with_all_commands(system: System, loading: Loading) -> System:
    """The system with every link opened or set that a control or rule may open or set.

    A solver that accepts this system can take every step of the simulation.
    """
    setup, links = PeriodSetup(system, loading), system.links.copy()
    commands: tuple[Command | PressureControl, ...] = (
        *all_commands(system.network.schedule),
        *system.network.controls,
    )
    for command in commands:
        fields = setup.command(command)
        if not fields["shut"] and command.link not in setup.closed:
            link = links[fields["link"]]
            link["shut"], link["setting"] = False, np.fmax(link["setting"], fields["setting"])
    return evolve(system, links=links, controls=system.controls[:0])


class Period:
    """The cases of an extended-period simulation: one solve for each time step.

    Pressure controls are applied here, not by the solver, because their effect must carry over to
    the next step.
    """

    def __init__(self, system: System, solver: HydraulicSolver, loading: Loading) -> None:
        self.duration = round((loading.hours or 0) * HOUR)
        self._count = step_count(system.network.schedule, loading.hours or 0)
        setup = PeriodSetup(system, loading)
        self._period = period = setup.initial_state()
        self._rules = rule_tables(setup)
        first = evolve(system, links=read_only(period.links.copy()), controls=system.controls[:0])
        self._adapter = SolverAdapter(solver, first)
        self._first = evolve(first, demands=period.demands, fixed_heads=period.fixed_heads)
        arrays = [getattr(period, name).view(np.uint8) for name in _CHANGING_ARRAYS]
        self._initial_arrays = [(array, array.copy()) for array in arrays]
        self._has_run = False
        self._stalled = StalledPumps(period)
        self._none_left_out = np.zeros(system.graph.junction_count, bool)
        self._starts = WarmStarts(system, self._count, similar=True)
        self._plan_step = specialised(plan_step, period, period.demands, period.status)
        self._take_step = specialised(take_step, period, 0)
        if len(self._rules.rules):
            self._run_rules = specialised(
                run_rules, period, self._rules, period.demands, period.demands, 0
            )

    def name(self, number: int, seconds: int) -> str:
        return time_text(seconds)

    def solve(self, pipework: Pipework, cold: bool) -> Iterator[SolvedCase]:
        period, has_rules = self._period, len(self._rules.rules) > 0
        for array, initial in self._initial_arrays:
            array[...] = initial
        period.roughness[:] = pipework.roughness
        self._stalled.clear()
        system, state = self._first, None
        step = changes = 0
        # A period that is solved only once, as by `simulate`, has no use for warm starts.
        keeps_starts, self._has_run = self._has_run, True
        for _ in range(self._count + MOST_STEPS):
            now, trigger, changed = self._take_step(period, step)
            if changed:
                system, changes = self._current_system(), changes + 1
            start = state if cold else self._starts.start((now, changes), state)
            try:
                state = self._adapter.solve(system, pipework, start)
                if self._stalled.pumps:
                    system, state = self._restart_stalled_pumps(system, pipework, state)
                if len(period.pressure_controls):
                    system, state = self._apply_pressure_controls(system, pipework, state)
            except SolveError as failure:
                raise SolveError(f"{failure} (at {time_text(now)})") from None
            if keeps_starts:
                self._starts.keep((now, changes), state)
            yield system, pipework, state, self._none_left_out, now, trigger
            if now >= self.duration:
                return
            self._stalled.note(state.status)
            step = self._plan_step(period, state.flows, state.status)
            if has_rules:
                self._run_rules(period, self._rules, state.flows, state.heads, step)
                step = 0
        cause = (
            f"the simulation takes over {MOST_STEPS:,} steps, because a control keeps switching;"
            " look for controls or rules that undo each other"
        )
        raise SolveError(f"{cause} (at {time_text(now)})")

    def _current_system(self) -> System:
        """A system with the links as controls and rules have now set them."""
        first, links = self._first, read_only(copy_of_records(self._period.links))
        return System(
            first.network,
            first.tree,
            first.demands,
            first.fixed_heads,
            links,
            first.curves,
            first.controls,
        )

    def _restart_stalled_pumps(
        self, system: System, pipework: Pipework, state: State
    ) -> tuple[System, State]:
        """Restart the pumps that can run again, and solve again, until there is none."""
        while self._stalled.restart(state.heads):
            system = self._current_system()
            state = self._adapter.solve(system, pipework, state)
        return system, state

    def _apply_pressure_controls(
        self, system: System, pipework: Pipework, state: State
    ) -> tuple[System, State]:
        """Apply pressure controls and solve again, until none changes a link."""
        for _ in range(_MOST_CONTROL_ROUNDS):
            if not apply_pressure_controls(self._period, state.heads):
                return system, state
            system = self._current_system()
            state = self._adapter.solve(system, pipework, state)
        raise SolveError("pressure controls keep switching; look for two that undo each other")

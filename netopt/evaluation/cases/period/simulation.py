"""Kernels that run an extended-period simulation from solve to solve, as EPANET does.

Each step applies the patterns and controls, solves the steady state, finds the time until the next
event, and fills or drains the tanks for that time. Rules are tested within the step. Pressure
controls are applied here, not by the solver, because their effect must carry over to the next step.
"""

from enum import IntEnum
from typing import NamedTuple

from netopt.arrays import Floats, Ints
from netopt.evaluation.cases.period.controls import apply_pressure_controls
from netopt.evaluation.cases.period.rules import run_rules
from netopt.evaluation.cases.period.stalled_pumps import restart_stalled_pumps
from netopt.evaluation.cases.period.state import PeriodState, RuleTables, record_type
from netopt.evaluation.cases.period.stepping import plan_step, take_step
from netopt.evaluation.cases.period.warm_starts import WarmStarts, recall, remember
from netopt.hydraulics.by_reference import by_reference
from netopt.hydraulics.compiling import compiled, inlined
from netopt.hydraulics.copying import copy_row
from netopt.hydraulics.kernel_addresses import call_kernel
from netopt.hydraulics.link_record import Records
from netopt.hydraulics.system import State
from netopt.model.schedule import DAY

_MOST_SOLVES_PER_STEP = 20

PROGRESS = record_type(
    rows=int, solves=int, steps_left=int, end_of_day=int, end=float, is_warm=bool, is_recalled=bool
)


class Next(IntEnum):
    """What a simulation needs next, or why it failed."""

    SOLVE = 0
    EMPTY_THE_LOG = 1
    NOTHING = 2
    TOO_MANY_STEPS = 3
    CONTROLS_CYCLE = 4


@by_reference
class Log(NamedTuple):
    """The solved steps, one in each row. `links` are the period's `changing_links`."""

    states: State
    demands: Floats
    fixed_heads: Floats
    links: Records
    seconds: Ints
    triggers: Ints


@by_reference
class Simulation(NamedTuple):
    """All the arrays of a simulation. `state` is the start of the next solve, and then its result.

    In `progress`, `rows` counts the rows in the log, and `solves` those of the current step.
    `is_recalled` says that `state` is a warm start from the table, and not the last solve's result.
    """

    progress: Records
    period: PeriodState
    rules: RuleTables
    starts: WarmStarts
    state: State
    log: Log


@inlined
def _log_step(simulation: Simulation) -> None:
    progress, period, log = simulation.progress[0], simulation.period, simulation.log
    row, clock = progress.rows, period.clock[0]
    copy_row(log.states.flows[row], simulation.state.flows)
    copy_row(log.states.heads[row], simulation.state.heads)
    copy_row(log.states.status[row], simulation.state.status)
    copy_row(log.demands[row], period.demands)
    copy_row(log.fixed_heads[row], period.fixed_heads)
    for place in range(len(period.changing_links)):
        log.links[row, place] = period.links[period.changing_links[place]]
    log.seconds[row], log.triggers[row] = clock.now, clock.trigger
    progress.rows = row + 1


@inlined
def _end_step(simulation: Simulation) -> int:
    """Log a solved step, and return what is needed next."""
    progress, now = simulation.progress[0], simulation.period.clock[0].now
    _log_step(simulation)
    if progress.is_warm:
        remember(simulation.starts, simulation.state)
    progress.steps_left -= 1
    if now >= progress.end:
        return Next.NOTHING.value
    if not progress.steps_left:
        return Next.TOO_MANY_STEPS.value
    is_due = now >= progress.end_of_day or progress.rows == len(simulation.log.seconds)
    progress.end_of_day = (now // DAY + 1) * DAY
    return Next.EMPTY_THE_LOG.value if is_due else Next.SOLVE.value


@compiled
def advance(simulation: Simulation, is_solved: bool) -> int:
    """Go on to the next solve, from the start or from one that `is_solved`. Return a `Next`."""
    progress, period, state = simulation.progress[0], simulation.period, simulation.state
    needed, seconds = Next.SOLVE.value, 0
    if is_solved:
        progress.is_recalled = period.clock[0].links_changed = False
        progress.solves += 1
        heads = state.heads
        if restart_stalled_pumps(period, heads) or apply_pressure_controls(period, heads):
            is_cycling = progress.solves >= _MOST_SOLVES_PER_STEP
            return Next.CONTROLS_CYCLE.value if is_cycling else Next.SOLVE.value
        needed = _end_step(simulation)
        if needed >= Next.NOTHING:
            return needed
        seconds = plan_step(period, state.flows, state.status)
        if len(simulation.rules.rules):
            run_rules(period, simulation.rules, state.flows, state.heads, seconds)
            seconds = 0
    take_step(period, seconds)
    progress.solves = 0
    progress.is_recalled = progress.is_warm and recall(simulation.starts, period, state)
    return needed


@compiled
def solve_steps(simulation: Simulation, addresses: tuple[int, int], kept: object) -> int:
    """Solve step after step, until something else is needed. `Next.SOLVE` means that one failed.

    The addresses are those of a solver's kernel, which takes `kept`, and of `advance`.
    """
    period, needed = simulation.period, Next.SOLVE.value
    (flows, heads, status), is_final = simulation.state, not simulation.progress[0].is_warm
    while needed == Next.SOLVE:
        have_changed = period.clock[0].links_changed or not period.clock[0].now
        case = period.links, period.diameters, period.roughness, period.demands, period.fixed_heads
        arguments = kept, have_changed, is_final, *case, flows, heads, status
        if not call_kernel(addresses[0], arguments, True):
            break
        needed = call_kernel(addresses[1], (simulation, True), needed)
    return needed

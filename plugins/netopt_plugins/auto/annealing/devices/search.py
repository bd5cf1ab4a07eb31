"""The outline of the annealer for a problem with devices.

With few combinations of their options, the pipes are annealed for each, and then again for the
best. With many, chains anneal devices and pipes together.
"""

import itertools
import math

import numpy as np

from netopt.plugin import Design, Evaluation, Run
from netopt_plugins.auto.annealing.budget_plan import Plan, plan_for
from netopt_plugins.auto.annealing.devices.chain import ChainState, DeviceChain, first_state
from netopt_plugins.auto.annealing.search import anneal, finish
from netopt_plugins.auto.annealing.settings import Settings
from netopt_plugins.auto.estimates.devices import held_run, pipe_count
from netopt_plugins.auto.estimates.renewal import is_renewal
from netopt_plugins.auto.repair.rebuilding import rebuild
from netopt_plugins.auto.schedules.strategy import search_schedules
from netopt_plugins.common.cases import is_sustained
from netopt_plugins.numerics.budget_progress import BudgetProgress

_FEW_COMBINATIONS = 12
# Where in the budget the first annealing of every combination ends, and how many go on.
_FIRST_ROUND_END, _FINALISTS = 0.5, 2
# The cores compare their chains so many times, and go on from the best.
_ROUNDS = 8
# With this many designs for each entry, each round is a whole cooling of its own.
_DESIGNS_PER_COOLING = 15
# A round leaves this share of its budget for confirming its last design.
_ROUND_SHARE = 0.94
# In a sustained renewal, rebuilding takes this share before the chains.
_REBUILDING_END = 0.6
# The share of the beam search for schedules: where they are all there is, and beside other works.
_BEAM_SHARES = (0.8, 0.25)


def _anneal_pipes(run: Run, design: Design, settings: Settings) -> Evaluation | None:
    """Anneal the pipes with this design's devices. Return the best design for those devices."""
    held, pipes = held_run(run, design), pipe_count(run)
    start = held.evaluate(design[:pipes])
    start = (
        start
        if start.feasible
        else min(start, held.evaluate(held.space.largest), key=lambda x: x.rank)
    )
    if start.solution.states and (held.space.counts > 1).any():
        budget = BudgetProgress(run, _ROUND_SHARE)
        held.parallel(
            lambda own, _: anneal(own, start, settings, None),
            [None],
            seconds=budget.seconds,
            evaluations=budget.evaluations,
        )
    best = held.best
    return best and best._replace(design=np.append(best.design, design[pipes:]))


def _for_each_combination(run: Run, start: Evaluation, settings: Settings, plan: Plan) -> None:
    options = (range(len(device.options)) for device in run.space.devices)
    designs = [
        np.append(start.design[: pipe_count(run)], own) for own in itertools.product(*options)
    ]
    began = 0.0
    for end in (_FIRST_ROUND_END, 1.0):
        turns, found = math.ceil(len(designs) / plan.jobs), list[Evaluation | None]()
        for turn in range(turns):
            own = designs[turn * plan.jobs : (turn + 1) * plan.jobs]
            limits = plan.until(began + (end - began) * (turn + 1) / turns)
            found += run.parallel(
                lambda r, design: _anneal_pipes(r, design, settings), own, **limits
            )
        ranked = sorted(filter(None, found), key=lambda own: own.rank) or [start]
        designs, began = [own.design for own in ranked[:_FINALISTS]], end


def _together(run: Run, start: Evaluation, settings: Settings, plan: Plan) -> None:
    began, has_running_costs = 0.0, run.problem.has_running_costs
    if start.feasible and is_renewal(run) and is_sustained(run) and not has_running_costs:
        began = _REBUILDING_END
        run.parallel(
            lambda own, _: rebuild(own, BudgetProgress(own, _ROUND_SHARE)),
            [None] * plan.jobs,
            **plan.until(began),
        )
    is_repeated = plan.designs / plan.jobs / _ROUNDS >= _DESIGNS_PER_COOLING * len(run.space)

    def one_round(own: Run, given: tuple[ChainState, int]) -> ChainState:
        state, number = given
        span = (0.0, 1.0) if is_repeated else (number / _ROUNDS, (number + 1) / _ROUNDS)
        return DeviceChain(own, settings, state).anneal(BudgetProgress(own, _ROUND_SHARE), *span)

    state = first_state(run, run.best or start)
    for number in range(_ROUNDS):
        limits = plan.until(began + (1 - began) * (number + 1) / _ROUNDS)
        reached = run.parallel(one_round, [(state, number)] * plan.jobs, **limits)
        states = list(filter(None, reached)) or [state]
        weighed = state._replace(weights=np.max([own.weights for own in states], axis=0))
        state = min(states, key=lambda own: weighed.energy_of(own.now))
        state = first_state(run, state.now) if is_repeated else state
    if not (run.best and run.best.feasible):
        run.evaluate(state.now.design)


def anneal_with_devices(
    run: Run, start: Evaluation, settings: Settings, solves: int | None
) -> None:
    """Search from this design, which must have solved. The run keeps the best that is found."""
    has_works = any(own.hour is None for own in run.space.devices) or pipe_count(run)
    if solves is None:
        search_schedules(run, start.design, _BEAM_SHARES[bool(has_works)])
        start = run.best or start
    plan = plan_for(run, start, solves)
    combinations = math.prod(len(device.options) for device in run.space.devices)
    search = _for_each_combination if combinations <= _FEW_COMBINATIONS else _together
    search(run, start, settings, plan)
    finish(run, plan)

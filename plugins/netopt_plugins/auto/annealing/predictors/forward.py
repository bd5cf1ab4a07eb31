"""Predicts every limit in every loading for a few pipes at a time, by forward sensitivities.

It suits problems with one case per loading, where a solve is quick and most pipes matter.
"""

from collections.abc import Iterator

import numpy as np

from netopt.kernels import specialised
from netopt.plugin import Design, Evaluation, Floats, Ints, Run, Solution
from netopt_plugins.auto.annealing.predictors.forward_kernel import LinearModel, predict
from netopt_plugins.auto.annealing.predictors.interface import Proposal
from netopt_plugins.auto.annealing.predictors.window_predictor import (
    WindowPredictor,
    without_measures,
)
from netopt_plugins.auto.annealing.predictors.window_steps import adapt_weights
from netopt_plugins.auto.annealing.settings import Settings
from netopt_plugins.auto.estimates.renewal import pipes_worth_changing
from netopt_plugins.auto.estimates.window import (
    Pipes,
    Window,
    draw_window,
    empty_window,
    pipes_of,
)
from netopt_plugins.common.resistances import MemberTables, member_tables
from netopt_plugins.common.running_costs import running_weights
from netopt_plugins.numerics.budget_progress import between
from netopt_plugins.numerics.elimination import Factor
from netopt_plugins.numerics.nodal import nodal_factor
from netopt_plugins.numerics.problem_cache import once_per_problem

_MOST_ROWS = 2048
_WEIGHT_RISE = 0.1
# How often each limit may be violated, at the start of a chain and at its end.
_VIOLATED_SHARES = (0.12, 0.02)


def _linear_model(
    run: Run, loading: int, width: int, tables: MemberTables
) -> tuple[LinearModel, Factor]:
    system = run.systems[loading]
    factor, positions = nodal_factor(system.graph)
    first, stop = np.searchsorted(run.constraints["loading"], [loading, loading + 1]).tolist()
    head_loss_weight, pumping_weight = map(float, running_weights(run, loading))
    model = LinearModel(
        links=system.links.copy(),
        curves=system.curves.copy(),
        positions=positions,
        flow_areas=tables.flow_areas,
        built=tables.built,
        checks=run.constraints[first:stop].copy(),
        first_check=first,
        head_loss_weight=head_loss_weight,
        pumping_weight=pumping_weight,
        evaluated_at=np.full(len(system.links), np.nan),
        heads=np.zeros((system.graph.junction_count + 1, width)),
        step_injections=np.zeros(width),
        column=np.zeros(width),
    )
    return model, factor


@once_per_problem
def _arrays(run: Run, width: int) -> tuple[Pipes, Window, list[tuple[LinearModel, Factor]]]:
    tables = member_tables(run)
    models = [_linear_model(run, loading, width, tables) for loading in range(len(run.systems))]
    return pipes_of(run), empty_window(width, min(len(run.constraints), _MOST_ROWS)), models


class ForwardPredictor(WindowPredictor):
    """Finds the change of every head for each pipe of a small window, from one factorisation."""

    def __init__(self, run: Run, settings: Settings, start: Evaluation) -> None:
        region = pipes_worth_changing(run, start._replace(design=run.space.cheapest))
        self.least_pipes = min(len(region), settings.window)
        pipes, window, models = _arrays(run, self.least_pipes)
        super().__init__(run, settings, pipes, window)
        for system, (model, _) in zip(run.systems, models, strict=True):
            model.links[:], model.evaluated_at[:] = system.links, np.nan
        self._models = [(*model, pipes, window) for model in models]
        self._best, solution = start, start.solution
        self._draw = specialised(draw_window, pipes, window, start.design, 0, self._walk.seed)
        state = (*solution.pipework, *solution.states[0], solution.margins)
        self._predict = specialised(predict, self._models[0], *state, 0)

    @property
    def cost_unit(self) -> float:
        return max(self._variable_cost(self._best) / len(self._best.design), self._least_unit)

    def sweeps_per_window(self, pipes: int) -> float:
        return self.least_pipes / pipes

    def solve(self, design: Design, near: Solution | None) -> Evaluation:
        trial = without_measures(self._run.evaluate(design, near))
        self._best = trial if trial.rank < self._best.rank else self._best
        return trial

    def _row_margins(self) -> Floats:
        return self._now.solution.margins.take(self._rows)

    def proposals(self, region: Ints, temperature: float, done: float) -> Iterator[Proposal]:
        self._confine_to(region)
        self._draw(self._pipes, self._window, self._walk.design, len(region), self._walk.seed)
        solution, count = self._now.solution, 0
        for model, (flows, heads, status) in zip(self._models, solution.states, strict=True):
            count = self._predict(
                model, *solution.pipework, flows, heads, status, solution.margins, count
            )
        self._rows = self._window.rows[:count]
        self._run.count_passes(len(self._models))
        yield from self._walk_in(self._window, temperature)
        # A violation waits for a window that can remove it, so rarer windows need slower weights.
        rise = _WEIGHT_RISE * self.sweeps_per_window(len(region)) ** 0.5
        fall = 1 - rise * between(*_VIOLATED_SHARES, done)
        adapt_weights(self.weights, self._now.solution.margins, 1 + rise, fall, self.cost_unit)

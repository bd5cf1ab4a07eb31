"""A walk in small windows, whose every limit is predicted in every loading."""

import numpy as np

from netopt.kernels import specialised
from netopt.plugin import Evaluation, Run
from netopt_plugins.estimates.running_costs import running_weights
from netopt_plugins.improvers.annealing.chain import propose, reprice, settle
from netopt_plugins.improvers.annealing.narrow.response import Response, predict
from netopt_plugins.improvers.annealing.walker import Walker
from netopt_plugins.improvers.annealing.window import open_window
from netopt_plugins.improvers.annealing.workspace import Workspace
from netopt_plugins.numerics.budget_progress import between
from netopt_plugins.numerics.caching import once_per_problem
from netopt_plugins.numerics.elimination import Factor
from netopt_plugins.numerics.nodal import nodal_factor

_MOST_ROWS = 2048
_STEPS_PER_MEMBER = 20
_MOST_SOLVES_PER_WINDOW = 8
_MOST_PIPES_PER_SOLVE = 32
_WANTED_ACCEPTANCE = 0.5
_BATCH_GROWTH = 0.1
_PRICE_RISE = 0.1
# How often each check may be missed, from the start of a walk to its end.
_MISSED_SHARES = (0.12, 0.02)


def _response(run: Run, loading: int, width: int) -> tuple[Response, Factor]:
    system = run.systems[loading]
    factor, positions = nodal_factor(system.graph)
    first, stop = np.searchsorted(run.checks["loading"], [loading, loading + 1]).tolist()
    head_loss_weight, pumping_weight = map(float, running_weights(run, loading))
    response = Response(
        links=system.links.copy(),
        curves=system.curves.copy(),
        positions=positions,
        checks=run.checks[first:stop].copy(),
        first_check=first,
        head_loss_weight=head_loss_weight,
        pumping_weight=pumping_weight,
        evaluated_at=np.full(len(system.links), np.nan),
        heads=np.zeros((system.graph.junction_count + 1, width)),
        reach=np.zeros(width),
        column=np.zeros(width),
    )
    return response, factor


@once_per_problem
def _tools(run: Run, width: int) -> tuple[Workspace, list[tuple[Response, Factor]]]:
    workspace = Workspace(run, width, min(len(run.checks), _MOST_ROWS))
    return workspace, [_response(run, loading, width) for loading in range(len(run.systems))]


class NarrowWalker(Walker):
    def __init__(self, run: Run, start: Evaluation, width: int) -> None:
        self.least_region = min(len(run.space), width)
        workspace, responses = _tools(run, self.least_region)
        super().__init__(run, start, workspace)
        for system, (response, _) in zip(run.systems, responses, strict=True):
            response.links[:] = system.links
            response.evaluated_at[:] = np.nan
        self._models = [(*response, self._pipes, self._window) for response in responses]
        self._kept = (self._chain, self._window)
        self._pipes_per_solve = 1.0
        solution = start.solution
        missed = (solution.margins, 0.0)
        self._open = specialised(
            open_window, self._pipes, self._window, start.design, 0, self._chain.seed
        )
        self._predict = specialised(
            predict, self._models[0], *solution.pipework, *solution.states[0], solution.margins, 0
        )
        self._propose = specialised(propose, self._kept, solution.margins, 0, 0.0, 0, 0)
        self._settle = specialised(settle, self._kept, missed, missed, 0.0, 0.0)

    def _find_unit(self) -> float:
        """The best design's mean pipe cost."""
        mean = self._movable_cost(self._run.best or self.best) / len(self._run.space)
        return max(mean, self._first_step)

    def _visit(self, temperature: float, done: float) -> None:
        self._walk(temperature)
        # A missed limit waits for a window that can mend it, so rarer windows need slower prices.
        rise = _PRICE_RISE * (self.width / self._pool_size) ** 0.5
        fall = 1 - rise * between(*_MISSED_SHARES, done)
        reprice(self._chain.prices, self.now.solution.margins, 1 + rise, fall, self._unit)

    def _walk(self, temperature: float) -> None:
        solution = self.now.solution
        rows = 0
        self._open(self._pipes, self._window, self._chain.design, self._pool_size, self._chain.seed)
        for model, state in zip(self._models, solution.states, strict=True):
            flows, heads, status = state
            rows = self._predict(
                model, *solution.pipework, flows, heads, status, solution.margins, rows
            )
        self._run.count_passes(len(self._models))
        steps = _STEPS_PER_MEMBER * self.width
        for solves in range(_MOST_SOLVES_PER_WINDOW):
            margins = self.now.solution.margins
            pipes = int(self._pipes_per_solve)
            changed, steps = self._propose(self._kept, margins, rows, temperature, pipes, steps)
            if changed:
                self._adapt(self._try_candidate(temperature))
            elif not solves:
                # The prediction bars every move, but it may be wrong: try one without it.
                self._propose(self._kept, margins, 0, temperature, 1, self.width)
                self._try_candidate(temperature)
            if not steps:
                return

    def _try_candidate(self, temperature: float) -> bool:
        now = self.now
        trial = self._run.evaluate(self._chain.candidate, self.now.solution)
        if trial.rank < self.best.rank:
            self.best = trial
            self._unit = self._find_unit()
        before, after = now.solution, trial.solution
        missed = (before.margins, before.shortfall), (after.margins, after.shortfall)
        if after.states and self._settle(self._kept, *missed, trial.cost - now.cost, temperature):
            self.now = trial
        return self.now is trial

    def _adapt(self, accepted: bool) -> None:
        """Change more pipes per solve while the predictions hold, and fewer when they fail."""
        grown = self._pipes_per_solve * (1 + _BATCH_GROWTH * (accepted - _WANTED_ACCEPTANCE))
        self._pipes_per_solve = min(max(grown, 1.0), _MOST_PIPES_PER_SOLVE)

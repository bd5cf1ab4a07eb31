"""An annealing walk: window after window, predicting moves and solving only those that it takes."""

from collections.abc import Callable

import numpy as np

from netopt.kernels import specialised
from netopt.plugin import Evaluation, Ints, Run
from netopt_plugins.improvers.annealing.chain import propose, reprice, settle
from netopt_plugins.improvers.annealing.response import predict
from netopt_plugins.improvers.annealing.window import open_window
from netopt_plugins.improvers.annealing.workspace import workspace_of
from netopt_plugins.numerics.pace import between

_STEPS_PER_MEMBER = 20
_MOST_SOLVES_PER_WINDOW = 8
_MOST_PIPES_PER_SOLVE = 32
_WANTED_ACCEPTANCE = 0.5
_BATCH_GROWTH = 0.1
# The share of the running costs that a design can be expected to change.
_MOVABLE_RUNNING_SHARE = 0.1
# In mean pipe costs per metre missed.
_FIRST_PRICE = 0.3
_MENDING_PRICE = 300.0
_PRICE_RISE = 0.1
# How often each check may be missed, from the start of a walk to its end.
_MISSED_SHARES = (0.12, 0.02)


class Walker:
    """`now` is where it stands, and `best` the best design since it was last placed."""

    def __init__(self, run: Run, start: Evaluation, width: int) -> None:
        self._run = run
        self.width = min(len(run.space), width)
        workspace = workspace_of(run, self.width)
        workspace.clear(run)
        self._pipes = workspace.pipes
        self._window = workspace.window
        self._chain = workspace.chain
        self._models = workspace.models
        self._kept = (self._chain, self._window)
        self._pool_size = len(run.space)
        self._pipes_per_solve = 1.0
        first_steps = np.diff(run.space.costs[run.space.counts > 1, :2])
        self._least_unit = max(float(np.abs(first_steps).mean()), 1e-9)
        self.place(start)
        self._chain.prices[:] = _FIRST_PRICE * self._unit
        solution = start.solution
        seed = self._chain.seed
        missed = (solution.margins, 0.0)
        self._open = specialised(open_window, self._pipes, self._window, start.design, 0, seed)
        self._predict = specialised(
            predict, self._models[0], *solution.pipework, *solution.states[0], solution.margins, 0
        )
        self._propose = specialised(propose, self._kept, solution.margins, 0, 0.0, 0, 0)
        self._settle = specialised(settle, self._kept, missed, missed, 0.0, 0.0)

    def place(self, start: Evaluation) -> None:
        self.now = self.best = start
        self._chain.design[:] = start.design
        self._update_unit()

    def _update_unit(self) -> None:
        """Temperatures are in the best design's mean pipe cost. Running costs mostly stay put."""
        best = self._run.best or self.best
        running = abs(best.solution.head_loss_cost + best.solution.pumping_cost)
        mean = (self._run.space.capital(best.design) + _MOVABLE_RUNNING_SHARE * running) / len(
            best.design
        )
        self._unit = max(mean, self._least_unit)

    def discount(self, share: float) -> None:
        """Cheapen missed limits, so that the walk crosses them and comes back elsewhere."""
        self._chain.prices[:] *= share

    def confine(self, pipes: Ints) -> None:
        """Change only these pipes, of which there must be a window's worth."""
        self._pool_size = len(pipes)
        self._pipes.pool[: len(pipes)] = pipes
        self._pipes.taken[:] = True
        self._pipes.taken[pipes] = False

    def cool(self, hottest: float, coldest: float, progress: Callable[[int], float]) -> None:
        """Walk until `progress`, given the number of windows so far, reaches 1."""
        # A missed limit waits for a window that can mend it, so rarer windows need slower prices.
        windows = 0
        rise = _PRICE_RISE * (self.width / self._pool_size) ** 0.5
        while (done := progress(windows)) < 1:
            self._visit(self._unit * between(hottest, coldest, done))
            fall = 1 - rise * between(*_MISSED_SHARES, done)
            reprice(self._chain.prices, self.now.solution.margins, 1 + rise, fall, self._unit)
            windows += 1

    def mend(self, temperature: float, is_over: Callable[[], bool]) -> None:
        """Walk with little regard to cost, until a design holds or the time for that is over."""
        self._chain.prices[:] = _MENDING_PRICE * self._unit
        self.cool(temperature, temperature, lambda _: self.best.feasible or is_over())
        self._chain.prices[:] = _FIRST_PRICE * self._unit

    def _visit(self, temperature: float) -> None:
        solution = self.now.solution
        rows = 0
        self._open(self._pipes, self._window, self._chain.design, self._pool_size, self._chain.seed)
        for model, state in zip(self._models, solution.states, strict=True):
            flows, heads, status = state
            rows = self._predict(
                model, *solution.pipework, flows, heads, status, solution.margins, rows
            )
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
            self._update_unit()
        before, after = now.solution, trial.solution
        missed = (before.margins, before.shortfall), (after.margins, after.shortfall)
        if after.states and self._settle(self._kept, *missed, trial.cost - now.cost, temperature):
            self.now = trial
        return self.now is trial

    def _adapt(self, accepted: bool) -> None:
        """Change more pipes per solve while the predictions hold, and fewer when they fail."""
        grown = self._pipes_per_solve * (1 + _BATCH_GROWTH * (accepted - _WANTED_ACCEPTANCE))
        self._pipes_per_solve = min(max(grown, 1.0), _MOST_PIPES_PER_SOLVE)

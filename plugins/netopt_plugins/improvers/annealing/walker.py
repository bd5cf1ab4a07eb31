"""An annealing walk: window after window, predicting moves and solving only those that it takes."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from netopt.plugin import Evaluation, Ints, Run
from netopt_plugins.improvers.annealing.workspace import Workspace
from netopt_plugins.numerics.budget_progress import between

# In units of cost per metre missed.
_FIRST_PRICE = 0.3
_MENDING_PRICE = 300.0
# The share of the running costs that a design can be expected to change.
_MOVABLE_RUNNING_SHARE = 0.1


class Walker(ABC):
    """`now` is where it stands, and `best` the best design since it was last placed.

    It can be confined to no fewer pipes than `least_region`.
    """

    least_region: int
    restart_heat = 1.0

    def __init__(self, run: Run, start: Evaluation, workspace: Workspace) -> None:
        workspace.clear(run)
        self._run = run
        self._pipes = workspace.pipes
        self._window = workspace.window
        self._chain = workspace.chain
        self.width = len(self._window.members)
        self._pool_size = len(run.space)
        first_steps = np.diff(run.space.costs[run.space.counts > 1, :2])
        self._first_step = max(float(np.abs(first_steps).mean()), 1e-9)
        self.place(start)
        self._chain.prices[:] = _FIRST_PRICE * self._unit

    @abstractmethod
    def _visit(self, temperature: float, done: float) -> None:
        """Open a window, walk in it, and move the prices."""

    @abstractmethod
    def _find_unit(self) -> float:
        """The cost in which temperatures and prices are given."""

    @property
    def is_spent(self) -> bool:
        """Whether what is left of the budget is needed to finish."""
        return False

    def windows_for(self, sweeps: float, pipes: int) -> float:
        return sweeps * pipes / self.width

    def place(self, start: Evaluation) -> None:
        self.now = self.best = start
        self._chain.design[:] = start.design
        self._unit = self._find_unit()

    def _movable_cost(self, design: Evaluation) -> float:
        running = abs(design.solution.head_loss_cost + design.solution.pumping_cost)
        return self._run.space.capital(design.design) + _MOVABLE_RUNNING_SHARE * running

    def discount(self, share: float) -> None:
        """Cheapen missed limits, so that the walk crosses them and comes back elsewhere."""
        self._chain.prices[:] *= share

    def forget_prices(self) -> None:  # noqa: B027
        """Before a fresh start, if the last walk's prices would lead it the same way."""

    def confine(self, pipes: Ints) -> None:
        self._pool_size = len(pipes)
        self._pipes.pool[: len(pipes)] = pipes
        self._pipes.taken[:] = True
        self._pipes.taken[pipes] = False

    def cool(self, hottest: float, coldest: float, progress: Callable[[int], float]) -> None:
        """Walk until `progress`, given the number of windows so far, reaches 1."""
        windows = 0
        while (done := progress(windows)) < 1 and not self.is_spent:
            self._visit(self._unit * between(hottest, coldest, done), done)
            windows += 1

    def finish(self, temperature: float) -> None:  # noqa: B027
        """End a walk that is too short to be sure of having met a design that holds."""

    def mend(self, temperature: float, is_over: Callable[[], bool]) -> None:
        """Walk with little regard to cost, until a design holds or the time for that is over."""
        self._chain.prices[:] = _MENDING_PRICE * self._unit
        self.cool(temperature, temperature, lambda _: self.best.feasible or is_over())
        self._chain.prices[:] = _FIRST_PRICE * self._unit

"""The interface between an annealing chain and a way to predict its moves."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from netopt.plugin import Design, Evaluation, Floats, Ints, Run, Solution

# A design that is worth a solve, and the greatest rise in energy at which it is accepted.
Proposal = tuple[Design, float]
# The least and the greatest penalty weight, in cost units per metre of violation.
WEIGHT_RANGE = (0.01, 1e6)


class Predictor(ABC):
    """Proposes designs to a chain, and defines its energy: the cost plus a penalty for violations.

    `weights` are the penalty weights. A predictor works on at least `least_pipes` pipes at a time.
    Where solves are slow, a chain keeps back the budget of `reserved_designs` for a last repair.
    """

    weights: Floats
    least_pipes = 1
    reserved_designs = 0

    def __init__(self, run: Run) -> None:
        self._run = run
        # A design may cost nothing, so a cost unit is never far below a step between two options.
        steps = np.diff(run.space.costs[run.space.counts > 1, :2])
        self._least_unit = max(float(np.abs(steps).mean()), 1e-9)

    @property
    @abstractmethod
    def cost_unit(self) -> float:
        """The typical cost of a pipe. Temperatures and weights are given as multiples of it."""

    @abstractmethod
    def sweeps_per_window(self, pipes: int) -> float:
        """How often one window goes over each pipe, in a region of so many."""

    @abstractmethod
    def solve(self, design: Design, near: Solution | None) -> Evaluation:
        """Solve a design in every case."""

    @abstractmethod
    def move_to(self, start: Evaluation) -> None:
        """Go on from this design."""

    @abstractmethod
    def proposals(self, region: Ints, temperature: float, done: float) -> Iterator[Proposal]:
        """One window of changes to these pipes. `done` is the chain's progress, from 0 to 1."""

    def repaired(self, need_factor: float) -> Design | None:
        """The current design, with works that should make up each violation so many times over."""
        return None

    @abstractmethod
    def energy_rise(self, trial: Evaluation) -> float:
        """The energy of the solved proposal, less that of the current design."""

    @abstractmethod
    def learn(self, trial: Evaluation, is_accepted: bool) -> None:
        """Take note of the solved proposal. If it is accepted, it is the current design."""

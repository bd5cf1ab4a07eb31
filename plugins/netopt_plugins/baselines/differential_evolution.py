"""Differential evolution, DE/rand/1/bin (Storn and Price 1997), as a baseline.

A member is a real number per pipe, whose whole part is the option. Its trial is the mutant x₁ +
F·(x₂ − x₃) of three other members, crossed with the member at the rate CR. The trial replaces the
member unless it ranks worse. F = 0.5 and CR = 0.9 are the authors' first choices.
"""

from typing import ClassVar

import numpy as np
from attrs import field, frozen, validators

from netopt.plugin import Design, Floats, Run, hookimpl
from netopt_plugins.numerics.budget_progress import generations


@frozen
class DifferentialEvolution:
    """Differential evolution, from random designs and the one that it is given.

    Parameters
    ----------
    population : int
        The number of members.
    weight : float
        The differential weight F.
    crossover : float
        The crossover rate CR: the chance that a trial takes a pipe from the mutant.
    generations : int or None
        The number of generations. By default it uses the run's whole budget or, with none, 200.
    """

    name: ClassVar[str] = "differential-evolution"
    population: int = field(default=100, validator=validators.ge(4))
    weight: float = field(default=0.5, validator=validators.gt(0))
    crossover: float = field(default=0.9, validator=[validators.ge(0), validators.le(1)])
    generations: int | None = field(default=None, validator=validators.optional(validators.ge(0)))

    def improve(self, run: Run, design: Design) -> Design | None:
        members = run.rng.random((self.population, len(design))) * run.space.counts
        members[0] = design + 0.5
        ranks = [own.rank for own in run.evaluate_many(members.astype(int))]
        for _ in generations(run, self.generations):
            trials = self._trials(run, members)
            for i, trial in enumerate(run.evaluate_many(trials.astype(int))):
                if trial.rank <= ranks[i]:
                    members[i], ranks[i] = trials[i], trial.rank
        return run.best.design if run.best and run.best.feasible else None

    def _trials(self, run: Run, members: Floats) -> Floats:
        """One trial for each member, by mutation and binomial crossover."""
        rng, (count, pipes) = run.rng, members.shape
        others = (rng.random((count, count)) + np.identity(count)).argsort(axis=1)[:, :3]
        base, first, second = members[others.T]
        crossed = rng.random(members.shape) < self.crossover
        crossed[np.arange(count), rng.integers(pipes, size=count)] = True
        mutants = np.clip(base + self.weight * (first - second), 0, run.space.counts - 1e-9)
        return np.where(crossed, mutants, members)


@hookimpl
def netopt_strategies() -> list[type]:
    return [DifferentialEvolution]

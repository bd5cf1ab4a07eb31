"""A plain genetic algorithm, as a baseline.

Parents are picked by tournaments of two, in which a feasible design beats an infeasible one (Deb
2000). A child takes each pipe from either parent, and a pipe that mutates creeps to the next size
(Dandy, Simpson and Murphy 1996). The best of parents and children survive.

The population of 100, the crossover chance of 0.9 and one mutation per child on average are the
settings of Deb, Pratap, Agarwal and Meyarivan (2002).
"""

from typing import ClassVar

import numpy as np
from attrs import field, frozen, validators

from netopt.plugin import Design, Ints, Run, hookimpl
from netopt_plugins.numerics.budget_progress import generations

Ranked = dict[tuple[int, ...], tuple[float, float]]


@frozen
class Genetic:
    """A genetic algorithm, from random designs and the one that it is given.

    Parameters
    ----------
    population : int
        The number of designs in a generation.
    crossover : float
        The chance that a child mixes two parents, and is not a copy of one.
    mutations : float
        The mean number of pipes that mutate in a child.
    generations : int or None
        The number of generations. By default it uses the run's whole budget or, with none, 200.
    """

    name: ClassVar[str] = "genetic"
    population: int = field(default=100, validator=validators.ge(2))
    crossover: float = field(default=0.9, validator=[validators.ge(0), validators.le(1)])
    mutations: float = field(default=1.0, validator=validators.ge(0))
    generations: int | None = field(default=None, validator=validators.optional(validators.ge(0)))

    def improve(self, run: Run, design: Design) -> Design | None:
        random_designs = run.rng.integers(run.space.counts, size=(self.population - 1, len(design)))
        members = self._fittest(run, {}, np.vstack([design, random_designs]))
        for _ in generations(run, self.generations):
            members = self._fittest(run, members, self._children(run, np.array(list(members))))
        return run.best.design if run.best and run.best.feasible else None

    def _children(self, run: Run, ranked: Ints) -> Ints:
        """Breed a generation from these designs, which are sorted with the best first."""
        rng, shape = run.rng, (self.population, ranked.shape[1])
        mothers, fathers = ranked[rng.integers(len(ranked), size=(2, 2, shape[0])).min(axis=0)]
        crossed = (rng.random((shape[0], 1)) < self.crossover) & (rng.random(shape) < 0.5)
        creep = rng.choice([-1, 1], shape) * (rng.random(shape) < self.mutations / shape[1])
        return np.asarray(np.where(crossed, fathers, mothers) + creep).clip(0, run.space.largest)

    def _fittest(self, run: Run, members: Ranked, designs: Ints) -> Ranked:
        """Judge new designs, and keep the best distinct ones of old and new, the best first."""
        pool = members | {
            tuple(own.design.tolist()): own.rank for own in run.evaluate_many(designs)
        }
        return dict(sorted(pool.items(), key=lambda member: member[1])[: self.population])


@hookimpl
def netopt_strategies() -> list[type]:
    return [Genetic]

"""A baseline for Pareto fronts: pymoo's NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002).

Its operators are those that pymoo's manual gives for whole numbers.
"""

from importlib.util import find_spec
from typing import Any, ClassVar

import numpy as np
from attrs import field, frozen, validators

from netopt.plugin import Ints, Run, hookimpl
from netopt_plugins.numerics.budget_progress import generations

_UNSOLVED = 1e12


def algorithm_for(counts: Ints, population: int, seed: int) -> Any:
    """Set up pymoo's NSGA-II for `ask` and `tell`, with two objectives and one constraint.

    `counts` has the number of options of each decided pipe. The constraint is the shortfall.
    """
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling

    whole = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    problem = Problem(len(counts), n_obj=2, n_ieq_constr=1, xl=0, xu=counts - 1, vtype=int)
    algorithm = NSGA2(
        population, sampling=IntegerRandomSampling(), crossover=SBX(**whole), mutation=PM(**whole)
    )
    return algorithm.setup(problem, termination=NoTermination(), seed=seed)


@frozen
class Nsga2:
    """pymoo's NSGA-II, from random designs. Needs the `pymoo` extra.

    Parameters
    ----------
    population : int
        The number of designs in a generation.
    generations : int or None
        The number of generations. By default it uses the run's whole budget or, with none, 200.
    """

    name: ClassVar[str] = "nsga2"
    population: int = field(default=100, validator=validators.ge(4))
    generations: int | None = field(default=None, validator=validators.optional(validators.ge(1)))

    def rejects(self, run: Run) -> str | None:
        return None if find_spec("pymoo") else "it needs pymoo. Install it with: pip install pymoo"

    def trace(self, run: Run) -> None:
        if (run.space.counts == 1).all():
            return
        algorithm = algorithm_for(run.space.counts, self.population, int(run.rng.integers(1 << 31)))
        for _ in generations(run, self.generations):
            if (children := algorithm.ask()) is None:  # every design has been tried
                return
            trials = run.evaluate_many(children.get("X").astype(int))
            table = np.array([(t.cost, -t.solution.merit, t.solution.shortfall) for t in trials])
            table = np.nan_to_num(table, nan=_UNSOLVED, posinf=_UNSOLVED)
            algorithm.tell(children.set("F", table[:, :2], "G", table[:, 2:]))


@hookimpl
def netopt_strategies() -> list[type]:
    return [Nsga2]

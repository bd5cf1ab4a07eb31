"""Times how soon `auto` reaches the cost that pymoo's genetic algorithm on EPANET has in 60 s."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from epanet import toolkit as en
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

import netopt
from benchmarks import toolkit
from benchmarks.common import (
    compile_everything,
    confirmed_cost,
    load_problem,
    parser_with_networks,
    print_row,
)
from netopt.plugin import Ints

SECONDS = 60


class Sizing(ElementwiseProblem):  # type: ignore[misc]
    """A pymoo problem that EPANET solves, in metric units, with all pipes new from one catalog."""

    def __init__(self, problem: netopt.Problem, project: Any) -> None:
        network, catalog, limits = problem.network, problem.decisions[0].catalog, problem.limits
        sizes = catalog.sizes if catalog else ()
        super().__init__(
            n_var=len(network.pipes), n_obj=1, n_ieq_constr=1, xl=0, xu=len(sizes) - 1, vtype=int
        )
        self.project, self.limits = project, limits
        self.diameters = [1000 * size.diameter for size in sizes]
        self.prices = np.array([size.cost for size in sizes])
        self.lengths = np.array([pipe.length for pipe in network.pipes])
        self.most = np.array(
            [limits.max_pressure_at.get(j.id, math.inf) for j in network.junctions]
        )

    def _evaluate(self, x: Ints, out: dict[str, float], *_: Any, **__: Any) -> None:
        out["F"], out["G"] = self.judge(x.astype(int))

    def judge(self, options: Ints) -> tuple[float, float]:
        """Solve a design with EPANET, and return its cost and its shortfall."""
        project = self.project
        for k, option in enumerate(options.tolist(), start=1):
            en.setlinkvalue(project, k, en.DIAMETER, self.diameters[option])
        toolkit.solve(project)
        pressures = toolkit.node_values(project, en.PRESSURE, len(self.most))
        misses = [(self.limits.min_pressure or 0) - pressures, pressures - self.most]
        if fastest := self.limits.max_velocity:
            speeds = [en.getlinkvalue(project, k + 1, en.VELOCITY) for k in range(len(options))]
            misses.append(np.array(speeds) - fastest)
        shortfall = np.maximum(np.concatenate(misses), 0).sum()
        return float(self.prices[options] @ self.lengths), float(shortfall)


def peer_cost(problem: netopt.Problem, network_file: Path) -> float:
    """The best feasible cost that the genetic algorithm finds in a minute, or infinity."""
    on_integers = {"vtype": float, "repair": RoundingRepair()}
    algorithm = GA(
        pop_size=100,
        sampling=IntegerRandomSampling(),
        crossover=SBX(prob=0.9, eta=3, **on_integers),
        mutation=PM(prob=1.0, eta=3, **on_integers),
    )
    with toolkit.opened(network_file, 1e-4) as project:
        found = minimize(Sizing(problem, project), algorithm, TimeBasedTermination(SECONDS), seed=1)
    return math.inf if found.F is None else float(found.F[0])


def main() -> None:
    networks = parser_with_networks(__doc__).parse_args().networks
    print("| problem | the peer after 60 s | auto gets there in | share | auto after 3 s |")
    for name in ("hanoi", "pescara", "modena", "balerma"):
        problem = load_problem(name, networks)
        target = peer_cost(problem, networks / f"{name}.inp")
        compile_everything(problem)
        result = netopt.design(problem, time_limit=SECONDS / 20)
        seconds = next((when for when, _, cost in result.history if cost <= target), math.inf)
        cost = confirmed_cost(problem, result)
        print_row(name, target, f"{seconds:.2f} s", f"1/{SECONDS / seconds:.0f}", cost)


if __name__ == "__main__":
    main()

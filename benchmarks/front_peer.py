"""Times how soon `netopt front` matches the Pareto front of a minute of NSGA-II on EPANET.

The peer is pymoo's NSGA-II, and fronts are compared by their volume.
"""

import time
from pathlib import Path

import numpy as np
from epanet import toolkit as en
from scipy.sparse import csr_array

import netopt
from benchmarks import toolkit
from benchmarks.common import load_problem, parser_with_networks, print_row
from benchmarks.fronts import published, volume
from benchmarks.peer import Sizing
from netopt.plugin import Floats, Ints
from netopt_plugins.baselines.nsga2 import algorithm_for

SECONDS = 60
LIMITS = (0.25, 0.5, 1, 2, 4, 8, 15, 30, 60)


class Resilience:
    """Computes the network resilience of the design that a `Sizing` last solved, with no pumps."""

    def __init__(self, problem: netopt.Problem, sizing: Sizing) -> None:
        network, self._sizing = problem.network, sizing
        self._count = count = len(network.junctions)
        self._sources = range(count + 1, len(network.nodes) + 1)
        self._meeting = np.array(
            [[j.id in (p.start, p.end) for p in network.pipes] for j in network.junctions]
        )
        self._pipes = np.array(
            [
                np.resize(np.flatnonzero(row), self._meeting.sum(axis=1).max())
                for row in self._meeting
            ]
        )
        self._shares = csr_array(self._meeting / self._meeting.sum(axis=1, keepdims=True))
        self._needed = np.array([j.elevation for j in network.junctions]) + (
            problem.limits.min_pressure or 0
        )
        self._demands = np.array([network.units.flow.from_si(j.demand) for j in network.junctions])

    def __call__(self, design: Ints) -> float:
        project, bores = self._sizing.project, np.array(self._sizing.diameters)[design]
        heads = toolkit.node_values(project, en.HEAD, self._count)
        alike = self._shares @ bores / bores[self._pipes].max(axis=1)
        power = -sum(
            en.getnodevalue(project, i, en.DEMAND) * en.getnodevalue(project, i, en.HEAD)
            for i in self._sources
        )
        return float(
            alike * self._demands @ (heads - self._needed) / (power - self._demands @ self._needed)
        )


def peer_front(problem: netopt.Problem, network_file: Path) -> tuple[Floats, Floats]:
    """The costs and resilience of the Pareto front that NSGA-II on EPANET finds in a minute.

    Like netopt's front, it is taken over all the designs that were tried.
    """
    tried = [np.array([[np.inf, 0.0]])]
    with toolkit.opened(network_file, 1e-4) as project:
        sizing = Sizing(problem, project)
        resilience = Resilience(problem, sizing)
        algorithm = algorithm_for(np.full(sizing.n_var, len(sizing.prices)), 100, seed=1)
        end = time.perf_counter() + SECONDS
        while time.perf_counter() < end:
            children, rows = algorithm.ask(), []
            for design in children.get("X").astype(int):
                cost, shortfall = sizing.judge(design)
                rows.append((cost, -resilience(design), shortfall))
            table = np.array(rows)
            algorithm.tell(children.set("F", table[:, :2], "G", table[:, 2:]))
            tried.append(table[table[:, 2] == 0, :2])
    points = np.concatenate(tried)
    costs, lacks = points[np.argsort(points[:, 0])].T
    return costs, np.maximum.accumulate(-lacks)


def main() -> None:
    networks = parser_with_networks(__doc__).parse_args().networks
    print("| problem | the peer's share of the published volume | netopt has more within |")
    for name in ("hanoi", "pescara", "modena", "balerma"):
        problem, reference = load_problem(name, networks), published(name, networks)
        target = volume(*peer_front(problem, networks / f"{name}.inp"), reference)
        netopt.front(problem, max_evaluations=500)
        fronts = ((limit, netopt.front(problem, time_limit=limit)) for limit in LIMITS)
        enough = (
            f"{s:g} s" for s, own in fronts if volume(own.costs, own.values, reference) >= target
        )
        share = target / volume(reference[0], reference[1], reference)
        print_row(name, f"{share:.1%}", next(enough, "never"))


if __name__ == "__main__":
    main()

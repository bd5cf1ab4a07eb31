"""Times extended-period simulations, and all of Modena's fire cases, against EPANET.

As in a search, one pipe changes its size between rounds, and netopt uses its warm
starts. It is timed through `run.solve`, which also measures every limit in every case. EPANET only
solves. It goes from case to case warm, at the loosest accuracy that keeps within a millimetre.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from attrs import evolve
from epanet import toolkit as en

import netopt
from benchmarks import toolkit
from benchmarks.common import load_problem, parser_with_networks, print_row
from netopt.plugin import Floats
from netopt.testing import run_of

ACCURACIES = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5)
MILLIMETRE = 1e-3
ROUNDS = 40
ONE_SIZE_UP = 1.25

Cases = Callable[[Any], Iterator[object]]


def milliseconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return 1e3 * (time.perf_counter() - began)


def fires(network: netopt.Network, flow: float) -> Cases:
    """A function that makes EPANET solve a fire of this flow at each junction with a demand."""
    drawn = {i: j.demand for i, j in enumerate(network.junctions, start=1) if j.demand > 0}
    unit = network.units.flow.size

    def cases(project: Any) -> Iterator[object]:
        for node, demand in drawn.items():
            en.setbasedemand(project, node, 1, (demand + flow) / unit)
            en.initH(project, en.NOSAVE)
            yield en.runH(project)
            en.setbasedemand(project, node, 1, demand / unit)

    return cases


def loosest_accuracy(path: Path, network: netopt.Network, cases: Cases) -> float:
    """EPANET's loosest accuracy that keeps every head within a millimetre of the exact one."""

    def heads(accuracy: float) -> Floats:
        with toolkit.opened(path, accuracy) as project:
            rows = [
                toolkit.node_values(project, en.HEAD, len(network.nodes)) for _ in cases(project)
            ]
        return np.array(rows) * network.units.length.size

    exact = heads(1e-6)
    for accuracy in ACCURACIES:
        found = heads(accuracy)
        if found.shape == exact.shape and np.abs(found - exact).max() <= MILLIMETRE:
            return accuracy
    return 1e-6


def measure(name: str, problem: netopt.Problem, path: Path, cases: Cases) -> None:
    """Time both programs on all cases of one problem, and print a row of the table."""
    run = run_of(problem)
    pipework, steps = run.systems[0].pipework, list[object]()
    run.solve(pipework, watch=steps.append)
    accuracy = loosest_accuracy(path, problem.network, cases)
    sizes, unit = problem.network.pipes, problem.network.units.diameter
    rounds = []
    with toolkit.opened(path, accuracy) as project:
        for k in np.random.default_rng(0).permutation(len(sizes))[:ROUNDS].tolist():
            pipework.diameters[k] = ONE_SIZE_UP * sizes[k].diameter
            en.setlinkvalue(project, k + 1, en.DIAMETER, unit.from_si(pipework.diameters[k]))
            rounds.append(
                (
                    milliseconds(lambda: run.solve(pipework)),
                    milliseconds(lambda: list(cases(project))),
                )
            )
    ours, theirs = map(median, zip(*rounds, strict=True))
    print_row(
        name, len(steps), f"{ours:.2f}", f"{theirs:.2f}", f"{accuracy:g}", f"{theirs / ours:.1f}"
    )


def main() -> None:
    networks = parser_with_networks(__doc__).parse_args().networks
    print("| problem | cases | netopt, ms | EPANET, ms | its accuracy | ratio |")
    for name in ("net3", "ky2", "l-town"):
        problem = load_problem(f"{name}-day", networks)
        measure(f"{name}-day", problem, networks / f"{name}.inp", lambda p: toolkit.steps(p, 24))
    problem = load_problem("modena-fire", networks)
    fire = problem.loadings[1]
    network = netopt.design(problem, "method1", improver=None).network
    with tempfile.TemporaryDirectory() as folder:
        netopt.write_network(network, path := Path(folder) / "modena.inp")
        alone = evolve(problem, network=network, loadings=[fire])
        measure("modena-fire", alone, path, fires(network, fire.fire_flow or 0.0))


if __name__ == "__main__":
    main()

"""Times a warm-started solve after one change of size, called from Python, against EPANET's.

Both follow the same random walk, one size up or down at a time, near a feasible design. EPANET gets
the loosest accuracy at which it stays within a millimetre, and only its two calls are timed.
"""

import tempfile
import time
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
from attrs import evolve
from epanet import toolkit as en

import netopt
from benchmarks import toolkit
from benchmarks.common import load_problem, parser_with_networks, print_row
from benchmarks.grids import street_grid
from netopt.plugin import Floats, System
from netopt.testing import system_of
from netopt_plugins.solvers.global_gradient.strategy import GlobalGradient
from netopt_plugins.solvers.loop_newton.strategy import LoopNewton

Change = tuple[int, float]
MILLIMETRE = 1e-3
CHECKED_CHANGES = 200
ROUNDS = 5


def walk(problem: netopt.Problem, network: netopt.Network, count: int) -> list[Change]:
    """Random changes (link, diameter) that move a built pipe by one size, and then back."""
    rng, changes = np.random.default_rng(0), list[Change]()
    catalogs = {pipe: d.catalog for d in problem.decisions for pipe in d.pipes}
    built = [k for k, pipe in enumerate(network.pipes) if pipe.id in catalogs and not pipe.closed]
    for k in rng.choice(built, count // 2).tolist():
        pipe, catalog = network.pipes[k], catalogs[network.pipes[k].id]
        sizes = [size.diameter for size in catalog.sizes] if catalog else []
        at = sizes.index(pipe.diameter)
        neighbours = sizes[max(at - 1, 0) : at] + sizes[at + 1 : at + 2]
        changes += [(k, rng.choice(neighbours)), (k, pipe.diameter)]
    return changes


def run_ours(
    solver: LoopNewton | GlobalGradient, system: System, changes: list[Change], cold: bool = False
) -> tuple[float, Floats]:
    """netopt's microseconds per change, and its heads after the first changes."""
    prepared, pipework, heads, spent = solver.prepare(system), system.pipework, list[Floats](), 0.0
    state = prepared.solve(pipework)
    for k, diameter in changes:
        pipework.diameters[k] = diameter
        began = time.perf_counter()
        state = prepared.solve(pipework, None if cold else state)
        spent += time.perf_counter() - began
        if len(heads) < CHECKED_CHANGES:
            heads.append(state.heads[: system.graph.junction_count])
    return 1e6 * spent / len(changes), np.array(heads)


def run_epanet(
    path: Path, network: netopt.Network, changes: list[Change], accuracy: float
) -> tuple[float, Floats]:
    """EPANET's microseconds per change, and its heads after the first changes."""
    heads, spent = list[Floats](), 0.0
    with toolkit.opened(path, accuracy) as project:
        toolkit.solve(project)
        for k, diameter in changes:
            en.setlinkvalue(project, k + 1, en.DIAMETER, network.units.diameter.from_si(diameter))
            began = time.perf_counter()
            en.initH(project, 0)
            en.runH(project)
            spent += time.perf_counter() - began
            if len(heads) < CHECKED_CHANGES:
                heads.append(toolkit.node_values(project, en.HEAD, len(network.junctions)))
    return 1e6 * spent / len(changes), np.array(heads) * network.units.length.size


def measure(name: str, problem: netopt.Problem, path: Path) -> float:
    """Time both programs on one problem, print a row, and return EPANET's time over netopt's."""
    network = evolve(
        netopt.design(problem, max_evaluations=2000).network, coordinates={}, vertices={}
    )
    netopt.write_network(network, path)
    system = system_of(network)
    solver = GlobalGradient() if LoopNewton().rejects(system) else LoopNewton()
    changes = walk(problem, network, max(CHECKED_CHANGES, 2_000_000 // len(network.links)))
    first = changes[:CHECKED_CHANGES]
    exact = run_ours(solver, system, first, cold=True)[1]
    if (error := np.abs(run_ours(solver, system, first)[1] - exact).max()) > MILLIMETRE:
        raise SystemExit(f"{solver.name} is {error} m off on {name}")
    accuracies = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6, 1e-7)
    accuracy = next(
        a
        for a in accuracies
        if np.abs(run_epanet(path, network, first, a)[1] - exact).max() <= MILLIMETRE
    )
    rounds = [
        (run_ours(solver, system, changes)[0], run_epanet(path, network, changes, accuracy)[0])
        for _ in range(ROUNDS)
    ]
    ours, theirs = map(median, zip(*rounds, strict=True))
    print_row(
        name, solver.name, f"{ours:,.1f}", f"{theirs:,.1f}", f"{accuracy:g}", f"{theirs / ours:.1f}"
    )
    return float(theirs / ours)


def main() -> None:
    networks = parser_with_networks(__doc__).parse_args().networks
    print("| network | solver | netopt, µs | EPANET, µs | its accuracy | ratio |")
    with tempfile.TemporaryDirectory() as folder:
        path, four = Path(folder) / "network.inp", ("hanoi", "pescara", "modena", "balerma")
        ratios = [measure(name, load_problem(name, networks), path) for name in four]
        measure("exeter", load_problem("exeter", networks), path)
        measure("grid of 10,000", street_grid(10_000), path)
    print(f"Geometric mean of the first four ratios: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()

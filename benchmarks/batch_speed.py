"""Times the evaluator on a batch of random designs against the EPANET toolkit, on one core."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve
from epanet import toolkit as en

import netopt
from benchmarks import toolkit
from benchmarks.common import load_problem, parser_with_networks, print_row
from netopt.model import Criterion, Loading, PressureDriven
from netopt.plugin import Floats

DESIGNS = 1000
ROUNDS = 7
LAW = PressureDriven(required=20)


def by_epanet(project: Any, diameters: list[list[float]], junctions: int) -> list[list[float]]:
    """The junction heads of each design by EPANET, warm-started and at its default accuracy."""
    heads, nodes = [], range(1, junctions + 1)
    for design in diameters:
        for link, diameter in enumerate(design, start=1):
            en.setlinkvalue(project, link, en.DIAMETER, diameter)
        toolkit.solve(project)
        heads.append([en.getnodevalue(project, node, en.HEAD) for node in nodes])
    return heads


def median_seconds(*works: Callable[[], object], rounds: int = ROUNDS) -> Floats:
    """Each function's median time, over rounds in which they take turns."""
    times = np.zeros((rounds, len(works)))
    for turn, position in np.ndindex(times.shape):
        began = time.perf_counter()
        works[position]()
        times[turn, position] = time.perf_counter() - began
    return np.asarray(np.median(times, axis=0))


def main() -> None:
    networks = parser_with_networks(__doc__).parse_args().networks
    print("| problem | netopt, µs | EPANET, µs | ratio |")
    for name, law in (
        ("hanoi", None),
        ("modena", None),
        ("balerma", None),
        ("modena", LAW),
        ("pescara", LAW),
    ):
        problem = load_problem(name, networks)
        if law:
            served = [Criterion("demand-served")]
            problem = evolve(problem, loadings=[Loading(pressure_driven=law)], measures=served)
        score = netopt.evaluator(problem)
        network = score.problem.network
        designs = np.random.default_rng(0).integers(score.counts, size=(DESIGNS, len(score.counts)))
        chosen = map(score.choices, designs)
        diameters = [[1000 * (own[p.id].diameter or 0) for p in network.pipes] for own in chosen]
        count = len(network.junctions)
        with toolkit.opened(networks / f"{name}.inp", 1e-3) as project:
            if law:
                en.setdemandmodel(project, en.PDA, law.minimum, law.required, law.exponent)
            theirs = partial(by_epanet, project, diameters, count)
            heads = np.array(score.batch(designs, details=True).heads)[:, 0, :count]
            if not np.allclose(heads, theirs(), rtol=1e-3, atol=0.1):
                raise SystemExit(f"{name}: the heads are not EPANET's")
            ours, epanet = 1e6 * median_seconds(partial(score.batch, designs), theirs) / DESIGNS
        print_row(
            f"{name}, pressure-driven" if law else name,
            f"{ours:.1f}",
            epanet,
            f"{epanet / ours:.1f}",
        )


if __name__ == "__main__":
    main()

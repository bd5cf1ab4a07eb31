"""Times the evaluator on a batch of days against the EPANET toolkit, on one core.

Each design is the network as built, with a tenth of its pipes one size larger or smaller. netopt's
time includes every limit in every step. EPANET only sets the diameters and solves, at its default
accuracy.
"""

from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve
from epanet import toolkit as en

import netopt
from benchmarks import toolkit
from benchmarks.batch_speed import median_seconds
from benchmarks.common import load_problem, parser_with_networks, print_row
from netopt.plugin import Floats, Ints

DESIGNS = 256
CHANGED_SHARE = 0.1


def near_as_built(problem: netopt.Problem) -> Ints:
    """Random designs near the sizes of the network's file."""
    catalog = problem.decisions[0].catalog
    sizes = np.array([size.diameter for size in catalog.sizes] if catalog else [])
    built = np.array([np.abs(sizes - pipe.diameter).argmin() for pipe in problem.network.pipes])
    rng, shape = np.random.default_rng(0), (DESIGNS, len(built))
    moves = rng.choice([-1, 1], shape) * (rng.random(shape) < CHANGED_SHARE)
    return np.asarray(np.clip(built + moves, 0, len(sizes) - 1))


def by_epanet(project: Any, diameters: list[list[float]], junctions: int = 0) -> list[Floats]:
    """Simulate each design's day. Give the heads at the first so many junctions in each step."""
    heads = []
    for design in diameters:
        for link, diameter in enumerate(design, start=1):
            en.setlinkvalue(project, link, en.DIAMETER, diameter)
        for _ in toolkit.steps(project, 24):
            if junctions:
                heads.append(toolkit.node_values(project, en.HEAD, junctions))
    return heads


def measure(problem: netopt.Problem, path: Path) -> None:
    score, designs, network = netopt.evaluator(problem), near_as_built(problem), problem.network
    unit, chosen = network.units.diameter, map(score.choices, designs)
    diameters = [[unit.from_si(own[p.id].diameter or 0) for p in network.pipes] for own in chosen]
    count = len(network.junctions)
    with toolkit.opened(path, 1e-3) as project:
        tightest = np.array(score.batch(designs, details=True).heads)[0, 0, :count]
        theirs = np.array(by_epanet(project, diameters[:1], count)) * network.units.length.size
        if np.abs(theirs - tightest).max(axis=1).min() > 0.01:
            raise SystemExit(f"{path.name}: the tightest step's heads are not EPANET's")
        works = partial(score.batch, designs), partial(by_epanet, project, diameters)
        ours, epanet = 1e3 * median_seconds(*works, rounds=3) / DESIGNS
    print_row(path.stem, len(network.pipes), f"{ours:.3f}", f"{epanet:.2f}", f"{epanet / ours:.1f}")


def main() -> None:
    networks = parser_with_networks(__doc__).parse_args().networks
    print("| network | pipes | netopt, ms | EPANET, ms | ratio |")
    if (epyt := find_spec("epyt")) and epyt.origin:
        path = next(Path(epyt.origin).parent.rglob("Net2.inp"))
        network, like = netopt.read_network(path), load_problem("net3-day", networks)
        every = evolve(like.decisions[0], pipes=[pipe.id for pipe in network.pipes])
        measure(evolve(like, network=network, decisions=[every]), path)
    for name in ("net3", "ky2", "l-town"):
        measure(load_problem(f"{name}-day", networks), networks / f"{name}.inp")


if __name__ == "__main__":
    main()

"""Small looped problems on which a local search misses the optimum, to catch false proofs."""

import numpy as np

from netopt.model import Catalog, Decision, Junction, Limits, Network, Pipe, Problem, Reservoir

_ENDS = ("RA", "AB", "AC", "BD", "CD", "CE", "DE")
_SEEDS = (9, 10)


def _looped_problem(seed: int) -> Problem:
    rng = np.random.default_rng(seed)
    junctions = [Junction(j, rng.uniform(0, 20), rng.uniform(0.002, 0.02)) for j in "ABCDE"]
    pipes = [Pipe(a + b, a, b, rng.uniform(200, 1500), 0.3) for a, b in map(tuple, _ENDS)]
    network = Network(reservoirs=[Reservoir("R", 60)], junctions=junctions, pipes=pipes)
    catalog = Catalog.from_cost_law((0.05, 0.1, 0.15, 0.2, 0.3), 1000, 1.5)
    return Problem(network, [Decision(_ENDS, catalog)], Limits(min_pressure=25))


def problems_with_local_optima() -> list[Problem]:
    return list(map(_looped_problem, _SEEDS))

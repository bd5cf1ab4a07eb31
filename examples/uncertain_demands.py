"""Design for a 95% chance that the pressures are met, when the demands are uncertain.

Each sample of the demands is a loading with no limits. A measure gives the spare pressure in each,
and says how the samples combine. The design is then checked on fresh samples.
"""

from pathlib import Path

import numpy as np
from attrs import evolve, frozen

import netopt
from netopt.model import Criterion, Limits, Loading

NEEDED_PRESSURE = 30.0
SPREAD = 0.1  # the standard deviation of each demand, as a share of it
# A search fits itself to its samples, so for 95% in service it must ask for more in them.
SHARE_OF_SAMPLES = 0.98

usual = netopt.read_problem(Path(__file__).parent / "problems" / "two-loop.toml")


def spare_pressure(solved) -> float:
    graph = solved.system.graph
    pressures = (solved.state.heads - graph.elevations)[: graph.junction_count]
    return pressures.min() - NEEDED_PRESSURE


@frozen
class SpareInMostSamples:
    """The spare pressure that all but the worst samples have."""

    name = "spare-in-most-samples"
    measure = staticmethod(spare_pressure)

    def combine(self, values, weights) -> float:
        order = np.argsort(values)
        return values[order][np.searchsorted(weights[order].cumsum(), 1 - SHARE_OF_SAMPLES)]


@frozen
class ChanceOfHolding:
    """The share of the samples in which every pressure meets its limit."""

    name = "chance"
    combine = "mean"

    def measure(self, solved) -> float:
        return float(spare_pressure(solved) >= 0)


def samples(count: int, seed: int) -> list[Loading]:
    rng, junctions = np.random.default_rng(seed), usual.network.junctions
    return [
        Loading(
            f"sample {n}", demand_at={j.id: j.demand * rng.normal(1, SPREAD) for j in junctions}
        )
        for n in range(count)
    ]


def chance_on_fresh_samples(result: netopt.Result) -> float:
    fresh = evolve(
        usual,
        limits=Limits(),
        loadings=samples(1000, seed=1),
        measures=[Criterion(ChanceOfHolding())],
    )
    return netopt.evaluate(fresh, result.pipes).measures["chance"]


# The usual demands keep their limit, which also gives the search a good start.
loadings = [Loading("usual", limits=usual.limits), *samples(200, seed=0)]
limit = Criterion(SpareInMostSamples(), min=0)
uncertain = evolve(usual, limits=Limits(), loadings=loadings, measures=[limit])

for name, problem, solves in (("usual", usual, 20_000), ("uncertain", uncertain, 300_000)):
    result = netopt.design(problem, jobs=1, max_evaluations=solves, bound=None)
    chance = chance_on_fresh_samples(result)
    print(f"For {name} demands: cost {result.cost.total:,.0f}, feasible in {chance:.1%} of samples")

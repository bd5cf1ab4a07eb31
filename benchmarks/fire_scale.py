"""Measures `auto`'s time and memory on a grid of 2,000 pipes with a fire at every junction.

It has its default budget.
"""

import resource

from attrs import evolve

import netopt
from benchmarks.common import print_row
from benchmarks.grids import street_grid
from netopt.model import Limits, Loading

FIRE = Loading("fire", fire_flow=0.03, limits=Limits(min_pressure=14, max_velocity=4))


def with_fires(pipes: int) -> netopt.Problem:
    return evolve(street_grid(pipes), loadings=[Loading(), FIRE])


def main() -> None:
    netopt.design(with_fires(40), max_evaluations=5000)
    result = netopt.design(with_fires(2000), jobs=2)
    if result.cost is None:
        raise SystemExit(str(result))
    peaks = (
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    print("| fires | time | first design | last design | memory of both processes |")
    fires, first = len(result.envelopes["fire"].cases), result.history[0][2]
    print_row(
        fires,
        f"{result.seconds:.0f} s",
        first,
        result.cost.total,
        f"{sum(peaks) / 1024**2:.2f} GiB",
    )


if __name__ == "__main__":
    main()

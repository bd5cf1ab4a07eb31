"""Measures `auto`'s time and memory on a street grid with a fire at every junction."""

import argparse
import resource

import netopt
from benchmarks.common import print_row
from benchmarks.grids import street_grid_with_fires


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pipes", type=int, default=2000)
    parser.add_argument("--seconds", type=float, help="by default, `auto` has its default budget")
    given = parser.parse_args()
    netopt.design(street_grid_with_fires(100), max_evaluations=10_000)  # compiles the kernels
    result = netopt.design(street_grid_with_fires(given.pipes), jobs=2, time_limit=given.seconds)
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

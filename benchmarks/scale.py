"""Compares `auto` on large street grids with sizing every pipe for a fixed velocity."""

import argparse
import math
import resource

import numpy as np

import netopt
from benchmarks.common import compile_everything, confirmed_cost, print_row
from benchmarks.grids import street_grid
from netopt.testing import run_of

SECONDS = {1000: 30, 10_000: 300, 100_000: 300}


def by_fixed_velocity(problem: netopt.Problem) -> float:
    """The cheapest feasible design met while resizing and re-solving, over many velocities."""
    run = run_of(problem)
    space = run.space
    for velocity in np.arange(0.2, 2.55, 0.05):
        design = space.largest
        for _ in range(25):
            flows = run.evaluate(design).solution.states[0].flows[space.links]
            design = space.bracket(np.sqrt(4 * np.abs(flows) / (math.pi * velocity)))[1]
    return run.best.cost if run.best and run.best.feasible else math.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", type=int, choices=SECONDS, default=list(SECONDS))
    sizes = parser.parse_args().only
    print("| pipes | time | fixed velocity | auto | saving | memory of both processes |")
    for pipes in sizes:
        problem, seconds = street_grid(pipes), SECONDS[pipes]
        compile_everything(street_grid(100))
        cost = confirmed_cost(problem, netopt.design(problem, jobs=2, time_limit=seconds))
        peaks = (
            resource.getrusage(who).ru_maxrss
            for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        )
        gibibytes, rule = sum(peaks) / 1024**2, by_fixed_velocity(problem)
        print_row(
            pipes, f"{seconds} s", rule, cost, f"{1 - cost / rule:.1%}", f"{gibibytes:.2f} GiB"
        )


if __name__ == "__main__":
    main()

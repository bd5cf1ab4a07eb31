"""Compares Pareto fronts of cost against resilience with the published ones.

Each search gets a minute on two cores.
"""

from pathlib import Path

import numpy as np

import netopt
from benchmarks.common import load_problem, parser_with_networks, print_row
from netopt.plugin import Floats

NAMES = ("two-loop", "two-reservoir", "hanoi", "fossolo", "pescara", "modena", "balerma")
SECONDS = 60
# The published fronts are rounded to about six digits.
_COST_ROUNDING = 5e-6
_VALUE_ROUNDING = 2e-6


def published(name: str, networks: Path) -> Floats:
    """The published front of a problem, as two rows: costs and resilience."""
    return np.loadtxt(networks / "fronts" / f"{name}.csv", delimiter=",", skiprows=1).T


def on_offer(costs: Floats, values: Floats, budgets: Floats) -> Floats:
    """The best value that a front reaches at or below each of these costs, or 0."""
    return np.append(0.0, values)[np.searchsorted(costs, budgets, "right")]


def volume(costs: Floats, values: Floats, reference: Floats) -> float:
    """The front's mean best value over the reference front's range of costs, on a log scale."""
    budgets = np.geomspace(0.9 * reference[0, 0], reference[0, -1], 4000)
    return float(on_offer(costs, values, budgets).mean())


def confirm(problem: netopt.Problem, front: netopt.Front) -> None:
    """Exit unless EPANET confirms the feasibility and resilience of ten designs of the front."""
    for position in np.linspace(0, len(front) - 1, 10).astype(int).tolist():
        check = netopt.evaluate(problem, front.choices(position), solver="epanet")
        if not check.feasible or abs(check.measures["resilience"] - front.values[position]) > 1e-4:
            raise SystemExit(f"EPANET does not confirm design {position + 1}:\n{check}")


def main() -> None:
    parser = parser_with_networks(__doc__)
    parser.add_argument("--only", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--out", help="a folder in which to save every front")
    arguments = parser.parse_args()
    print("| problem | designs | published | share of its volume | its points matched or beaten |")
    for name in arguments.only:
        problem = load_problem(name, arguments.networks)
        reference = costs, values = published(name, arguments.networks)
        netopt.front(problem, max_evaluations=500)
        front = netopt.front(problem, jobs=2, time_limit=SECONDS)
        confirm(problem, front)
        share = volume(front.costs, front.values, reference) / volume(costs, values, reference)
        offered = on_offer(front.costs, front.values, costs * (1 + _COST_ROUNDING))
        matched = np.mean(offered >= values - _VALUE_ROUNDING)
        print_row(name, len(front), len(costs), f"{share:.2%}", f"{matched:.1%}")
        if arguments.out:
            front.save(f"{arguments.out}/{name}")


if __name__ == "__main__":
    main()

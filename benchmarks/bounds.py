"""Measures the gap between cost and lower bound that `prove` leaves on each public problem.

It runs on two cores.
"""

import netopt
from benchmarks.common import confirmed_cost, load_problem, parser_with_networks, print_row

SECONDS = dict.fromkeys(("two-loop", "pumped-town", "blacksburg", "hanoi", "two-reservoir"), 60)
SECONDS |= dict.fromkeys(("bakryan", "new-york", "goyang", "fossolo", "pescara"), 60)
SECONDS |= dict.fromkeys(("modena", "balerma"), 120)


def main() -> None:
    parser = parser_with_networks(__doc__)
    parser.add_argument("--only", nargs="+", choices=SECONDS, default=list(SECONDS))
    arguments = parser.parse_args()
    print("| problem | cost | bound | gap | time | by |")
    for name in arguments.only:
        problem = load_problem(name, arguments.networks)
        netopt.design(problem, "prove", max_evaluations=20_000)
        result = netopt.design(problem, "prove", jobs=2, time_limit=SECONDS[name])
        gap = "optimal" if result.status == "optimal" else f"{result.gap:.2%}"
        cost, by = confirmed_cost(problem, result), result.proof.by if result.proof else ""
        print_row(name, cost, result.lower_bound or 0, gap, f"{result.seconds:.0f} s", by)


if __name__ == "__main__":
    main()

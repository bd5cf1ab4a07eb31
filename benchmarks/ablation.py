"""What each part of `auto` is worth: the median cost of three short runs with one part changed."""

import netopt
from benchmarks.common import compile_everything, load_problem, parser_with_networks, print_row
from benchmarks.grids import street_grid

SECONDS = 6
VARIANTS = [
    netopt.variant("auto"),
    netopt.variant("auto", "with sequential-lp first", continuous="sequential-lp"),
    netopt.variant("auto", "windows of 4 pipes", options={"improver.window": 4}),
    netopt.variant("auto", "no recombining", options={"improver.restarts": "reheat"}),
    netopt.variant("auto", "no uphill moves", options={"improver.temperature": 1e-6}),
    netopt.variant("auto", "no annealing", improver="simplified-enumeration"),
]


def main() -> None:
    networks = parser_with_networks(__doc__).parse_args().networks
    problems = [load_problem(name, networks) for name in ("modena", "balerma")]
    compile_everything(problems[0])
    comparison = netopt.compare(
        [*problems, street_grid(1000)], VARIANTS, seeds=3, time_limit=SECONDS, jobs=2
    )
    print_row("variant", *dict.fromkeys(row.problem for row in comparison.table))
    for variant in VARIANTS:
        rows = (row for row in comparison.table if row.method == variant.name)
        print_row(variant.name, *(row.median or "none" for row in rows))


if __name__ == "__main__":
    main()

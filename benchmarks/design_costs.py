"""The cost that `auto` reaches on each public problem, over several seeds on two cores."""

import json
from statistics import median

import netopt
from benchmarks.common import (
    HERE,
    compile_everything,
    confirmed_cost,
    load_problem,
    parser_with_networks,
    print_row,
)

SMALL = (
    "pumped-town",
    "two-loop",
    "two-reservoir",
    "bakryan",
    "new-york",
    "blacksburg",
    "goyang",
    "hanoi",
)
SUSTAINED = ("net3-sustained", "bwsn1-sustained", "net3-future", "ky2-future")
WITH_DEVICES = {"hanoi-tower": 20, "pump-station": 30, "d-town": 600}
SECONDS = (
    dict.fromkeys(SMALL, 5)
    | dict.fromkeys(("fossolo", "pescara", "modena", "balerma"), 60)
    | {"exeter": 300}
    | dict.fromkeys(("net3-day", "bwsn1-day", "ky2-day", "two-loop-outage", "pescara-outage"), 60)
    | {"ky2-renewal": 20, "hillside": 20, "net3-growth": 60}
    | dict.fromkeys(("l-town-day", "modena-fire"), 120)
    | dict.fromkeys(SUSTAINED, 120)
    | {"bwsn1-sustained": 60, "net3-range": 180}
    | WITH_DEVICES
)
SEEDS = (
    dict.fromkeys(SMALL, 20)
    | {"fossolo": 10, "exeter": 3}
    | dict.fromkeys([*SUSTAINED, *WITH_DEVICES, "hillside", "net3-range"], 3)
)


def keep_if_cheapest(name: str, cost: float, result: netopt.Result) -> None:
    """Keep the winning design as evidence, with the keys that a result file has for it."""
    path, unit = HERE / "designs" / f"{name}.json", result.units.diameter
    if path.exists() and json.loads(path.read_text())["cost"]["total"] <= cost:
        return
    pipes = {
        pipe: {"action": c.action} | ({"diameter": unit.from_si(c.diameter)} if c.diameter else {})
        for pipe, c in result.pipes.items()
    }
    rows = ",\n".join(f"{json.dumps(pipe)}: {json.dumps(choice)}" for pipe, choice in pipes.items())
    devices = f', "devices": {json.dumps(result.devices)}' if result.devices else ""
    path.write_text(f'{{"cost": {{"total": {cost}}}{devices}, "pipes": {{\n{rows}\n}}}}\n')


def main() -> None:
    parser = parser_with_networks(__doc__)
    parser.add_argument("--only", nargs="+", choices=SECONDS, default=list(SECONDS))
    parser.add_argument("--seeds", type=int, help="by default from 3 to 20, by the problem")
    parser.add_argument("--unlimited", action="store_true", help="with the default budget instead")
    parser.add_argument("--out", help="a folder in which to save every run")
    arguments = parser.parse_args()
    print("| problem | time | best | median | worst | runs at the best | solves |")
    for name in arguments.only:
        problem, seconds = load_problem(name, arguments.networks), SECONDS[name]
        compile_everything(problem)
        costs, solves, times = [], [], []
        for seed in range(arguments.seeds or SEEDS.get(name, 5)):
            result = netopt.design(
                problem, seed=seed, jobs=2, time_limit=None if arguments.unlimited else seconds
            )
            costs.append(confirmed_cost(problem, result))
            solves.append(result.evaluations)
            times.append(result.seconds)
            keep_if_cheapest(name, costs[-1], result)
            if arguments.out:
                result.save(f"{arguments.out}/{name}-{seed}")
        at_best = f"{sum(cost < min(costs) * (1 + 1e-9) for cost in costs)} of {len(costs)}"
        spread = min(costs), median(costs), max(costs)
        print_row(name, f"{max(times):.0f} s", *spread, at_best, median(solves))


if __name__ == "__main__":
    main()

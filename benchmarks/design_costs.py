"""The cost that `auto` reaches on each public problem, over several seeds on two cores."""

import json
import math
from pathlib import Path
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
WITH_SCHEDULES = {"anytown-schedule": 60, "van-zyl": 30}
WITH_SHORT_SUPPLY = {"modena-budget": 30, "pescara-shortfall": 60, "l-town-leaks": 60}
IN_PHASES = {"net3-phases": 120, "modena-budget-phases": 30}
SPLIT = {"two-loop-split": 30, "hanoi-split": 30, "pescara-split": 60}
BEYOND_PIPES = WITH_DEVICES | WITH_SCHEDULES | WITH_SHORT_SUPPLY | IN_PHASES | SPLIT
SECONDS = (
    dict.fromkeys(SMALL, 5)
    | dict.fromkeys(("fossolo", "pescara", "modena", "balerma"), 60)
    | {"exeter": 300}
    | dict.fromkeys(("net3-day", "bwsn1-day", "ky2-day", "two-loop-outage", "pescara-outage"), 60)
    | {"ky2-renewal": 20, "hillside": 20, "net3-growth": 60}
    | dict.fromkeys(("l-town-day", "modena-fire"), 120)
    | dict.fromkeys(SUSTAINED, 120)
    | {"bwsn1-sustained": 60, "net3-range": 180}
    | BEYOND_PIPES
)
SEEDS = (
    dict.fromkeys(SMALL, 20)
    | {"fossolo": 10, "exeter": 3}
    | dict.fromkeys([*SUSTAINED, *BEYOND_PIPES, "hillside", "net3-range"], 3)
)


def keep_if_cheapest(name: str, cost: float, saved: Path) -> None:
    """Keep the winning design as evidence, with the keys that its result file has for it."""
    path, stored = HERE / "designs" / f"{name}.json", json.loads(saved.read_text("utf-8"))
    if path.exists() and json.loads(path.read_text())["cost"]["total"] <= cost:
        return
    pipes = stored["pipes"].items()
    rows = ",\n".join(f"{json.dumps(pipe)}: {json.dumps(choice)}" for pipe, choice in pipes)
    devices = f', "devices": {json.dumps(stored["devices"])}' if stored.get("devices") else ""
    path.write_text(f'{{"cost": {{"total": {cost}}}{devices}, "pipes": {{\n{rows}\n}}}}\n')


def confirmed_figure(name: str, problem: netopt.Problem, result: netopt.Result, out: Path) -> float:
    """The cost, or else the share of the demand that is served if that is the goal."""
    cost = confirmed_cost(problem, result)
    saved, *_ = result.save(out / f"{name}-{result.seed}")
    if problem.objective.goal:
        return result.measures["demand-served"]
    keep_if_cheapest(name, cost, saved)
    return cost


def shown(figure: float) -> str:
    return f"{figure:,.{4 if figure < 1 else 2 if figure < 10_000 else 0}f}"


def main() -> None:
    parser = parser_with_networks(__doc__)
    parser.add_argument("--only", nargs="+", choices=SECONDS, default=list(SECONDS))
    parser.add_argument("--seeds", type=int, help="by default from 3 to 20, by the problem")
    parser.add_argument("--unlimited", action="store_true", help="with the default budget instead")
    parser.add_argument("--out", type=Path, default="build/runs", help="where to save every run")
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
            costs.append(confirmed_figure(name, problem, result, arguments.out))
            solves.append(result.evaluations)
            times.append(result.seconds)
        costs.sort(reverse=problem.objective.maximize is not None)
        at_best = f"{sum(math.isclose(cost, costs[0]) for cost in costs)} of {len(costs)}"
        spread = map(shown, (costs[0], median(costs), costs[-1]))
        print_row(name, f"{max(times):.0f} s", *spread, at_best, median(solves))


if __name__ == "__main__":
    main()

"""What each part of `auto` is worth: the costs of short runs on one core, with it and without."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from unittest.mock import patch

import netopt
from benchmarks.common import compile_everything, load_problem, parser_with_networks, print_row
from benchmarks.grids import street_grid_with_fires
from netopt_plugins.auto.annealing.predictors.adjoint.predictor import AdjointPredictor
from netopt_plugins.auto.phases.rebuilding import PlanSearch

SEEDS = 3
GRID = "grid of 2,000 pipes"
SECONDS = {GRID: 20, "modena": 4, "balerma": 4, "hanoi-tower": 3, "modena-budget": 3, "van-zyl": 6}
OTHER_SECONDS = 10


class Part(NamedTuple):
    """The problems that use a part, and how to leave it out.

    `replaced` has names within `netopt_plugins.auto`, each with what takes its place.
    """

    problems: tuple[str, ...]
    replaced: dict[str, Any] = {}  # noqa: RUF012
    variant: dict[str, Any] = {}  # noqa: RUF012


def returning(value: Any) -> Callable[..., Any]:
    return lambda *_, **__: value


def only_settled(
    search: Any, known: Any, new: Any, share: float, rebuild: Any = PlanSearch.rebuild
) -> Any:
    return rebuild(search, known, new, 1e-9)


NEW, RENEWALS = ("modena", "balerma"), ("net3-future", "ky2-future")
FIRES = ("modena-fire", GRID)
PARTS = {
    "annealing": Part(NEW, variant={"improver": "simplified-enumeration"}),
    "routing of mains": Part(
        NEW,
        {
            "annealing.search.router_of": returning(None),
            "mains_routing.strategy.router_of": returning(None),
        },
    ),
    "forward predictions": Part(NEW, {"annealing.search.ForwardPredictor": AdjointPredictor}),
    "recombining": Part(NEW, variant={"options": {"improver.restarts": "reheat"}}),
    "last descent": Part(("balerma", "ky2-renewal"), {"annealing.search.descend": returning(None)}),
    "rebuilding": Part(RENEWALS, {"annealing.search._TURNS": ((0.995, False),)}),
    "works by wasted power": Part(RENEWALS, {"repair.rounds.by_wasted_power": returning(iter(()))}),
    "review of all fires": Part(FIRES, {"annealing.chain._WORK_PER_REVIEW": 1e9}),
    "first repair of fires": Part(
        FIRES, {"mains_routing.strategy.repair_at_once": returning(False)}
    ),
    "tanks in predictions": Part(
        ("net3-day",), {"estimates.adjoint.loading_effects.TankBalance": returning(None)}
    ),
    "rebuilding of plans": Part(
        ("net3-phases", "modena-phases"), {"phases.rebuilding.PlanSearch.rebuild": only_settled}
    ),
    "each combination of devices": Part(
        ("hanoi-tower",), {"annealing.devices.search._FEW_COMBINATIONS": 0}
    ),
    "beam over the hours": Part(
        ("van-zyl",), {"annealing.devices.search.search_schedules": returning(None)}
    ),
    "exchanges within a budget": Part(
        ("modena-budget",), {"annealing.strategy.suits_exchanges": returning(False)}
    ),
}


@cache
def compiled_problem(name: str, networks: Path) -> netopt.Problem:
    problem = street_grid_with_fires(2000) if name == GRID else load_problem(name, networks)
    compile_everything(problem)
    return problem


def figure(networks: Path, name: str, left_out: str | None, seed: int) -> float:
    """The cost of one run, or else the share of the demand that it leaves unserved."""
    problem, part = compiled_problem(name, networks), PARTS[left_out] if left_out else Part(())
    with ExitStack() as patches:
        for target, new in part.replaced.items():
            patches.enter_context(patch(f"netopt_plugins.auto.{target}", new))
        method, seconds = netopt.variant("auto", **part.variant), SECONDS.get(name, OTHER_SECONDS)
        result = netopt.design(problem, method=method, seed=seed, jobs=1, time_limit=seconds)
    if result.cost is None:
        return float("inf")
    return 1 - result.measures["demand-served"] if problem.objective.goal else result.cost.total


def main() -> None:
    parser = parser_with_networks(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    rows = [(name, part) for part in arguments.only for name in PARTS[part].problems]
    print("| part left out | problem | median | least | most |")
    with ProcessPoolExecutor(2) as pool:
        runs = {
            key: pool.map(partial(figure, arguments.networks, *key), range(SEEDS))
            for key in [*dict.fromkeys((name, None) for name, _ in rows), *rows]
        }
        usual: dict[str, float] = {}
        for (name, part), results in runs.items():
            found = sorted(results)
            whole = usual.setdefault(name, median(found))
            changes = (f"{own / whole - 1:+.2%}" for own in (median(found), found[0], found[-1]))
            print_row(part or "none", name, *changes)


if __name__ == "__main__":
    main()

"""Takes every model with a tank in the packages epyt and wntr through `init` and `design`.

No problem file is edited. Each model is run at today's demand, where the right design has no works,
and with 30% growth. Two models run at a time, each on one core.
"""

import argparse
import subprocess
import sys
import time
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import netopt
from benchmarks.epanet_agreement import shipped_networks

SECONDS_PER_SECOND_OF_INIT = 8
MOST_SECONDS = 120


def models_with_a_tank() -> dict[str, Path]:
    """The models that netopt can read and that have a tank, by name. Copies count once."""
    models: dict[netopt.Network, tuple[str, Path]] = {}
    for path in shipped_networks():
        try:
            network = netopt.read_network(path)
        except netopt.InputError:
            continue
        is_taken = any(name == path.stem for name, _ in models.values())
        if network.tanks:
            models.setdefault(network, (f"{path.stem}-wntr" if is_taken else path.stem, path))
    return dict(models.values())


def renew(model: Path, growth: float, seconds: float, folder: Path) -> tuple[str, str]:
    """Run both commands, and keep what they print. Return a verdict, and its details."""
    problem = folder / "problem.toml"
    folder.mkdir(parents=True)
    with (folder / "terminal.txt").open("w", encoding="utf-8") as terminal:

        def command(*arguments: object) -> None:
            words = [sys.executable, "-m", "netopt", *map(str, arguments)]
            subprocess.run(words, stdout=terminal, stderr=terminal, check=False)

        started = time.perf_counter()
        command("init", model, "--renewal", "--growth", growth, "--out", problem)
        # A large model needs more time, and `init` has just shown how long its 26 weeks take.
        needed = SECONDS_PER_SECOND_OF_INIT * (time.perf_counter() - started)
        limit = round(min(max(seconds, needed), MOST_SECONDS))
        command("design", problem, "--jobs", 1, "--time-limit", limit, "--out", folder)
    if not (folder / "result.json").exists():
        return "error", (folder / "terminal.txt").read_text(encoding="utf-8").splitlines()[-1]
    result = netopt.read_result(folder)
    works = sum(choice.action != "keep" for choice in result.pipes.values())
    works += sum(own["action"] != "keep" for ids in result.devices.values() for own in ids.values())
    if result.cost:
        return (
            ("works", f"{works} for {result.cost.total:,.0f} in {limit} s")
            if works
            else ("no works", "")
        )
    return "no design", result.explanation or next(iter(result.warnings), "").partition(": ")[0]


def main() -> None:
    warnings.simplefilter("ignore", netopt.InputWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a new folder for the problems and their results")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="by default all models")
    parser.add_argument("--growth", nargs="+", type=float, default=[1.0, 1.3])
    parser.add_argument(
        "--seconds", type=float, default=20, help="the least time limit of a design"
    )
    given, models = parser.parse_args(), models_with_a_tank()
    runs = [(name, growth) for growth in given.growth for name in given.only or models]

    def run(name_and_growth: tuple[str, float]) -> tuple[float, str]:
        name, growth = name_and_growth
        verdict, detail = renew(models[name], growth, given.seconds, given.out / f"{name}-{growth}")
        print(f"| {name} | {growth:g} | {verdict} | {detail} |", flush=True)
        return growth, verdict

    with ThreadPoolExecutor(2) as pool:
        counts = Counter(pool.map(run, runs))
    for (growth, verdict), count in sorted(counts.items()):
        print(f"growth {growth:g}, {verdict}: {count}")


if __name__ == "__main__":
    main()

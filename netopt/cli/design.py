"""The `netopt design` and `netopt demo` commands, which find a least-cost design."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import netopt
from netopt import clock
from netopt.api import DEFAULT_METHOD, variant
from netopt.cli.options import (
    DEFAULT_OUT,
    Jobs,
    MaxEvaluations,
    Out,
    Seed,
    Settings,
    Solver,
    Start,
    TimeLimit,
)
from netopt.cli.problem_flags import taking_a_problem
from netopt.cli.running import Output, cores, search
from netopt.cli.terminal import assignments, reporting
from netopt.engine.settings import RunSettings
from netopt.model import Problem
from netopt.result import OUTPUT_FILES, Result

# A third of the default budget, since the first run must also compile.
_DEMO_SOLVES = 250_000
DEMO_PROBLEM = Path(netopt.__file__).parent / "demo" / "hill-town.toml"


def _swaps(job: str) -> Any:
    """Make the flag that replaces one stage of the method."""
    return Option(metavar="NAME", help=f"The strategy that {job}.")


def _output(out: Path) -> Output:
    return Output(out, OUTPUT_FILES, Result.save, str)


def demo(out: Out = DEFAULT_OUT) -> None:
    """Run an example: design the new pipes of a small town.

    \b
    Example:
      netopt demo --out demo-design
    """
    with reporting():
        problem = netopt.read_problem(DEMO_PROBLEM)
        settings = RunSettings(jobs=cores(None), max_evaluations=_DEMO_SOLVES)
        search(problem, variant(DEFAULT_METHOD), settings, _output(out), clock.now())
        print(f"  {'Problem file':<15} {DEMO_PROBLEM}")


@taking_a_problem
def design(
    read_problem: Callable[[], Problem],
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="The design method: auto, prove, method1, method2, exact, or one from a plugin."
            " 'netopt plugins' describes them.",
        ),
    ] = DEFAULT_METHOD,
    out: Out = DEFAULT_OUT,
    seed: Seed = 0,
    jobs: Jobs = None,
    time_limit: TimeLimit = None,
    max_evaluations: MaxEvaluations = None,
    settings: Settings = None,
    tree: Annotated[str | None, _swaps("builds the spanning tree")] = None,
    solver: Solver = None,
    continuous: Annotated[
        str | None, _swaps("optimizes continuous diameters, or 'none' to skip this stage")
    ] = None,
    discretizer: Annotated[
        str | None, _swaps("rounds continuous diameters to catalog sizes")
    ] = None,
    constructor: Annotated[str | None, _swaps("builds a first design")] = None,
    improver: Annotated[
        str | None, _swaps("improves the design. Write a+b to run a and then b")
    ] = None,
    fallback: Annotated[
        str | None, _swaps("takes over if rounding gives no feasible design")
    ] = None,
    bound: Annotated[
        str | None, _swaps("finds a lower bound on the cost, or 'none' to skip this stage")
    ] = None,
    audit: Annotated[
        str | None, _swaps("hunts for cases that a design fails, beyond the listed ones")
    ] = None,
    start: Start = None,
) -> None:
    """Choose pipe sizes at least cost, and write a report.

    \b
    Examples:
      netopt design town.toml --time-limit 60
      netopt design town.toml --method method2 --set improver.gradient=total
      netopt design town.inp --catalog prices.csv --min-pressure 20 --sustained
    """
    started = clock.now()
    stages = {"tree": tree, "solver": solver, "continuous": continuous, "discretizer": discretizer}
    stages |= {"constructor": constructor, "improver": improver, "fallback": fallback}
    stages |= {"bound": bound, "audit": audit}
    with reporting():
        problem = read_problem()
        budget = RunSettings(
            seed=seed, jobs=cores(jobs), time_limit=time_limit, max_evaluations=max_evaluations
        )
        swaps: dict[str, Any] = {slot: name for slot, name in stages.items() if name is not None}
        chosen = variant(method, options=assignments(settings or ()), start=start, **swaps)
        search(problem, chosen, budget, _output(out), started)

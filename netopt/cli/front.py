"""The `netopt front` command, which finds a Pareto front of cost against a measure."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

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
from netopt.errors import InputError
from netopt.fronts import DEFAULT_MEASURE, FRONT_FILES, Front, read_front
from netopt.model import Criterion, Problem
from netopt.result import OUTPUT_FILES


def _position(found: Front, pick: str) -> int:
    """The index, from 0, of the design that `--pick` names."""
    if not len(found):
        raise InputError("this front is empty, because no feasible design was found")
    numbers = {"cheapest": 1, "knee": found.knee + 1, "dearest": len(found)}
    number = numbers.get(pick, int(pick) if pick.isdecimal() else 0)
    if not 1 <= number <= len(found):
        raise InputError(
            f"--pick must be {', '.join(numbers)} or a number from 1 to {len(found)}, not '{pick}'"
        )
    return number - 1


def _pick(problem: Problem, out: Path, pick: str, measure: str | None) -> None:
    """Write the files of one design of a saved front."""
    found = read_front(out / "front.json", problem)
    if measure not in (None, DEFAULT_MEASURE, found.measure):
        raise InputError(f"the front in {out} is for the measure {found.measure}, not {measure}")
    position = _position(found, pick)
    result, folder = found.result(position), out / f"design-{position + 1}"
    result.save(folder)
    print(result)
    print(f"  {'Files':<15} {folder}: {', '.join(OUTPUT_FILES)}")


@taking_a_problem
def front(
    read_problem: Callable[[], Problem],
    measure: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The measure to trade against cost. See 'netopt plugins'. Default: the one that"
            " the problem maximizes or minimizes, or else resilience.",
        ),
    ] = None,
    pick: Annotated[
        str | None,
        Option(
            metavar="N",
            help="Do not search. Write the files of one design of the front saved in --out: its"
            " number, 'cheapest', 'knee' (the best compromise) or 'dearest' (the most expensive).",
        ),
    ] = None,
    method: Annotated[
        str, Option(metavar="NAME", help="The method: auto, nsga2, or one from a plugin.")
    ] = DEFAULT_METHOD,
    out: Out = DEFAULT_OUT,
    seed: Seed = 0,
    jobs: Jobs = None,
    time_limit: TimeLimit = None,
    max_evaluations: MaxEvaluations = None,
    settings: Settings = None,
    tracer: Annotated[
        str | None,
        Option("--front", metavar="NAME", help="The strategy that searches for the front."),
    ] = None,
    solver: Solver = None,
    start: Start = None,
) -> None:
    """Find the Pareto front of cost against a measure.

    \b
    Examples:
      netopt front town.toml --time-limit 60
      netopt front town.toml --pick knee
    """
    started = clock.now()
    with reporting():
        problem = read_problem()
        if pick is not None:
            return _pick(problem, out, pick, measure)
        budget = RunSettings(
            seed=seed, jobs=cores(jobs), time_limit=time_limit, max_evaluations=max_evaluations
        )
        stages = {"front": tracer, "solver": solver}
        swaps: dict[str, Any] = {slot: name for slot, name in stages.items() if name is not None}
        chosen = variant(method, options=assignments(settings or ()), start=start, **swaps)
        output = Output(
            out,
            FRONT_FILES,
            lambda run, folder: Front(run).save(folder),
            lambda run: str(Front(run)),
        )
        traded = Criterion(measure or problem.objective.goal or DEFAULT_MEASURE)
        search(problem, chosen, budget, output, started, traded)

"""The `netopt check` command, which audits a stored design."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer
from attrs import evolve
from typer import Argument

import netopt
from netopt.cli.options import DemandMultiplier, Solver, checked_multiplier
from netopt.cli.problem_flags import taking_a_problem
from netopt.cli.terminal import NO_DESIGN, progress_line, reporting
from netopt.errors import InputError
from netopt.io.result_file import read_choices
from netopt.model import Loading, Problem
from netopt.report.wording import labelled_lines
from netopt.result import Result, result_path


def _with_demands_times(loading: Loading, factor: float) -> Loading:
    lowest = loading.from_multiplier
    follows_period = loading.during and loading.demand_multiplier == 1
    return evolve(
        loading,
        demand_multiplier=loading.demand_multiplier * (1 if follows_period else factor),
        from_multiplier=None if lowest is None else lowest * factor,
        demand_at={junction: factor * own for junction, own in loading.demand_at.items()},
    )


def _evaluated(problem: Problem, path: Path, solver: str | None) -> Result:
    file = result_path(path)
    choices = read_choices(file, problem.network.units)
    try:
        return netopt.evaluate(problem, choices, solver=solver)
    except InputError as error:
        if not str(error).startswith("design: "):
            raise
        first, *others = error.faults
        more = f", and {len(others):,} more such faults" if others else ""
        cause = f"{first.cause.removeprefix('design: ')}{more}"
        raise InputError(f"{file}: this is not a design of '{problem.name}': {cause}") from None


@taking_a_problem
def check(
    read_problem: Callable[[], Problem],
    result: Annotated[
        Path,
        Argument(
            metavar="RESULT",
            help="The design: a result.json, its folder, or a JSON file with only its 'pipes'"
            " and 'devices'.",
        ),
    ],
    demand_multiplier: DemandMultiplier = 1.0,
    solver: Solver = None,
) -> None:
    """Audit a stored design, and exit with 1 if it fails.

    \b
    Examples:
      netopt check town.toml netopt-out
      netopt check town.toml netopt-out/result.json --demand-multiplier 1.1
    """
    with reporting():
        factor, problem = checked_multiplier(demand_multiplier), read_problem()
        title = problem.name
        if factor != 1:
            loadings = [_with_demands_times(own, factor) for own in problem.loadings]
            problem = evolve(problem, loadings=loadings)
            title += f", with all demands times {factor:g}"
        with progress_line("auditing the design"):
            found = _evaluated(problem, result, solver)
        (_, status), *rest = (row for row in found._lines() if row[0] not in ("Found by", "Run"))
        verdict = f"{'passed' if found.feasible else 'failed'}: {status.partition(': ')[2]}"
        print(labelled_lines(title, [("Check", verdict), *rest]))
        if not found.feasible:
            raise typer.Exit(NO_DESIGN)

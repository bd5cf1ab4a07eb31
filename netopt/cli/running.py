"""Runs a search from the command line: its progress, its files and its exit status."""

from collections.abc import Callable
from typing import NamedTuple

import typer

from netopt.api import run_design
from netopt.cli.terminal import INTERRUPTED, NO_DESIGN, progress_line
from netopt.engine.settings import RunSettings
from netopt.errors import NetoptError
from netopt.model import Criterion, Problem
from netopt.processes import usable_cores
from netopt.registry.method import Method
from netopt.report.wording import money
from netopt.result import Result

_MOST_DEFAULT_JOBS = 8


class Output(NamedTuple):
    """What to do with a result: save it, put it in words, and name the files."""

    save: Callable[[Result], object]
    text: Callable[[Result], str]
    files: str


def cores(jobs: int | None) -> int:
    """The number of cores to use: `jobs`, or by default all of them, up to 8."""
    return min(usable_cores(), _MOST_DEFAULT_JOBS) if jobs is None else jobs


def _show(text: str, problem: Problem) -> None:
    print(text)
    for reading in dict.fromkeys(d.catalog.reading for d in problem.decisions if d.catalog):
        if reading:
            print(f"  {'Price list':<15} {reading}")


def search(
    problem: Problem,
    method: Method,
    settings: RunSettings,
    output: Output,
    started: float,
    traded: Criterion | None = None,
) -> None:
    """Run the method, save and print its result, and exit with the right status.

    If an error ends the search after a design was found, that design is still saved.
    """
    result = failure = None
    try:
        with progress_line("starting") as show:

            def progress(strategy: str, solves: int, cost: float | None) -> None:
                best = "no design yet" if cost is None else f"best {money(cost, problem.currency)}"
                show(f"{strategy}: {solves:,} solves, {best}")

            try:
                result = run_design(problem, method, settings, progress, started, traded)
            except NetoptError as error:
                if error.result is None:
                    raise
                result, failure = error.result, error
            show("writing the files")
            output.save(result)
    finally:
        if result is not None:
            _show(output.text(result), problem)
    print(f"  {'Files':<15} {output.files}")
    if failure:
        raise NetoptError(str(failure)) from failure
    if result.stopped_by == "interrupt":
        raise typer.Exit(INTERRUPTED)
    if not result.feasible or (result.front and not result.front.costs):
        raise typer.Exit(NO_DESIGN)

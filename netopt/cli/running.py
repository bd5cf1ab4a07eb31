"""Runs a search from the command line: its progress, its files and its exit status."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import typer

from netopt.api import run_design, start_files
from netopt.cli.terminal import INTERRUPTED, NO_DESIGN, progress_line
from netopt.engine.settings import RunSettings
from netopt.errors import NetoptError
from netopt.interrupts import deferring_interrupts
from netopt.io.files import refuse_inputs
from netopt.model import Criterion, Problem
from netopt.processes import usable_cores
from netopt.registry.method import Method
from netopt.report.wording import money
from netopt.result import Result, prepare_folder

_MOST_DEFAULT_JOBS = 8
# These hold a design, so a run may start from one and then replace it.
_RESULT_FILES = ("result.json", "front.json")


class Output(NamedTuple):
    """What to do with a result: save it as these files in a folder, and put it in words."""

    folder: Path
    files: Sequence[str]
    save: Callable[[Result, Path], object]
    text: Callable[[Result], str]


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
    paths = prepare_folder(output.folder, problem, output.files)
    refuse_inputs((path for path in paths if path.name not in _RESULT_FILES), start_files(method))
    result = failure = None
    try:
        with deferring_interrupts() as deferral, progress_line("starting") as show:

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
            output.save(result, output.folder)
    finally:
        if result is not None:
            _show(output.text(result), problem)
    print(f"  {'Files':<15} {output.folder}: {', '.join(output.files)}")
    if failure:
        raise NetoptError(str(failure)) from failure
    if result.stopped_by == "interrupt" or deferral.interrupted_at is not None:
        raise typer.Exit(INTERRUPTED)
    if not result.feasible or (result.front and not result.front.costs):
        raise typer.Exit(NO_DESIGN)

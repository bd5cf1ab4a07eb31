"""The `netopt compare` command, which runs several methods on several problems."""

from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import netopt
from netopt.cli.options import DEFAULT_OUT, MaxEvaluations, Out, TimeLimit
from netopt.cli.terminal import FAILED_RUNS, assignments, progress_line, reporting
from netopt.experiments.comparison import COMPARISON_FILES
from netopt.experiments.experiment_file import read_experiment
from netopt.experiments.wording import checked_columns
from netopt.io.files import read_source, refuse_inputs
from netopt.registry.method import Method, check_slots


def _method(text: str) -> Method:
    """Parse the value of one `--method` flag.

    NAME, or NAME:CHANGE,CHANGE with STAGE=NAME, STAGE.OPTION=VALUE or start=FROM.
    """
    base, _, rest = text.partition(":")
    changes = assignments(filter(None, rest.split(",")))
    options = {key: value for key, value in changes.items() if "." in key}
    stages: dict[str, Any] = {key: value for key, value in changes.items() if key not in options}
    check_slots(stages.keys() - {"start"})
    return netopt.variant(base, text, options=options, **stages)


def compare(
    problems: Annotated[
        list[Path] | None,
        Argument(metavar="PROBLEM...", help="Problem files, or names of standard problems."),
    ] = None,
    method: Annotated[
        list[str] | None,
        Option(
            metavar="NAME[:CHANGES]",
            help="A method to compare. Repeat the flag for each one. CHANGES make a variant:"
            " STAGE=NAME, STAGE.OPTION=VALUE or start=FROM, separated by commas.",
        ),
    ] = None,
    experiment: Annotated[
        Path | None,
        Option(metavar="FILE", help="A TOML file that lists the problems, methods and budget."),
    ] = None,
    seeds: Annotated[
        int | None, Option(metavar="N", help="How many seeds to run each method with. Default: 1.")
    ] = None,
    time_limit: TimeLimit = None,
    max_evaluations: MaxEvaluations = None,
    out: Out = DEFAULT_OUT,
    jobs: Annotated[
        int | None,
        Option(metavar="N", help="How many runs to make at once. Default: one per core."),
    ] = None,
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler address."),
    ] = None,
    redo: Annotated[
        bool, Option("--redo", help="Repeat the runs that are saved in --out. Do not reuse them.")
    ] = False,
    deadline: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="Count a run as failed if it has not ended by then. Default: twice the time"
            " limit plus 10 s or, with no time limit, 10 minutes without progress.",
        ),
    ] = None,
    measure: Annotated[
        str | None,
        Option(metavar="NAME", help="Compare Pareto fronts of cost against this measure."),
    ] = None,
    columns: Annotated[
        str | None,
        Option(
            metavar="A,B,...", help="The columns of table.tex and table.md, such as method,best."
        ),
    ] = None,
) -> None:
    """Compare methods on problems, with the same budget for each run.

    Finished runs are saved. If a comparison is interrupted, repeat the command to resume it.

    \b
    Examples:
      netopt compare hanoi town.toml --method method1 --method method2
      netopt compare a.toml --method auto --method auto:continuous=penalty --seeds 5
      netopt compare --experiment study.toml
    """
    flags: dict[str, Any] = {
        "seeds": seeds,
        "time_limit": time_limit,
        "max_evaluations": max_evaluations,
    }
    flags |= {"deadline": deadline, "measure": measure}
    finished = count(1)
    with reporting(), progress_line("no run has finished yet") as show:
        arguments = read_experiment(experiment) if experiment else {"problems": [], "methods": []}
        if experiment:
            refuse_inputs((out / name for name in COMPARISON_FILES), [read_source(experiment)])
        arguments["problems"] += problems or []
        arguments["methods"] += map(_method, method or [])
        arguments |= {key: value for key, value in flags.items() if value is not None}
        chosen = columns and checked_columns(columns)
        comparison = netopt.compare(
            **arguments,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            redo=redo,
            progress=lambda run: show(
                f"{next(finished)} finished; the last was {run.method} on {run.problem}"
            ),
        )
        if chosen:
            comparison._write(out, chosen)
    print(comparison)
    files = "report.html, runs.csv, stages.csv, tests.csv, table.md, table.tex"
    print(f"Files in {out}: {files}, comparison-report.html, and results under runs/")
    if find_spec("matplotlib"):
        print("Figures, as PDF and PNG: convergence, final-costs, targets")
    else:
        print("For figures as PDF and PNG, run `pip install matplotlib` and repeat the command.")
    if comparison.failures:
        raise Exit(FAILED_RUNS)

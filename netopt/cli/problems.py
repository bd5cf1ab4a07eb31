"""The `netopt problems` command, which lists or writes the standard benchmark problems."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from netopt.cli.terminal import reporting
from netopt.errors import InputError
from netopt.io.problems.standard import fetch_problem, shipped_table, sources
from netopt.report.tables import text_table
from netopt.report.wording import number


def problems(
    names: Annotated[
        list[str] | None,
        Argument(metavar="NAME...", help="The problems to write to --out. Default: all."),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write the problem files and networks to this folder."),
    ] = None,
) -> None:
    """List the standard benchmark problems, or write their files.

    Any command that takes a problem file also takes one of these names.

    \b
    Examples:
      netopt problems
      netopt problems hanoi modena --out my-problems
    """
    with reporting():
        if names and not out:
            raise InputError("say where to write them, with --out DIR")
        if out:
            for name in names or sources()["networks"]:
                print(fetch_problem(name, out))
            return
    known = {name: shipped_table(name)["best_known"] for name in sources()["networks"]}
    rows = [(name, best["source"], number(best["cost"], 0)) for name, best in known.items()]
    print(text_table(("problem", "best known from", "cost"), rows, 2))

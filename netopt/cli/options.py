"""The flags that several commands have."""

from pathlib import Path
from typing import Annotated

from typer import Option

DEFAULT_OUT = Path("netopt-out")

Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="The time that a run may take.")]
MaxEvaluations = Annotated[
    int | None, Option(metavar="N", help="The hydraulic solves that a run may make.")
]
Solver = Annotated[
    str | None,
    Option(metavar="NAME", help="The hydraulic solver. Default: the fastest that converges."),
]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]

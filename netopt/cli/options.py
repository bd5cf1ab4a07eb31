"""The flags that several commands have."""

import math
from pathlib import Path
from typing import Annotated

from typer import Option

from netopt.errors import InputError

DEFAULT_OUT = Path("netopt-out")

Out = Annotated[Path, Option(metavar="DIR", help="The folder for the output files.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Stop a run after this time.")]
MaxEvaluations = Annotated[
    int | None, Option(metavar="N", help="Stop a run after this many hydraulic solves.")
]
Solver = Annotated[
    str | None,
    Option(metavar="NAME", help="The hydraulic solver. Default: the fastest that converges."),
]
AsJson = Annotated[bool, Option("--json", help="Print JSON in place of text.")]
Seed = Annotated[int, Option(metavar="N", help="The seed of the random numbers.")]
Jobs = Annotated[
    int | None, Option(metavar="N", help="How many CPU cores to use. Default: all, up to 8.")
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="STAGE.OPTION=VALUE",
        help="Set an option of a strategy. Can be repeated. 'netopt plugins' lists the options.",
    ),
]
Start = Annotated[
    str | None,
    Option(
        metavar="FROM",
        help="Start from an earlier design: its result.json or its folder. Or give 'as-built' to"
        " start from the pipes in the network file.",
    ),
]
DemandMultiplier = Annotated[
    float, Option(metavar="X", help="Multiply all demands, to see what happens if they change.")
]


def checked_multiplier(factor: float) -> float:
    if not 0 < factor < math.inf:
        raise InputError(f"--demand-multiplier must be above 0, such as 1.2, but is {factor:g}")
    return factor

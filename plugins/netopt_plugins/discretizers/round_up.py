"""The practitioner's rounding."""

from typing import ClassVar

from attrs import frozen

from netopt.plugin import Design, Floats, Run, hookimpl


@frozen
class RoundUp:
    """Every pipe takes the next size up."""

    name: ClassVar[str] = "round-up"

    def discretize(self, run: Run, diameters: Floats) -> Design:
        return run.space.bracket(diameters)[1]


@hookimpl
def netopt_strategies() -> list[type]:
    return [RoundUp]

"""The `round-up` discretizer, which rounds each diameter up, as is usual in practice."""

from typing import ClassVar

from attrs import frozen

from netopt.plugin import Design, Floats, Run, hookimpl


@frozen
class RoundUp:
    """Round every continuous diameter up to the next catalog size."""

    name: ClassVar[str] = "round-up"

    def discretize(self, run: Run, diameters: Floats) -> Design:
        return run.space.bracket(diameters)[1]


@hookimpl
def netopt_strategies() -> list[type]:
    return [RoundUp]

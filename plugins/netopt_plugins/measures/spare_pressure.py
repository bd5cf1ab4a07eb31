"""The `spare-pressure` measure: the smallest margin above a minimum pressure."""

import math
from typing import ClassVar

from attrs import frozen

from netopt.plugin import Limit, Solved, hookimpl


@frozen
class SparePressure:
    """The least pressure to spare at any junction with a minimum, in the network file's unit."""

    name: ClassVar[str] = "spare-pressure"

    def measure(self, solved: Solved) -> float:
        limits = solved.checks["limit"]
        floors = solved.margins[(limits == Limit.MIN_PRESSURE) | (limits == Limit.MIN_HEAD)]
        return solved.problem.network.units.pressure.from_si(float(floors.min(initial=math.inf)))


@hookimpl
def netopt_strategies() -> list[type]:
    return [SparePressure]

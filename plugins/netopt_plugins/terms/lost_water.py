"""The cost `lost_water`, which a problem file's [water] sets."""

from netopt.plugin import Floats, Readings, Slopes, Term, hookimpl


class LostWater(Term):
    """The cost of each unit of flow that leaks and emitters lose."""

    name = "lost_water"
    place = "leak"
    words = "water lost"
    unit = "flow"
    accepts = "not-negative"

    def values(self, readings: Readings) -> Floats:
        return readings.flows

    def slopes(self, readings: Readings) -> Slopes:
        return Slopes(by_flow=1.0)


@hookimpl
def netopt_strategies() -> list[type]:
    return [LostWater]

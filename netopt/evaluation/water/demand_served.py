"""The measure `demand-served`, and the rows of constraints that stand for its minimum."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from attrs import frozen

from netopt.arrays import Floats
from netopt.evaluation.water.balance import Water, WaterMeasure, WaterMeter
from netopt.hydraulics.link_record import Records
from netopt.hydraulics.system import System
from netopt.interfaces.term import Term
from netopt.model import Loading, Problem, Units
from netopt.model.readings import Quantity
from netopt.registry.hooks import hookimpl
from netopt.registry.installed import installed

# A shortfall of 1% counts as a violation of 1 m.
_METRES_PER_SHARE = 100.0


@frozen
class DemandServed(WaterMeasure):
    """The share of the demand that is delivered: by volume in a period, and in the worst case."""

    name: ClassVar[str] = "demand-served"

    def of_water(self, water: Water, units: Units) -> Floats:
        return water.share_served

    def of_loadings(self, values: Sequence[Floats], weights: Sequence[float]) -> Floats:
        return np.asarray(np.concatenate(values).min(axis=0, initial=1.0))

    def slopes(self, system: System, weight: float) -> Floats:
        slopes = np.zeros(len(system.links))
        slopes[WaterMeter(system).shortfalls] = 1 / (np.maximum(system.demands, 0).sum() or 1)
        return slopes


class MinDemandServed(Term):
    """The least share served, in each case. As a row, it is seen and predicted like any limit."""

    name = "min_measure"
    place = "junction"
    words = "demand served"
    _quantity = Quantity.SERVED


def least_share(problem: Problem) -> float | None:
    """The problem's minimum for the measure, if it has one."""
    name = DemandServed.name
    least = next((own.min for own in problem.measures if own.measure == name), None)
    return None if least is None or installed().is_replaced("measure", name) else least


def fill_served_row(row: Records, bound: float, loading: Loading) -> None:
    """Make an empty row that of the minimum. In a period, it applies to the whole volume."""
    row["bound"], row["scale"] = bound, _METRES_PER_SHARE
    row["quantity"], row["is_smooth"] = Quantity.SERVED, True
    row["after_start"] = row["at_end"] = loading.hours is not None


@hookimpl
def netopt_strategies() -> list[type]:
    return [DemandServed]

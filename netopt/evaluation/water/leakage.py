"""The measure `leakage`."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from attrs import frozen

from netopt.arrays import Floats
from netopt.evaluation.water.balance import Water, WaterMeasure, WaterMeter
from netopt.hydraulics.system import System
from netopt.model import Units
from netopt.registry.hooks import hookimpl


@frozen
class Leakage(WaterMeasure):
    """The flow that leaks and emitters lose, in the network file's unit: a mean in time."""

    name: ClassVar[str] = "leakage"
    higher_is_better: ClassVar[bool] = False

    def of_water(self, water: Water, units: Units) -> Floats:
        return water.lost / units.flow.size

    def of_loadings(self, values: Sequence[Floats], weights: Sequence[float]) -> Floats:
        pairs = zip(values, weights, strict=True)
        weighted = [weight * own[0] for own, weight in pairs if weight and len(own)]
        return np.asarray(sum(weighted, np.zeros(values[0].shape[1:])))

    def slopes(self, system: System, weight: float) -> Floats:
        slopes = np.zeros(len(system.links))
        slopes[WaterMeter(system).leaks] = weight / system.network.units.flow.size
        return slopes


@hookimpl
def netopt_strategies() -> list[type]:
    return [Leakage]

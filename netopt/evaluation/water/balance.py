"""Meters the water that a network's customers ask for and get, and the water that it loses."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netopt.arrays import Floats, Ints
from netopt.hydraulics.link_record import Kind, Outflow
from netopt.hydraulics.system import System
from netopt.interfaces.measure import Solved
from netopt.model import Units


class Water(NamedTuple):
    """Flows in m³/s, each with an entry for each case. Those of a period are means in time."""

    asked: Floats
    delivered: Floats
    lost: Floats

    @property
    def share_served(self) -> Floats:
        """The water delivered over the water asked for, or 1 where none is asked for."""
        return np.divide(self.delivered, self.asked, np.ones_like(self.asked), where=self.asked > 0)


class WaterMeter:
    """Reads the water of solved states. `leaks` are the links of both emitters and leaks."""

    def __init__(self, system: System) -> None:
        links, self._junctions = system.links, system.graph.junction_count
        first_shortfall = np.count_nonzero(links["outflow"] != Outflow.SHORTFALL)
        self.leaks = slice(np.count_nonzero(links["kind"] != Kind.EMITTER), first_shortfall)
        is_driven = "pressure-driven demand" in system.features
        self.shortfalls = slice(first_shortfall if is_driven else len(links), len(links))

    def read(self, flows: Floats, demands: Floats, cut_off: Floats | float = 0.0) -> Water:
        """The tables have a row for each case. `cut_off` is the demand that is left out."""
        connected = np.maximum(demands[:, : self._junctions], 0).sum(axis=1)
        delivered = connected + flows[:, self.shortfalls].sum(axis=1)
        return Water(connected + cut_off, delivered, flows[:, self.leaks].sum(axis=1))


class WaterLog:
    """Collects the water of a loading's cases. Each simulation of a period counts as one case."""

    def __init__(self, is_timed: bool) -> None:
        self._is_timed = is_timed
        self._cases: list[Floats] = []

    def clear(self) -> None:
        self._cases = []

    def add(self, water: Water, seconds: Ints, counts: bool = True) -> Water:
        """Take the next cases, and keep them if they count. Steps get their means so far."""
        table = self._means(np.array(water), seconds) if self._is_timed else np.array(water)
        if counts and self._is_timed:
            self._cases[len(self._cases) - bool(seconds[0]) :] = [table[:, -1:]]
        elif counts:
            self._cases.append(table)
        return Water(*table)

    def _means(self, flows: Floats, seconds: Ints) -> Floats:
        if not seconds[0]:
            self._volumes, self._flows, self._seconds = np.zeros((3, 1)), flows[:, :1], 0
        during = np.hstack([self._flows, flows[:, :-1]])
        lengths = np.diff(seconds, prepend=self._seconds)
        volumes = self._volumes + np.cumsum(during * lengths, axis=1)
        self._volumes, self._flows, self._seconds = volumes[:, -1:], flows[:, -1:], seconds[-1]
        return np.where(seconds > 0, volumes / np.maximum(seconds, 1), flows)

    @property
    def cases(self) -> Water:
        return Water(*(np.hstack(self._cases) if self._cases else np.zeros((3, 0))))


class WaterMeasure(ABC):
    """Base class of a measure that needs only the water, and so is quick and has slopes."""

    @abstractmethod
    def of_water(self, water: Water, units: Units) -> Floats:
        """Its value in each case."""

    @abstractmethod
    def of_loadings(self, values: Sequence[Floats], weights: Sequence[float]) -> Floats:
        """The design's value. Each loading has a table with a row for each of its cases."""

    @abstractmethod
    def slopes(self, system: System, weight: float) -> Floats:
        """The derivative of its value by each link's flow, in a loading of this weight."""

    def measure(self, solved: Solved) -> float:
        """Its value in one steady state, for a measure that wraps it."""
        water = WaterMeter(solved.system).read(
            solved.state.flows[None], solved.system.demands[None]
        )
        return float(self.of_water(water, solved.problem.network.units)[0])

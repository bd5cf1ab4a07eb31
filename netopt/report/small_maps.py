"""Small maps of the whole network, which stand side by side: who is served, before and after."""

import math
from typing import NamedTuple

import numpy as np
from attrs import evolve

from netopt.arrays import Floats
from netopt.engine.budget import deadline, seconds_for_report
from netopt.engine.preparation import judge_of
from netopt.evaluation.designs.choices import design_of
from netopt.evaluation.designs.designed_network import unbuilt_pipes
from netopt.evaluation.loading_judges import Extent
from netopt.evaluation.solution import Case
from netopt.evaluation.water.balance import WaterMeter
from netopt.model.outcome import all_choices
from netopt.model.requirements import WEEK_HOURS
from netopt.report.design_data import DesignData
from netopt.report.map_view import MapView

_SHADES = (
    (0.5, "#c2006b", "under 50%"),
    (0.8, "#e66100", "50% to 80%"),
    (0.95, "#e6b800", "80% to 95%"),
    (0.9995, "#7fb2d9", "over 95%"),
    (math.inf, "#0b5f9e", "all"),
)


class Layer(NamedTuple):
    """Lines or dots of one `colour` and `width`, as an SVG `path`, with their `label`."""

    label: str
    colour: str
    width: float
    path: str


class _Served:
    """Watches a design's cases, for each junction's least share served. A period's is by volume."""

    def __init__(self, count: int) -> None:
        self._least, self._seconds = np.full(count, np.inf), 0
        self._volumes, self._flows = np.zeros((2, 2, count))

    def __call__(self, case: Case) -> None:
        if not case.seconds:
            self._end_run()
        self._volumes += self._flows * (case.seconds - self._seconds if case.seconds else 0)
        asked = np.maximum(case.system.demands[: len(self._least)], 0)
        lacking = case.state.flows[WaterMeter(case.system).shortfalls]
        self._flows = np.array([asked, asked + lacking if len(lacking) else asked])
        self._least[case.left_out] = 0.0
        self._seconds = case.seconds

    def _end_run(self) -> None:
        asked, given = self._volumes if self._seconds else self._flows
        shares = np.divide(given, asked, np.full(len(asked), np.inf), where=asked > 0)
        self._least, self._volumes = np.minimum(self._least, shares), 0 * self._volumes

    def shares(self) -> Floats:
        """It is infinite where nothing is asked for."""
        self._end_run()
        return self._least


def _dots(view: MapView, data: DesignData, shares: Floats) -> list[Layer]:
    """The customers by their share served. The worst are drawn last, and so on top."""
    shades = np.searchsorted([top for top, _, _ in _SHADES], shares, "right")
    places = [view.drawing.positions[junction.id] for junction in data.network.junctions]
    width = 3 + 5 * view.drawing.scale
    return [
        Layer(
            label,
            colour,
            width,
            "".join(f"M{view.place(places[i])}h.001" for i in np.flatnonzero(shades == n)),
        )
        for n, (_, colour, label) in reversed(list(enumerate(_SHADES)))
    ]


def served_maps(data: DesignData, view: MapView) -> dict[str, list[Layer]]:
    """The maps by title. There are none unless demand is pressure-driven."""
    problem, maps = data.problem, {}
    if not (driven := [own for own in problem.loadings if own.pressure_driven and not own.during]):
        return {}
    loadings = [evolve(own, from_multiplier=None) for own in driven]
    objective = evolve(problem.objective, maximize=None, minimize=None)
    judge = judge_of(evolve(problem, loadings=loadings, objective=objective, measures=()))
    space, check = judge.problem.space, deadline(seconds_for_report(data.outcome.time_limit), "")
    designs = {} if unbuilt_pipes(problem) else {"Before the works": space.as_built}
    designs["After the works"] = design_of(space, all_choices(data.outcome))
    for title, design in designs.items():
        served = _Served(len(problem.network.junctions))
        if judge.solve(
            space.pipework(design), None, served, design, check, Extent(WEEK_HOURS)
        ).states:
            maps[title] = _dots(view, data, served.shares())
    return maps

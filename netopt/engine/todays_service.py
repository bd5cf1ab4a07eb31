"""Simulates a network as it is built, to find the places that miss a problem's limits today."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netopt.engine.preparation import judge_of
from netopt.evaluation.final.violations import Violations
from netopt.evaluation.pump_meter import PumpMeter, Readings
from netopt.evaluation.solution import Case
from netopt.model import Network, Problem
from netopt.model.converters import Point
from netopt.model.hydraulic_results import Margin

_LEAST_FLOW = 1e-5


class TodaysService(NamedTuple):
    """How the network as built serves: its `misses`, each in its worst case.

    `lowest_pressures` has each node's least, whether or not it draws water then. `duties` has the
    median flow and lift of each pump that lifts water. `failure` says why the simulation ended
    early, if it did.
    """

    misses: tuple[Margin, ...]
    lowest_pressures: dict[str, float]
    duties: dict[str, Point]
    failure: str


def _duties(network: Network, readings: Readings) -> Iterator[tuple[str, Point]]:
    lifts_water = readings.is_on & (readings.flows > _LEAST_FLOW) & (readings.lifts > 0)
    for k, pump in enumerate(network.pumps):
        if (steps := lifts_water[:, k]).any():
            flow, lift = (np.median(own[steps, k]) for own in (readings.flows, readings.lifts))
            yield pump.id, (float(flow), float(lift))


def todays_service(problem: Problem) -> TodaysService:
    """Solve the problem's network as built, with the same arithmetic as a design run."""
    judge = judge_of(problem)
    space, graph = judge.problem.space, judge.problem.tree.graph
    violations, lowest = Violations(judge.problem), np.full(graph.node_count, np.inf)
    meter = PumpMeter(problem, problem.loadings[0], judge.problem.systems[0])

    def watch(case: Case) -> None:
        violations(case)
        meter.add_one(case.system, case.state, case.seconds)
        np.minimum(lowest, case.state.heads - graph.elevations, out=lowest)

    is_solved = judge.solve(space.pipework(space.as_built), None, watch).states
    pressures = dict(zip(graph.node_ids, lowest.tolist(), strict=True))
    duties = dict(_duties(problem.network, meter.readings())) if is_solved else {}
    failure = "" if is_solved else judge.last_failure
    return TodaysService(violations.misses(), pressures, duties, failure)

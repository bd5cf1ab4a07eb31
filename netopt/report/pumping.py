"""Meters the pumps before and after the works, in the first loading of normal service."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from attrs import evolve

from netopt.arrays import Floats
from netopt.engine.budget import deadline, seconds_for_report
from netopt.errors import InputError
from netopt.evaluation.judge import Judge
from netopt.evaluation.loading_judges import Check
from netopt.evaluation.pump_meter import PumpMeter, Readings
from netopt.evaluation.solution import Case
from netopt.io.inp.energy import read_tariffs
from netopt.model import Network, Objective, Problem, Tariff
from netopt.model.network import unchecked_copy
from netopt.model.requirements import WEEK_HOURS
from netopt.report.as_it_runs import AFTER, judges_before_and_after
from netopt.report.design_data import DesignData
from netopt.report.tables import Table
from netopt.report.wording import engineering

_UNPRICED = Tariff([0.0])


class Pumping(NamedTuple):
    """A network's pumps through a loading. `power` (kW) and `prices` are by step and pump.

    `hours` has each step's part of a mean day, and `levels` is by step and tank. `counted` is the
    cost of pumping as the objective counts it.
    """

    network: Network
    readings: Readings
    power: Floats
    prices: Floats
    hours: Floats
    levels: Floats
    counted: float

    @property
    def energy(self) -> Floats:
        """By pump, in kWh a day."""
        return np.asarray(self.hours @ self.power)

    @property
    def bills(self) -> Floats:
        """By pump, for a day."""
        return np.asarray(self.hours @ (self.power * self.prices))


def tariffs_of(problem: Problem) -> dict[str, Tariff]:
    """Each pump's tariff: the problem's, or else its file's, or else EPANET's usual efficiency."""
    network, given = problem.network, problem.objective.tariffs
    if not given and network.file:
        with suppress(InputError):
            given = read_tariffs(network)[0]
    return {pump.id: given.get(pump.id, _UNPRICED) for pump in network.pumps}


def _metered(judge: Judge, tariffs: Mapping[str, Tariff], check: Check) -> Pumping | None:
    problem, (system,) = judge.problem.problem, judge.problem.systems
    billed = unchecked_copy(problem, objective=Objective(tariffs=tariffs))
    meter, tanks = PumpMeter(billed, problem.loadings[0], system), problem.network.tanks
    nodes, heads = [system.graph.node_ids.index(tank.id) for tank in tanks], []

    def watch(case: Case) -> None:
        meter.add_one(case.system, case.state, case.seconds)
        heads.append(case.state.heads[nodes])

    if not (solution := judge.solve(system.pipework, None, watch, None, check)).states:
        return None
    readings = meter.readings()
    seconds = np.append(np.diff(readings.seconds), 0) if len(heads) > 1 else np.ones(1)
    levels = np.array(heads) - [tank.elevation for tank in tanks]
    power, prices = meter.power_and_prices(readings)
    hours = 24 * seconds / seconds.sum()
    return Pumping(problem.network, readings, power, prices, hours, levels, solution.pumping_cost)


def pumping_before_and_after(data: DesignData) -> dict[str, Pumping]:
    """By side. One that cannot be solved in time is left out, and a period lasts up to a week."""
    problem = data.problem
    loading = next((own for own in problem.loadings if not own.has_incidents), None)
    if not (problem.network.pumps and loading and data.outcome.loadings):
        return {}
    hours = loading.hours and min(loading.hours, WEEK_HOURS)
    weight = problem.loading_weights[problem.loadings.index(loading)]
    loading = evolve(loading, hours=hours, sustained=False, from_multiplier=None, weight=weight)
    prices = {
        key: getattr(problem.objective, key) for key in ("pumping", "tariffs", "tariff_hours")
    }
    prices = {} if data.whole.phases else prices  # they would be those of one phase alone
    judges = judges_before_and_after(data, [loading], Objective(**prices))
    tariffs = tariffs_of(problem)
    seconds = seconds_for_report(data.outcome.time_limit)
    found = {side: _metered(own, tariffs, deadline(seconds, "")) for side, own in judges.items()}
    return {side: own for side, own in found.items() if own}


def _sides(values: Iterable[float]) -> str:
    return " to ".join(map(engineering, values))


def energy_text(sides: Mapping[str, Pumping], currency: str) -> str:
    """A sentence on the energy and the bill of all the pumps."""
    if AFTER not in sides:
        return ""
    verb = "goes from" if len(sides) > 1 else "is"
    text = (
        f"The pumps' energy {verb} {_sides(own.energy.sum() for own in sides.values())} kWh a day"
    )
    if sides[AFTER].bills.any():
        bills = _sides(own.bills.sum() for own in sides.values())
        text += f", and the bill at the tariffs {verb} {f'{bills} {currency}'.strip()} a day"
    elif sides[AFTER].counted:
        counted = _sides(own.counted for own in sides.values())
        text += f", and its present value {verb} {f'{counted} {currency}'.strip()}"
    return f"{text}."


def energy_table(sides: Mapping[str, Pumping]) -> Table:
    """Each pump's energy and, where it has a price, its bill."""
    columns = {f"kWh a day {side}": own.energy for side, own in sides.items()}
    if sides[AFTER].bills.any():
        columns |= {f"Bill a day {side}": own.bills for side, own in sides.items()}
    pumps = [pump.id for pump in sides[AFTER].network.pumps]
    rows = [
        [pump, *(engineering(own[k]) for own in columns.values())] for k, pump in enumerate(pumps)
    ]
    totals = ["All pumps", *(engineering(own.sum()) for own in columns.values())]
    return Table(["Pump", *columns], [*rows, totals] if len(rows) > 1 else rows, 1)

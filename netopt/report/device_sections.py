"""The report's parts on devices: each pump's curve, and its duty through a period."""

from collections.abc import Iterator, Mapping

import numpy as np

from netopt.arrays import Floats
from netopt.evaluation.pump_meter import efficiencies
from netopt.hydraulics.link_table import FLOW_TIMES_HEAD_PER_WATT
from netopt.model import ConstantPower, HeadCurve, Problem, Pump, Tariff, Units
from netopt.model.converters import Point
from netopt.model.hydraulic_results import Envelope, PumpDuty
from netopt.report.as_it_runs import AFTER, BEFORE
from netopt.report.charts import Chart, Series
from netopt.report.pumping import Pumping, tariffs_of
from netopt.report.tables import Table
from netopt.report.wording import number

_MOST_PUMPS_DRAWN = 14
_MOST_TARIFFS = 4
_POINTS = 30


def _span(values: tuple[float, float], size: float) -> str:
    return " to ".join(dict.fromkeys(number(value / size, 1) for value in values))


def _energy_text(duty: PumpDuty) -> str:
    if len(duty.energy) > _MOST_TARIFFS:
        prices, amounts = zip(*duty.energy, strict=True)
        return f"{number(sum(amounts), 0)} at {prices[0]:.3g} to {prices[-1]:.3g}"
    return "; ".join(f"{number(amount, 0)} at {price:.4g}" for price, amount in duty.energy) or "–"


def pump_table(envelope: Envelope, units: Units) -> Table:
    """Each pump's running time, starts, range and, with tariffs, its energy."""
    header = ["Pump", "Hours a day", "Most starts a day"]
    header += [f"Flow ({units.flow.label})", f"Head gain ({units.length.label})"]
    has_energy = any(duty.energy for duty in envelope.pumps.values())
    rows = []
    for pump, duty in envelope.pumps.items():
        spans = [_span(duty.flows, units.flow.size), _span(duty.lifts, units.length.size)]
        row = [pump, number(duty.hours, 1), str(duty.starts), *(spans if duty.hours else "––")]
        rows.append(row + ([_energy_text(duty)] if has_energy else []))
    return Table(header + (["kWh a day, by price"] if has_energy else []), rows, 1)


def _curve_points(pump: Pump, first: float, last: float) -> Iterator[Point]:
    """Points of a pump's curve at full speed, between two flows."""
    curve, flows = pump.curve, np.linspace(first, last, _POINTS)
    if isinstance(curve, ConstantPower):
        heads = curve.watts * FLOW_TIMES_HEAD_PER_WATT / np.maximum(flows, 1e-6)
    elif not isinstance(curve, HeadCurve):
        heads = np.asarray(np.polynomial.polynomial.polyval(flows, curve.coefficients), float)
    elif fit := curve.power_fit():
        heads = fit[0] - fit[1] * flows ** fit[2]
    else:
        heads = np.interp(flows, *np.transpose(curve.points))
    return ((q, h) for q, h in zip(flows.tolist(), heads.tolist(), strict=True) if h >= 0)


def _duty_points(pumping: Pumping, k: int, values: Floats, units: Units) -> list[Point]:
    """Some of the steps in which a pump runs, each as its flow and its value."""
    readings = pumping.readings
    steps = np.flatnonzero(readings.is_on[:, k])
    steps = steps[np.argsort(readings.flows[steps, k])]
    steps = steps[np.unique(np.linspace(0, len(steps) - 1, min(len(steps), _POINTS)).astype(int))]
    return [(readings.flows[n, k] / units.flow.size, values[n]) for n in steps.tolist()]


def _charts_of_pump(sides: Mapping[str, Pumping], k: int, tariff: Tariff) -> tuple[Chart, Chart]:
    """A pump's head and its efficiency against its flow, with its duty points on each side."""
    network, readings = sides[AFTER].network, sides[AFTER].readings
    pump, units, flows = network.pumps[k], network.units, readings.flows[readings.is_on[:, k], k]
    most = max(float(flows.max()), 1e-6)
    first = 0.6 * max(flows.min(), 0.2 * most) if isinstance(pump.curve, ConstantPower) else 0.0
    along, lifts = np.reshape([*_curve_points(pump, first, 1.5 * most)] or [(0, 0)], (-1, 2)).T
    shares = efficiencies(pump, tariff, along, np.ones(len(along))) + 0 * along
    heads, percents = (
        [Series("at full speed", [*zip(along / units.flow.size, own, strict=True)], 0)]
        for own in (lifts / units.length.size, 100 * shares)
    )
    for side, own in sides.items():
        _, _, flows, lifts, speeds = own.readings
        shares = (
            efficiencies(own.network.pumps[k], tariff, flows[:, k], speeds[:, k]) + 0 * lifts[:, k]
        )
        for series, values in ((heads, lifts[:, k] / units.length.size), (percents, 100 * shares)):
            if points := _duty_points(own, k, values, units):
                series.append(Series(f"duty {side}", points, 1 + (side == BEFORE), is_dots=True))
    flow = f"flow ({units.flow.label})"
    return (
        Chart(
            heads, flow, f"head gain ({units.length.label})", width=480, height=220, y_range=(0, 0)
        ),
        Chart(percents, flow, "efficiency (%)", width=480, height=220, y_range=(0, 100)),
    )


def pump_charts(sides: Mapping[str, Pumping], problem: Problem) -> dict[str, Chart]:
    """For each pump that runs after the works: its curve and its efficiency, by title."""
    pumps, tariffs, charts = sides[AFTER].network.pumps, tariffs_of(problem), dict[str, Chart]()
    for k in np.flatnonzero(sides[AFTER].readings.is_on.any(axis=0))[:_MOST_PUMPS_DRAWN].tolist():
        heads, percents = _charts_of_pump(sides, k, tariffs[pumps[k].id])
        charts |= {f"Pump {pumps[k].id}": heads, f"Efficiency of pump {pumps[k].id}": percents}
    return charts

"""The report's parts on devices: their works, and each pump's duty through a period."""

from collections.abc import Iterator

import numpy as np

from netopt.hydraulics.link_table import FLOW_TIMES_HEAD_PER_WATT
from netopt.model import ConstantPower, HeadCurve, Pump, Units
from netopt.model.converters import Point
from netopt.model.hydraulic_results import Envelope, PumpDuty
from netopt.report.charts import Chart, Series
from netopt.report.design_data import DesignData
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


def pump_charts(envelope: Envelope, data: DesignData, width: int) -> dict[str, Chart]:
    """For each pump that runs: its curve, and the range in which it works."""
    units, charts = data.network.units, {}
    running = [
        p for p in data.network.pumps if p.id in envelope.pumps and envelope.pumps[p.id].hours
    ]
    for pump in running[:_MOST_PUMPS_DRAWN]:
        least, most = envelope.pumps[pump.id].flows
        lowest, highest = envelope.pumps[pump.id].lifts
        first = 0.6 * max(least, 0.2 * most) if isinstance(pump.curve, ConstantPower) else 0.0
        corners = [
            (least, highest),
            (most, highest),
            (most, lowest),
            (least, lowest),
            (least, highest),
        ]
        curve, box = (
            [(q / units.flow.size, h / units.length.size) for q, h in points]
            for points in (_curve_points(pump, first, 1.5 * max(most, 1e-6)), corners)
        )
        series = [
            Series("curve at full speed", curve or box, 0),
            Series("operating range", box, 1, box),
        ]
        labels = f"flow ({units.flow.label})", f"head gain ({units.length.label})"
        charts[f"Pump {pump.id}"] = Chart(series, *labels, width=width, height=220)
    return charts

"""Draws a day of scheduled pumping: the tariff, the pumps and the tanks, on one time axis."""

from collections.abc import Sequence

import numpy as np

from netopt.arrays import Floats
from netopt.errors import some_of
from netopt.model.converters import Point
from netopt.model.elements import level_range
from netopt.model.schedule import HOUR
from netopt.report.charts import Chart, Series
from netopt.report.pumping import Pumping

_MOST_LINES = 7


def _steps(hours: Floats, values: Floats) -> list[Point]:
    """The corners of a line that holds each value until the next time."""
    return list(zip(np.repeat(hours, 2)[1:].tolist(), np.repeat(values, 2).tolist(), strict=False))


def _chart(series: Sequence[Series], label: str, top: float | None = None) -> Chart:
    ticks, heights = range(0, 25, 3), None if top is None else (0, top)
    return Chart(series, "hours from the start", label, height=170, x_ticks=ticks, y_range=heights)


def _pump_bands(hours: Floats, pumping: Pumping) -> Chart:
    """A row for each pump, whose band is as high as its speed."""
    pumps, readings = pumping.network.pumps[::-1], pumping.readings
    speeds = (readings.speeds * readings.is_on)[: len(hours), ::-1]
    heights, series = 0.7 * speeds / max(speeds.max(), 1), []
    for row in range(len(pumps)):
        line = _steps(hours, row + heights[:, row])
        series.append(Series("running", line, 0, [(0, row), *line, (hours[-1], row)]))
    chart = Chart(
        series, "hours from the start", "", height=70 + 26 * len(pumps), x_ticks=range(0, 25, 3)
    )
    chart.y.name_ticks([*(pump.id for pump in pumps), ""])
    return chart


def day_charts(pumping: Pumping) -> dict[str, Chart]:
    """The charts by title, for the first day. There are none for a steady loading."""
    network, hours = pumping.network, pumping.readings.seconds / HOUR
    if len(hours := hours[hours <= 24]) < 2:
        return {}
    tariffs: dict[bytes, list[int]] = {}
    for k, prices in enumerate(pumping.prices[: len(hours)].T):
        tariffs.setdefault(prices.tobytes(), []).append(k)
    prices = [
        Series(
            some_of((network.pumps[k].id for k in own), 3),
            _steps(hours, pumping.prices[: len(hours), own[0]]),
            style,
        )
        for style, own in enumerate(list(tariffs.values())[:_MOST_LINES])
    ]
    fills: list[Series] = []
    for tank, levels in zip(network.tanks, pumping.levels.T, strict=True):
        lowest, highest = level_range(tank) or (0.0, 0.0)
        if highest > lowest and len(fills) < _MOST_LINES:
            percents = np.clip(100 * (levels - lowest) / (highest - lowest), 0, 100)
            fills.append(Series(tank.id, [*zip(hours, percents, strict=False)], len(fills)))
    charts = {"Tariff": _chart(prices, "price of a kWh", 0)} if pumping.prices.any() else {}
    charts["Pumps"] = _pump_bands(hours, pumping)
    return charts | ({"Tanks": _chart(fills, "% full", 100)} if fills else {})

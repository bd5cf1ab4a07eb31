"""Line charts, laid out here and drawn as SVG by the pages' `chart` macro."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from netopt.model.converters import Point

# Okabe and Ito's colours, which stay apart for colour-blind readers; dashes differ too.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
DASHES = ("", "7 3", "2 3", "9 3 2 3")
# The style of a line to measure the others against.
REFERENCE = -1


class Series(NamedTuple):
    """One line of a chart, with an optional shaded polygon, its `band`.

    Lines of one `style` share a colour, dashes and an entry in the legend.
    """

    label: str
    points: Sequence[Point]
    style: int
    band: Sequence[Point] = ()
    is_dots: bool = False

    @property
    def colour(self) -> str:
        return COLOURS[self.style % len(COLOURS)]

    @property
    def dashes(self) -> str:
        return DASHES[self.style % len(DASHES)]


class Axis:
    """A chart's axis: its ticks at round numbers, and the mapping from values to pixels."""

    def __init__(
        self, label: str, values: Sequence[float], pixels: tuple[int, int], log: bool = False
    ) -> None:
        self.label, self.pixels, self._log = label, pixels, log
        self._names: Sequence[str] = ()
        low, high = min(values), max(values)
        if log:
            first, last = math.floor(math.log10(low)), math.floor(math.log10(high)) + 1
            self.ticks = [10.0**power for power in range(first, last + 1)]
            return
        span = max(high - low, 1e-4 * abs(high)) or 1.0
        power = 10.0 ** math.floor(math.log10(span / 5))
        step = next(m * power for m in (1, 2, 5, 10) if span / (m * power) <= 6)
        first, last = math.floor(low / step), math.ceil(high / step)
        self.ticks = [count * step for count in range(first, max(last, first + 1) + 1)]

    def pixel(self, value: float) -> float:
        low, high, at = (
            math.log(v) if self._log else v for v in (self.ticks[0], self.ticks[-1], value)
        )
        return round(
            self.pixels[0] + (at - low) / (high - low) * (self.pixels[1] - self.pixels[0]), 1
        )

    def name_ticks(self, names: Sequence[str]) -> None:
        """Put a tick at 0, 1, 2 and so on, for each of these names."""
        self._names, self.ticks = names, list(range(len(names)))

    def text(self, tick: float) -> str:
        return self._names[int(tick)] if self._names else f"{tick:,.10g}"


class Chart:
    """A line chart, laid out in pixels."""

    def __init__(
        self,
        series: Sequence[Series],
        x_label: str,
        y_label: str,
        *,
        width: int = 960,
        height: int = 300,
        log_x: bool = False,
        log_y: bool = False,
        x_ticks: Sequence[float] = (),
        y_range: tuple[float, float] | None = None,
    ) -> None:
        self.series, self.width, self.height = series, width, height
        xs, ys = zip(
            *(point for line in series for point in (*line.points, *line.band)), strict=True
        )
        self.x = Axis(x_label, xs, (96, width - 36), log_x)
        self.x.ticks = list(x_ticks) or self.x.ticks
        self.y = Axis(y_label, (*ys, *(y_range or ())), (self.height - 44, 12), log_y)
        self.legend = list({line.style: line for line in series}.values())

    def path(self, points: Sequence[Point]) -> str:
        return "M" + "L".join(f"{self.x.pixel(x)} {self.y.pixel(y)}" for x, y in points)

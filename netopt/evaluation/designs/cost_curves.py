"""Interpolates each pipe's cost between its options, for the continuous optimizers.

The curves are piecewise cubic in log diameter and log cost, so they follow a power law exactly. The
slope at each knot is the harmonic mean of the secants on either side (Fritsch and Butland), so a
curve never overshoots its knots.
"""

import numpy as np

from netopt.arrays import Floats, Ints, read_only

# An omitted pipe counts as this share of the smallest diameter, and so carries under 1% as much.
_OMITTED_SHARE = 0.15


def cheapest_options(costs: Floats) -> Ints:
    """Return each pipe's cheapest option. Of equally cheap ones, that with the most capacity."""
    return np.asarray(costs.shape[1] - 1 - costs[:, ::-1].argmin(axis=1), np.int64)


class CostCurves:
    """For each decided pipe, a smooth curve of cost against diameter through its options."""

    def __init__(self, diameters: Floats, costs: Floats) -> None:
        real = np.isfinite(diameters)
        self._rows, self._last = np.arange(len(diameters)), real.sum(axis=1) - 1
        thinnest = np.where(diameters > 0, diameters, np.inf).min(axis=1, keepdims=True)
        knots = np.maximum(diameters, _OMITTED_SHARE * np.where(thinnest < np.inf, thinnest, 1e-3))
        self.bounds = (
            read_only(knots[self._rows, cheapest_options(costs)]),
            read_only(knots[self._rows, self._last]),
        )
        # A free option has no logarithm, so such a pipe's costs are all raised by an offset.
        cheapest = np.where(costs > 0, costs, np.inf).min(axis=1)
        self._offset = np.where(
            (costs > 0).all(axis=1), 0, np.where(cheapest < np.inf, cheapest, 1)
        )
        filled = np.minimum(np.arange(diameters.shape[1] + 1), self._last[:, None])
        self._x = np.take_along_axis(np.log(knots), filled, axis=1)
        self._y = np.take_along_axis(np.log(costs + self._offset[:, None]), filled, axis=1)
        self._slopes = _knot_slopes(self._x, self._y)

    def at(self, diameters: Floats) -> tuple[Floats, Floats]:
        """Return each pipe's cost at its diameter, and the derivative of that cost."""
        x, rows = np.log(np.clip(diameters, *self.bounds)), self._rows
        piece = np.clip((self._x <= x[:, None]).sum(axis=1) - 1, 0, np.maximum(self._last - 1, 0))
        left, right = (rows, piece), (rows, piece + 1)
        width = np.maximum(self._x[right] - self._x[left], 1e-12)
        t, rise = (x - self._x[left]) / width, self._y[right] - self._y[left]
        first, second = self._slopes[left] * width, self._slopes[right] * width
        square, cube = 3 * rise - 2 * first - second, first + second - 2 * rise
        shifted = np.exp(self._y[left] + t * (first + t * (square + t * cube)))
        elasticity = (first + t * (2 * square + 3 * t * cube)) / width
        return shifted - self._offset, shifted * elasticity / np.exp(x)


def _knot_slopes(x: Floats, y: Floats) -> Floats:
    """Return the slope at each knot: the harmonic mean of its two secants, or its only secant."""
    widths = np.diff(x, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        secants = np.where(widths > 1e-9, np.diff(y, axis=1) / widths, np.nan)
        padded = np.pad(secants, ((0, 0), (1, 1)), constant_values=np.nan)
        before = np.where(np.isnan(padded[:, :-1]), padded[:, 1:], padded[:, :-1])
        after = np.where(np.isnan(padded[:, 1:]), before, padded[:, 1:])
        return np.where(before * after > 0, 2 * before * after / (before + after), 0.0)

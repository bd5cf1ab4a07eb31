"""Combines a measure's values over the cases of a design: by their mean, or in its own way."""

import math
from collections.abc import Callable

import numpy as np

from netopt.arrays import Floats
from netopt.errors import StrategyError
from netopt.evaluation.compiled_problem import CompiledMeasure
from netopt.model import Problem


class CombinedCases:
    """Collects one measure's value in each case, and then gives the design's value."""

    def __init__(self, problem: Problem, measure: CompiledMeasure) -> None:
        given = measure.measure.combine
        if given != "mean" and not callable(given):
            cause = f'`combine` must be "worst", "mean" or a method, not {given!r}'
            raise StrategyError(f"measure {measure.criterion.name}: {cause}")
        self._combine: Callable[[Floats, Floats], float] = np.dot if given == "mean" else given
        is_stated = any(loading.weight is not None for loading in problem.loadings)
        self._weights = np.array([own if is_stated else 1.0 for own in problem.loading_weights])
        self._is_period = np.array([loading.is_period for loading in problem.loadings])
        self._cases: list[tuple[int, int, float]] = []

    def clear(self) -> None:
        self._cases.clear()

    def add(self, loading: int, seconds: int, value: float) -> None:
        self._cases.append((loading, seconds, value))

    def value(self) -> float:
        """The combined value. It is NaN if no case has both a finite value and a weight."""
        numbers, seconds, values = np.reshape(self._cases, (-1, 3)).T
        loadings = numbers.astype(int)
        goes_on = np.diff(loadings, append=-1) == 0
        shares = np.where(self._is_period[loadings], np.diff(seconds, append=0) * goes_on, 1.0)
        totals = np.maximum(np.bincount(loadings, shares), 1)[loadings]
        counts = np.isfinite(values)
        weights = (self._weights[loadings] * shares / totals)[counts]
        if not weights.any():
            return math.nan
        return float(self._combine(values[counts], weights / weights.sum()))

"""A lower bound on a linear program that trusts no solver.

HiGHS only suggests prices. The bound is worked out from those (Neumaier and Shcherbina 2004), and
holds whatever they are. HiGHS may miss any row at a price, so that an infeasible program gives
prices too.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from netopt.plugin import Floats
from netopt_plugins.bounds.work_limit import Allowance

# These suit an aim of about 100, and rows of about 1.
_PRICE_OF_MISSING = 1e5
_CUTOFF_ROOM = 0.01
_ROUNDING = 1e-11
_OPTIONS = {"output_flag": False, "presolve": "off", "simplex_scale_strategy": 0}
_MICROSECONDS_PER_PROGRAM = 700.0
_MICROSECONDS_PER_PIVOT = 12.0


class Linear(NamedTuple):
    """Minimise aim · x. `columns` and `rows` have the least and the most of x and of matrix · x.

    The rows imply the upper limits of the first `implied` columns.
    """

    aim: Floats
    matrix: csc_array
    columns: Floats
    rows: Floats
    implied: int


class Checked(NamedTuple):
    bound: float
    reduced_costs: Floats
    answer: Floats


class Checker:
    def __init__(self, allowance: Allowance) -> None:
        import highspy

        self._allowance, self._highs = allowance, highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)

    def solve(self, program: Linear, cutoff: float) -> Checked:
        """Above the cutoff, it may stop early."""
        aim, matrix, columns, rows, _ = program
        prices, answer = self._suggestion(program, cutoff)
        binding = np.where(prices > 0, *rows)
        prices = np.where(np.isfinite(binding), prices, 0.0)
        column = np.repeat(np.arange(len(aim)), np.diff(matrix.indptr))
        terms = prices[matrix.indices] * matrix.data
        reduced = aim - np.bincount(column, terms, len(aim))
        by_row = prices * np.where(prices == 0, 0.0, binding)
        by_column = reduced * np.where(reduced > 0, *columns)
        size = np.abs(terms) @ np.abs(columns).max(axis=0)[column]
        size += np.abs(aim).sum() + np.abs(by_row).sum()
        return Checked(float(by_row.sum() + by_column.sum() - _ROUNDING * size), reduced, answer)

    def _suggestion(self, program: Linear, cutoff: float) -> tuple[Floats, Floats]:
        """Prices for the rows, and values for the columns."""
        aim, matrix, (lower, upper), rows, implied = program
        height, width = matrix.shape
        highs, misses = self._highs, 2 * height
        highs.setOptionValue("objective_bound", cutoff + _CUTOFF_ROOM)
        upper = np.where(np.arange(width) < implied, np.inf, upper)  # or they would take a price
        highs.passModel(
            width + misses,
            height,
            matrix.nnz + misses,
            1,  # by columns
            1,  # minimise
            0.0,
            np.append(aim, np.full(misses, _PRICE_OF_MISSING)),
            np.append(lower, np.zeros(misses)),
            np.append(upper, np.full(misses, np.inf)),
            *rows,
            np.append(matrix.indptr, matrix.nnz + 1 + np.arange(misses)).astype(np.int32),
            np.append(matrix.indices, np.arange(misses) // 2).astype(np.int32),
            np.append(matrix.data, np.tile([1.0, -1.0], height)),
            np.zeros(width + misses, np.int32),
        )
        highs.run()
        found, pivots = highs.getSolution(), highs.getInfo().simplex_iteration_count
        self._allowance.spend(_MICROSECONDS_PER_PROGRAM + _MICROSECONDS_PER_PIVOT * max(pivots, 0))
        prices, answer = np.array(found.row_dual), np.array(found.col_value)[:width]
        if len(prices) != height or len(answer) != width:
            return np.zeros(height), np.zeros(width)
        return np.nan_to_num(prices, posinf=0, neginf=0), np.nan_to_num(answer)

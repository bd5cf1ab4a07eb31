"""A lower bound on a linear program that is valid even if the LP solver is wrong.

HiGHS only suggests dual values y for the rows. With the reduced costs r = c − Aᵀy, the bound is the
least of y · (each row's range) plus the least of r · (each column's range). That is valid for any y
(Neumaier and Shcherbina 2004). HiGHS may violate any row at a penalty, so that an infeasible
program gives dual values too.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from netopt.plugin import Floats
from netopt_plugins.bounds.work_limit import WorkLimit

# These suit an objective of about 100, and rows of about 1.
_VIOLATION_PENALTY = 1e5
_CUTOFF_ROOM = 0.01
_ROUNDING = 1e-11
_OPTIONS = {"output_flag": False, "presolve": "off", "simplex_scale_strategy": 0}
_MICROSECONDS_PER_PROGRAM = 700.0
_MICROSECONDS_PER_PIVOT = 12.0


class BoundedLp(NamedTuple):
    """A linear program: minimise `objective` · x, with bounds on x and on `matrix` · x.

    `columns` has the lower and upper bounds of x, and `rows` those of `matrix` · x. The upper
    bounds of the first `implied` columns follow from the rows.
    """

    objective: Floats
    matrix: csc_array
    columns: Floats
    rows: Floats
    implied: int


class SafeBound(NamedTuple):
    """A proved lower bound on a linear program, with its reduced costs and HiGHS's solution."""

    bound: float
    reduced_costs: Floats
    answer: Floats


class SafeLpSolver:
    """Solves linear programs with HiGHS, and proves a lower bound from the dual values."""

    def __init__(self, limit: WorkLimit) -> None:
        import highspy

        self._limit, self._highs = limit, highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)

    def solve(self, program: BoundedLp, cutoff: float) -> SafeBound:
        """Prove a lower bound on the program's optimum. It may stop early above `cutoff`."""
        objective, matrix, columns, rows, _ = program
        duals, answer = self._solve_with_highs(program, cutoff)
        binding = np.where(duals > 0, *rows)
        duals = np.where(np.isfinite(binding), duals, 0.0)
        column = np.repeat(np.arange(len(objective)), np.diff(matrix.indptr))
        terms = duals[matrix.indices] * matrix.data
        reduced = objective - np.bincount(column, terms, len(objective))
        by_row = duals * np.where(duals == 0, 0.0, binding)
        by_column = reduced * np.where(reduced > 0, *columns)
        size = np.abs(terms) @ np.abs(columns).max(axis=0)[column]
        size += np.abs(objective).sum() + np.abs(by_row).sum()
        return SafeBound(float(by_row.sum() + by_column.sum() - _ROUNDING * size), reduced, answer)

    def _solve_with_highs(self, program: BoundedLp, cutoff: float) -> tuple[Floats, Floats]:
        """HiGHS's dual values for the rows and values for the columns, or zeros if it has none."""
        objective, matrix, (lower, upper), rows, implied = program
        height, width = matrix.shape
        highs, slack_count = self._highs, 2 * height
        highs.setOptionValue("objective_bound", cutoff + _CUTOFF_ROOM)
        upper = np.where(np.arange(width) < implied, np.inf, upper)  # else these bounds take duals
        highs.passModel(
            width + slack_count,
            height,
            matrix.nnz + slack_count,
            1,  # by columns
            1,  # minimise
            0.0,
            np.append(objective, np.full(slack_count, _VIOLATION_PENALTY)),
            np.append(lower, np.zeros(slack_count)),
            np.append(upper, np.full(slack_count, np.inf)),
            *rows,
            np.append(matrix.indptr, matrix.nnz + 1 + np.arange(slack_count)).astype(np.int32),
            np.append(matrix.indices, np.arange(slack_count) // 2).astype(np.int32),
            np.append(matrix.data, np.tile([1.0, -1.0], height)),
            np.zeros(width + slack_count, np.int32),
        )
        highs.run()
        found, pivots = highs.getSolution(), highs.getInfo().simplex_iteration_count
        self._limit.spend(_MICROSECONDS_PER_PROGRAM + _MICROSECONDS_PER_PIVOT * max(pivots, 0))
        duals, answer = np.array(found.row_dual), np.array(found.col_value)[:width]
        if len(duals) != height or len(answer) != width:
            return np.zeros(height), np.zeros(width)
        return np.nan_to_num(duals, posinf=0, neginf=0), np.nan_to_num(answer)

"""A sparse linear program, put together block by block and solved by HiGHS."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from netopt.plugin import Floats, Ints


class LinearProgram:
    """Minimise cost · x, within bounds on x and on each row of A·x."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[list[Any]] = []
        self._extra_costs: list[tuple[Ints, Floats]] = []
        self._column_count = self._row_count = 0

    def add_variables(self, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike = 0.0) -> Ints:
        """Add variables with these bounds and costs, and return their column numbers."""
        self._columns.append(np.array(np.broadcast_arrays(lower, upper, cost), float))
        first = self._column_count
        self._column_count = self._column_count + self._columns[-1].shape[1]
        return np.arange(first, self._column_count)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike) -> Ints:
        """Add rows with these bounds, and return their row numbers."""
        self._rows.append(np.array(np.broadcast_arrays(lower, upper), float))
        first, self._row_count = self._row_count, self._row_count + self._rows[-1].shape[1]
        return np.arange(first, self._row_count)

    def add_entries(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Add values to the matrix A. The three arguments are broadcast together."""
        self._entries.append(list(np.broadcast_arrays(rows, columns, values)))

    def add_costs(self, columns: Ints, costs: Floats) -> None:
        self._extra_costs.append((columns, costs))

    def solve(self, basis: Any, seconds: float) -> tuple[Floats | None, Any]:
        """The optimum or None, and a basis from which a program of the same shape starts faster."""
        import highspy

        lower, upper, costs = np.hstack(self._columns)
        for columns, extra in self._extra_costs:
            np.add.at(costs, columns, extra)
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = csc_array((values, (rows, columns)), shape=(self._row_count, self._column_count))
        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.col_lower_, model.col_upper_, model.col_cost_ = lower, upper, costs
        model.row_lower_, model.row_upper_ = np.hstack(self._rows)
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        if math.isfinite(seconds):
            solver.setOptionValue("time_limit", max(seconds, 0.0))
        solver.passModel(model)
        if basis is not None:
            solver.setBasis(basis)
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None, None
        return np.array(solver.getSolution().col_value), solver.getBasis()

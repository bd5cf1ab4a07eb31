"""Sparse Cholesky factorisation (L·D·Lᵀ) of Bᵀ·W·B, and solves with it, compiled.

`elimination.analyse` finds the pattern once. After weights in W change, `refactor` recomputes only
the columns that those weights affect.
"""

import numpy as np

from netopt.kernels import inlined
from netopt.plugin import Floats
from netopt_plugins.numerics.elimination import Factor

# A pivot below this share of its diagonal entry is rounding noise.
LEAST_PIVOT_SHARE = 1e-15


@inlined
def reweigh(factor: Factor, link: int, weight: float) -> None:
    """Set one link's weight in W, and mark the factor for the next `refactor`."""
    record = factor.weights[link]
    record.value = weight
    factor.columns[record.first_column].stale = 1


@inlined
def _assemble(factor: Factor, column: int) -> None:
    """Write one column of Bᵀ·W·B into the columns' `work` fields.

    Each row's terms are summed in a register, as adding to memory takes twice as long.
    """
    columns, total = factor.columns, 0.0
    for position in range(columns[column].first_term, columns[column + 1].first_term):
        term = factor.terms[position]
        total = term.carry * total + term.sign * factor.weights[term.link].value
        columns[term.row].work = total


@inlined
def _subtract_earlier_columns(factor: Factor, column: int) -> None:
    columns, rows, values = factor.columns, factor.rows, factor.values
    for position in range(columns[column].first_update, columns[column + 1].first_update):
        update = factor.updates[position]
        multiple = values[update.entry] * columns[update.column].pivot
        for entry in range(update.entry, columns[update.column + 1].first_entry):
            columns[rows[entry]].work -= multiple * values[entry]


@inlined
def refactor(factor: Factor) -> None:
    """Recompute the columns of the factor that changed weights affect."""
    columns, rows = factor.columns, factor.rows
    for column in range(len(columns) - 1):
        own = columns[column]
        if not own.stale:
            continue
        _assemble(factor, column)
        least = LEAST_PIVOT_SHARE * own.work
        _subtract_earlier_columns(factor, column)
        own.pivot = max(own.work, least)
        own.inverse_pivot, own.work, own.stale = 1 / own.pivot, 0.0, 0
        for entry in range(own.first_entry, columns[column + 1].first_entry):
            below = columns[rows[entry]]
            factor.values[entry] = below.work * own.inverse_pivot
            below.work, below.stale = 0.0, 1


@inlined
def solve_in_place(factor: Factor, vector: Floats) -> None:
    """Solve Bᵀ·W·B·x = `vector`, and overwrite the vector with x."""
    columns, rows, values = factor.columns, factor.rows, factor.values
    count = len(columns) - 1
    for column in range(count):
        known = vector[column]
        if known != 0:
            for entry in range(columns[column].first_entry, columns[column + 1].first_entry):
                vector[rows[entry]] -= values[entry] * known
    for column in range(count - 1, -1, -1):
        total = vector[column] * columns[column].inverse_pivot
        for entry in range(columns[column].first_entry, columns[column + 1].first_entry):
            total -= values[entry] * vector[rows[entry]]
        vector[column] = total


@inlined
def _subtract_multiple(target: Floats, multiple: float, source: Floats) -> None:
    for position in range(len(target)):
        target[position] -= multiple * source[position]


@inlined
def solve_columns(factor: Factor, matrix: Floats) -> None:
    """Solve in place for several right-hand sides at once, which are the matrix's columns."""
    columns, rows, values = factor.columns, factor.rows, factor.values
    count = len(columns) - 1
    for column in range(count):
        known = matrix[column]
        size = 0.0
        for position in range(len(known)):
            size += abs(known[position])
        if size != 0:
            for entry in range(columns[column].first_entry, columns[column + 1].first_entry):
                _subtract_multiple(matrix[rows[entry]], values[entry], known)
            for position in range(len(known)):
                known[position] *= columns[column].inverse_pivot
    for column in range(count - 1, -1, -1):
        for entry in range(columns[column].first_entry, columns[column + 1].first_entry):
            _subtract_multiple(matrix[column], values[entry], matrix[rows[entry]])


@inlined
def invert_on_pattern(factor: Factor, diagonal: Floats, entries: Floats, work: Floats) -> None:
    """Compute the inverse matrix's `diagonal`, and its `entries` wherever L has one.

    This is the method of Takahashi, Fagan and Chen (1973). `work` is scratch space.
    """
    columns, rows, values = factor.columns, factor.rows, factor.values
    for column in range(len(columns) - 2, -1, -1):
        first, stop = columns[column].first_entry, columns[column + 1].first_entry
        for entry in range(first, stop):
            entries[entry] = -diagonal[rows[entry]] * values[entry]
        for entry in range(first, stop):
            row = rows[entry]
            for known in range(columns[row].first_entry, columns[row + 1].first_entry):
                work[rows[known]] = entries[known]
            for later in range(entry + 1, stop):
                entries[entry] -= work[rows[later]] * values[later]
                entries[later] -= work[rows[later]] * values[entry]
        diagonal[column] = columns[column].inverse_pivot
        for entry in range(first, stop):
            diagonal[column] -= values[entry] * entries[entry]


@inlined
def across(factor: Factor, diagonal: Floats, entries: Floats, first: int, second: int) -> float:
    """The effective resistance (e₁ − e₂)ᵀ·A⁻¹·(e₁ − e₂) between two neighbouring unknowns.

    `diagonal` and `entries` come from `invert_on_pattern`. The position after the last unknown
    stands for all nodes of fixed head.
    """
    low, high = min(first, second), max(first, second)
    if high == len(factor.columns) - 1:
        return float(diagonal[low]) if low < high else 0.0
    entry = factor.columns[low].first_entry
    while factor.rows[entry] != high:
        entry += np.uint32(1)
    return float(diagonal[low] + diagonal[high] - 2 * entries[entry])

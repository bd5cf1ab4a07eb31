"""The sparse L·D·Lᵀ factorisation of the nodal equations, for one solve or for one in each lane.

Every iteration factors the whole matrix, column by column. Where each product belongs is worked out
once for a network, which makes this several times as fast as `numerics.cholesky`.
"""

from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import by_reference, compiled, inlined
from netopt.plugin import Graph
from netopt_plugins.numerics.cholesky import LEAST_PIVOT_SHARE
from netopt_plugins.numerics.nodal import nodal_factor
from netopt_plugins.numerics.simd.lane_array import LaneArray

Indices: TypeAlias = NDArray[np.uint32]

_ONE = np.uint32(1)


@by_reference
class Pattern(NamedTuple):
    """Where a network's matrix has entries, with the junctions in the order of elimination.

    A column's entries below the diagonal run up to the next column's first. `targets` has, for each
    pair of entries in a column, the later entry from which their product is subtracted. Nodes of
    fixed head keep their own numbers as `positions`, and their links have a spare last entry.
    """

    positions: Indices
    link_entries: Indices
    first_entries: Indices
    rows: Indices
    targets: Indices


class Matrix(NamedTuple):
    """The numbers of a matrix, which `factorise` turns into those of its factor.

    `pivots` must be zero before that, and holds the inverse of D afterwards.
    """

    diagonal: LaneArray
    entries: LaneArray
    pivots: LaneArray


@compiled
def _find_targets(first_entries: Indices, rows: Indices, targets: Indices) -> None:
    count = 0
    for column in range(len(first_entries) - 1):
        stop = first_entries[column + 1]
        for entry in range(first_entries[column], stop):
            target = first_entries[rows[entry]]
            for later in range(entry + _ONE, stop):
                while rows[target] != rows[later]:
                    target += _ONE
                targets[count] = target
                count += 1


@lru_cache(maxsize=2)
def pattern_of(graph: Graph) -> Pattern:
    """The pattern of a graph's nodal equations. All its loadings and device options share it."""
    (factor, positions), count = nodal_factor(graph), graph.junction_count
    positions[count:] = np.arange(count, graph.node_count)
    first_entries, rows = factor.columns["first_entry"].copy(), factor.rows
    lengths = np.diff(first_entries).astype(np.int64)
    targets = np.empty((lengths * (lengths - 1) // 2).sum(), np.uint32)
    _find_targets(first_entries, rows, targets)
    low, high = np.sort([positions[graph.starts], positions[graph.ends]], axis=0)
    places = np.repeat(np.arange(count), lengths) * count + rows
    entries = np.where(high < count, np.searchsorted(places, low * count + high), len(rows))
    return Pattern(positions.astype("u4"), entries.astype("u4"), first_entries, rows, targets)


@inlined
def factorise(pattern: Pattern, matrix: Matrix, vector: LaneArray) -> None:
    """Factor the matrix in place, and carry the right-hand side in `vector` along."""
    first_entries, rows, targets = pattern.first_entries, pattern.rows, pattern.targets
    diagonal, entries, pivots = matrix
    product = np.uint64(0)
    for column in range(np.uint32(len(first_entries) - 1)):
        own, known = diagonal[column], vector[column]
        inverse = pivots[column] = 1 / max(own + pivots[column], LEAST_PIVOT_SHARE * own)
        entry, stop = first_entries[column], first_entries[column + _ONE]
        while entry < stop:
            value = entries[entry]
            multiple = entries[entry] = value * inverse
            pivots[rows[entry]] -= multiple * value
            vector[rows[entry]] -= multiple * known
            later = entry = entry + _ONE
            while later < stop:
                entries[targets[product]] -= multiple * entries[later]
                product, later = product + _ONE, later + _ONE


@inlined
def substitute(pattern: Pattern, matrix: Matrix, vector: LaneArray) -> None:
    """Turn the `vector` that `factorise` has left into the solution, from the last row back."""
    first_entries, rows, entries = pattern.first_entries, pattern.rows, matrix.entries
    count, entry = np.uint64(len(first_entries) - 1), np.uint64(len(rows))
    for done in range(count):
        own = count - done - _ONE
        total, first = vector[own] * matrix.pivots[own], first_entries[own]
        while entry > first:
            entry -= _ONE
            total -= entries[entry] * vector[rows[entry]]
        vector[own] = total

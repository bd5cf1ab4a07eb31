"""Symbolic analysis for the sparse Cholesky factorisation of Bᵀ·W·B, done once per matrix.

W is diagonal and positive, and B has a row per link. B's columns are nodes for the nodal equations,
and loops for the loop equations.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, identity
from scipy.sparse.linalg import splu

from netopt.kernels import Records, by_reference
from netopt.plugin import Floats, Ints

# A column's entries, updates and terms each run up to the next column's first.
_COLUMN = np.dtype(
    [
        ("first_entry", "u4"),
        ("first_update", "u4"),
        ("first_term", "u4"),
        ("stale", "u4"),
        ("pivot", "f8"),
        ("inverse_pivot", "f8"),
        ("work", "f8"),
    ]
)
_UPDATE = np.dtype([("entry", "u4"), ("column", "u4")])
# `carry` is 0 for the first term of an entry, and 1 for the rest.
_TERM = np.dtype([("row", "u4"), ("link", "u4"), ("sign", "f4"), ("carry", "f4")])
_WEIGHT = np.dtype([("value", "f8"), ("first_column", "u8")])


@by_reference
class Factor(NamedTuple):
    """A sparse L·D·Lᵀ factorisation, with L stored by columns, and the tables to recompute it.

    `terms` are what the links add to a column, and `updates` the earlier columns that it needs.
    """

    columns: Records
    rows: NDArray[np.uint32]
    values: Floats
    updates: Records
    terms: Records
    weights: Records


def fill_reducing_order(incidence: csr_array) -> Ints:
    """The columns of B in an order, by minimum degree, that keeps the factor sparse."""
    count = incidence.shape[1]
    if count == 0:
        return np.zeros(0, np.int64)
    pattern = csc_array(abs(incidence).T @ abs(incidence) + identity(count))
    pattern.indices, pattern.indptr = pattern.indices.astype("i4"), pattern.indptr.astype("i4")
    options = {"SymmetricMode": True}
    factors = splu(pattern, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    return np.argsort(factors.perm_c).astype(np.int64)


def _terms(incidence: csr_array) -> tuple[Records, Ints]:
    """The links' contributions to the lower triangle of Bᵀ·W·B, and the sorted column of each."""
    counts = np.diff(incidence.indptr)
    links = np.repeat(np.arange(len(counts)), counts)
    partners = counts[links]
    first = np.repeat(np.arange(len(links)), partners)
    offsets = np.arange(len(first)) - np.repeat(np.cumsum(partners) - partners, partners)
    second = incidence.indptr[links[first]] + offsets
    lower = incidence.indices[first] <= incidence.indices[second]
    order = np.lexsort((incidence.indices[second[lower]], incidence.indices[first[lower]]))
    first, second = first[lower][order], second[lower][order]
    terms = np.zeros(len(first), _TERM)
    terms["row"], terms["link"] = incidence.indices[second], links[first]
    terms["sign"] = incidence.data[first] * incidence.data[second]
    columns = incidence.indices[first]
    terms["carry"][1:] = (np.diff(columns) == 0) & (np.diff(terms["row"]) == 0)
    return terms, columns


def _rows_by_column(term_rows: list[int], first_terms: list[int]) -> list[list[int]]:
    """The pattern of L: a column has its own rows, and those that its children pass on."""
    patterns: list[list[int]] = []
    inherited: list[set[int]] = [set() for _ in first_terms]
    for column in range(len(first_terms) - 1):
        rows = inherited[column].union(term_rows[first_terms[column] : first_terms[column + 1]])
        patterns.append(sorted(rows - {column}))
        if patterns[-1]:
            inherited[patterns[-1][0]].update(patterns[-1])
        inherited[column].clear()
    return patterns


def analyse(incidence: csr_array) -> Factor:
    """An empty factor for this B, whose columns must already be in the order of elimination."""
    link_count, count = incidence.shape
    terms, term_columns = _terms(incidence)
    columns = np.zeros(count + 1, _COLUMN)
    columns["first_term"] = np.searchsorted(term_columns, np.arange(count + 1))
    patterns = _rows_by_column(terms["row"].tolist(), columns["first_term"].tolist())
    lengths = np.array([len(pattern) for pattern in patterns], np.int64)
    rows = np.array([row for pattern in patterns for row in pattern], np.uint32)
    by_row = np.argsort(rows, kind="stable")
    columns["first_entry"][1:] = np.cumsum(lengths)
    columns["first_update"] = np.searchsorted(rows[by_row], np.arange(count + 1))
    columns["stale"] = 1
    updates = np.zeros(len(rows), _UPDATE)
    updates["entry"], updates["column"] = by_row, np.repeat(np.arange(count), lengths)[by_row]
    first_columns = np.full(link_count, count)
    np.minimum.at(first_columns, terms["link"], term_columns)
    weights = np.zeros(link_count, _WEIGHT)
    weights["first_column"] = first_columns
    return Factor(columns, rows, np.zeros(len(rows)), updates, terms, weights)

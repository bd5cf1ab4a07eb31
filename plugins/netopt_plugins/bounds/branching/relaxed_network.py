"""Joins all kept cases into one network for the linear relaxation of `branching`.

Each head-loss curve is cut into pieces, so that a triangle or a box encloses each piece.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from netopt.kernels import Records
from netopt.plugin import Floats, Ints
from netopt_plugins.bounds.branching.convex_hulls import END, PIECE, Shape
from netopt_plugins.bounds.merged_links import MergedNetwork

_PIECES_PER_PUMP = 12


class RelaxedNetwork(NamedTuple):
    """The edges and nodes of all kept cases, numbered one case after another, as arrays.

    `drawn` and `heads` go by node, and `flows` by edge. Each has two rows: the least and the
    greatest value. A source may draw any amount. `owners` has each edge's decided pipe, or -1. The
    edges at junction i are `ends[first_ends[i] : first_ends[i + 1]]`.
    """

    cases: int
    starts: Ints
    finishes: Ints
    owners: Ints
    laws: Records
    curves: Floats
    pieces: Records
    drawn: Floats
    heads: Floats
    flows: Floats
    ends: Records
    first_ends: Ints

    @property
    def greatest_demand(self) -> float:
        return float(self.drawn[1][self.drawn[1] < np.inf].max(initial=1e-6))


def _pieces_one_way(traits: Any, most: float, greatest_drop: float) -> Iterator[tuple[Any, ...]]:
    """Cut one option's head-loss curve into pieces, for flows from 0 to `most` in one direction.

    Each piece is a shape, the least and the greatest flow, and a box's least and greatest loss.
    """
    if traits["throttles"]:
        yield Shape.BOX, 0.0, most, 0.0, max(greatest_drop, 0.0)
    elif traits["lift"]:
        hump = min(traits["rising_from"], most)
        if hump:
            yield Shape.BOX, 0.0, hump, -traits["lift"], greatest_drop
        for low, high in pairwise(np.linspace(hump, most, _PIECES_PER_PUMP + 1).tolist()):
            yield Shape.RISING, low, high, 0.0, 0.0
    else:
        bend = min(traits["convex_from"], most)
        if bend:
            yield Shape.RISING, 0.0, bend, 0.0, 0.0
        if bend < most or not bend:
            yield Shape.CONVEX, bend, most, 0.0, 0.0


def _pieces(case: MergedNetwork, first: int) -> Iterator[tuple[Any, ...]]:
    """The `PIECE` rows of every option of every edge in a case. Edges are numbered from `first`."""
    (k1, k2), greatest_drops = case.weights, case.greatest_drops
    for edge, option in np.argwhere(np.isfinite(case.traits["cost"])).tolist():
        traits, (forwards, backwards) = case.traits[edge, option], greatest_drops[edge]
        names = first + edge, option, case.owners[edge]
        if traits["may_close"]:
            yield *names, Shape.BOX, 1.0, 0.0, 0.0, -backwards, forwards, 0.0, 0.0
        prices = k1 * traits["pipes"], k2 * (traits["lift"] > 0)
        for direction, sign in enumerate((1.0, -1.0)):
            if (most := case.capacities[edge, option, direction]) >= 0:
                for shape, low, high, *losses in _pieces_one_way(
                    traits, most, greatest_drops[edge, direction]
                ):
                    yield *names, shape, sign, low, high, *sorted(sign * x for x in losses), *prices


def _drawn(case: MergedNetwork) -> Floats:
    """The least and the greatest flow that each node may draw, as two rows."""
    slack = np.where(np.arange(len(case.demands)) < case.junctions, case.seepage, np.inf)
    return np.array([case.demands - slack, case.demands + slack])


def join_cases(cases: Sequence[MergedNetwork]) -> RelaxedNetwork:
    """Join the cases' networks into one, with their nodes, edges and curves numbered in turn."""
    nodes = len(cases[0].demands)
    starts = np.concatenate([own.starts + n * nodes for n, own in enumerate(cases)])
    finishes = np.concatenate([own.ends + n * nodes for n, own in enumerate(cases)])
    laws = np.zeros((len(starts), cases[0].laws.shape[1]), cases[0].laws.dtype)
    pieces: list[tuple[Any, ...]] = []
    first = rows = 0
    for own in cases:
        part = laws[first : first + len(own.starts)]
        part[:] = own.laws
        part["curve_start"] += rows
        part["curve_stop"] += rows
        pieces += _pieces(own, first)
        first, rows = first + len(own.starts), rows + len(own.curves)
    drawn, at = np.hstack(list(map(_drawn, cases))), np.concatenate([starts, finishes])
    order = np.argsort(at, kind="stable")
    order = order[np.isfinite(drawn[0, at[order]])]
    ends = np.zeros(len(order), END)
    ends["edge"], ends["sign"] = order % len(starts), np.where(order < len(starts), -1.0, 1.0)
    most = np.maximum(np.concatenate([own.capacities.max(axis=1) for own in cases]), 0)
    return RelaxedNetwork(
        len(cases),
        starts,
        finishes,
        np.concatenate([own.owners for own in cases]),
        laws,
        np.concatenate([own.curves for own in cases]),
        np.array(pieces, PIECE),
        drawn,
        np.hstack([[own.lowest, own.highest] for own in cases]),
        np.array([-most[:, 1], most[:, 0]]),
        ends,
        np.searchsorted(at[order], np.arange(drawn.shape[1] + 1)),
    )

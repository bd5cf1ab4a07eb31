"""Positions the nodes on a map: at the file's coordinates, or else by a graph layout."""

import numpy as np
from scipy.sparse import csc_array, csr_array, diags
from scipy.sparse.csgraph import shortest_path
from scipy.sparse.linalg import splu

from netopt.arrays import Floats
from netopt.model import Network, Pipe
from netopt.model.converters import Point

_PIVOTS = 40


def _lengths(network: Network) -> csr_array:
    """The distance between neighbours, evened out so that no link is lost or dominates."""
    index = {node.id: i for i, node in enumerate(network.nodes)}
    typical = float(np.median([pipe.length for pipe in network.pipes] or [1.0]))
    lengths = {}
    for link in network.links:
        length = min(max(link.length / typical, 0.4), 3.0) if isinstance(link, Pipe) else 0.5
        ends = index[link.start], index[link.end]
        lengths[ends] = lengths[ends[::-1]] = length
    rows, columns = np.array(list(lengths), np.int32).T
    return csr_array((list(lengths.values()), (rows, columns)), shape=(len(index),) * 2)


def _by_distances(lengths: csr_array) -> Floats:
    """Lay out the nodes by pivot MDS (Brandes and Pich 2006), in about linear time."""
    count = lengths.shape[0]
    rows, nearest, pivot = [], np.full(count, np.inf), 0
    for _ in range(min(_PIVOTS, count)):
        distances = shortest_path(lengths, "D", indices=pivot)
        rows.append(
            np.where(np.isinf(distances), 1.5 * distances[distances < np.inf].max(), distances)
        )
        nearest = np.minimum(nearest, distances)
        pivot = int(nearest.argmax())
    squares = np.array(rows).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    places = axes[:, :2] * np.sqrt(sizes[:2])
    # Leaves on the same node are equally far from every pivot, and would fall on one spot.
    return np.asarray(places + _scatter(count) * np.ptp(places) * 0.12 / np.sqrt(count))


def _scatter(count: int) -> Floats:
    """Unit vectors in well-spread directions, to separate points that coincide."""
    turns = 2.4 * np.arange(count)
    return np.column_stack([np.cos(turns), np.sin(turns)])


def _between_neighbours(lengths: csr_array, places: Floats) -> Floats:
    """Fill in the places that are NaN, each at the mean of its neighbours."""
    missing, joined = np.isnan(places[:, 0]), csr_array((lengths > 0).astype(float))
    known = places[~missing]
    balance = csr_array(diags(joined.sum(axis=1) + 1e-9) - joined)[missing][:, missing]
    pulls = joined[missing][:, ~missing] @ known + 1e-9 * known.mean(axis=0)
    nudges = _scatter(len(pulls)) * 0.02 * np.ptp(known, axis=0).max()
    places[missing] = splu(csc_array(balance)).solve(pulls) + nudges
    return places


def positions_of(network: Network) -> tuple[dict[str, Point], bool]:
    """Each node's position, and whether the positions are the file's own coordinates."""
    ids = [node.id for node in network.nodes]
    places = np.array([network.coordinates.get(name, (np.nan, np.nan)) for name in ids], float)
    distinct = len(set(network.coordinates.values()))
    has_coordinates = distinct >= max(2, len(ids) / 3)
    if not has_coordinates:
        places = _by_distances(_lengths(network))
    elif np.isnan(places).any():
        places = _between_neighbours(_lengths(network), places)
    return dict(zip(ids, map(tuple, places.tolist()), strict=True)), has_coordinates

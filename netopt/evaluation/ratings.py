"""Turns the pressure ratings of the sizes that a design lays into limits at nodes.

Each node at the end of a pipe that may be laid with a rating has one more row in the table of
limits, of the kind `MAX_PRESSURE`. The table holds the highest bound that any design can give it.
A design lowers that to the least rating among the pipes that it lays there.
"""

import numpy as np

from netopt.arrays import Floats, Ints
from netopt.evaluation.designs.space import Design, Space
from netopt.hydraulics.graph import Graph

# In metres. It stands for no rating, since a bound must be finite.
_UNLIMITED = 1e4


class Ratings:
    """The `nodes` at which a rating may apply, and the heads that are allowed there."""

    def __init__(self, space: Space, graph: Graph) -> None:
        self._table = np.minimum(space.ratings, _UNLIMITED)
        is_offered = np.arange(space.ratings.shape[1]) < space.counts[:, None]
        self._highest = np.where(is_offered, self._table, 0).max(axis=1, initial=0)
        _, owners, links, _ = space.members
        ends, owners = np.concatenate([graph.starts[links], graph.ends[links]]), np.tile(owners, 2)
        may_be_rated = np.isfinite(space.ratings[owners]).any(axis=1)
        self.nodes: Ints
        self.nodes, self._places = np.unique(ends[may_be_rated], return_inverse=True)
        self._owners, self._ground = owners[may_be_rated], graph.elevations[self.nodes]

    def heads(self, design: Design | None) -> Floats:
        """The greatest head at each of the `nodes` for this design or, without one, for any."""
        owners, allowed = self._owners, np.full(len(self.nodes), _UNLIMITED)
        rated = self._highest[owners] if design is None else self._table[owners, design[owners]]
        np.minimum.at(allowed, self._places, rated)
        return np.asarray(self._ground + allowed)

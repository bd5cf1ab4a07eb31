"""The space of designs: one option for each open pipe."""

from typing import NamedTuple, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from netopt.arrays import Floats, Ints
from netopt.designs.cost_curves import CostCurves, cheapest_options
from netopt.designs.options import Option
from netopt.errors import PluginError
from netopt.hydraulics.compiling import compiled
from netopt.hydraulics.system import Pipework

Design: TypeAlias = Ints


class Members(NamedTuple):
    """Every open pipe: its id, the entry of a design that decides it, its link, its twin or -1."""

    pipes: tuple[str, ...]
    owners: Ints
    links: Ints
    twins: Ints


@frozen(eq=False)
class Space:
    """The choices of a problem. A design is an array with one option index per open pipe.

    Open pipe i is link `links[i]`, and its twin is `twins[i]` or -1. Its `counts[i]` options go
    from the least capacity to the most. `costs[i, j]` is an option's weighted capital cost, and
    `diameters[i, j]` that of one pipe of roughness `roughness[i]` with the same capacity: for a
    plain catalog, the size itself. Both tables are padded with infinity.

    Pipes that are decided `together` count as one open pipe: that which loses as much as they do in
    series. It goes by the id and the link of the longest, and `members` has them all.
    """

    pipes: tuple[str, ...]
    options: tuple[tuple[Option, ...], ...]
    _links: Ints
    _twins: Ints
    members: Members
    counts: Ints
    costs: Floats
    diameters: Floats
    roughness: Floats
    _cost_curves: CostCurves
    _option_pipework: (
        Floats  # by member and option: diameter and roughness of the pipe, then of its twin
    )
    _unchanged: Floats  # the network's own diameters and roughness, as two rows
    _as_built: Ints
    _refusal: str = ""  # why the strategy that has this may not read `links` or `twins`

    @property
    def links(self) -> Ints:
        return self._unless_refused(self._links)

    @property
    def twins(self) -> Ints:
        return self._unless_refused(self._twins)

    def _unless_refused(self, links: Ints) -> Ints:
        if self._refusal:
            raise PluginError(self._refusal)
        return links

    def totals(self, by_link: Floats) -> Floats:
        """For each open pipe, the sum of these values over its links."""
        return np.bincount(self.members.owners, by_link[self.members.links], len(self)).astype(
            float
        )

    def __len__(self) -> int:
        return len(self.pipes)

    @property
    def smallest(self) -> Design:
        return np.zeros(len(self), np.int64)

    @property
    def largest(self) -> Design:
        return self.counts - 1

    @property
    def cheapest(self) -> Design:
        """The smallest, except where a pipe may be kept: replacing it by less costs more."""
        return cheapest_options(self.costs)

    @property
    def as_built(self) -> Design:
        """The design nearest to the network's own pipes: they are kept, or get the next size up."""
        return self._as_built.copy()

    def capital(self, design: Design) -> float:
        """The weighted capital cost of a design, which takes no solve."""
        return float(self.costs[np.arange(len(self)), design].sum())

    def continuous_costs(self, diameters: Floats) -> tuple[Floats, Floats]:
        """Each pipe's cost at any diameter in its range, and the cost's derivative."""
        return self._cost_curves.at(diameters)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """Continuous diameters go from the cheapest, hair-thin if omitted, to the largest."""
        return self._cost_curves.bounds

    def diameters_of(self, design: Design) -> Floats:
        return self.diameters[np.arange(len(self)), design]

    def bracket(self, diameters: Floats) -> tuple[Design, Design]:
        """The options just below and just above each diameter: the same one where it fits."""
        omitted = (self.diameters_of(self.cheapest) == 0) & (diameters < self.bounds[0] * 1.000001)
        column = np.where(omitted, 0.0, diameters)[:, None]
        below = (self.diameters <= column * (1 + 1e-6)).sum(axis=1) - 1
        above = (self.diameters < column * (1 - 1e-6)).sum(axis=1)
        above = np.minimum(above, self.largest)
        return np.clip(below, 0, above), above

    def pipework(self, design: Design) -> Pipework:
        return self.lay(self.checked(design))[0]

    def continuous_pipework(self, diameters: Floats) -> Pipework:
        """The pipework in which each open pipe is a single one of any diameter."""
        table = self._unchanged.copy()
        owners = self.members.owners
        table[:, self.members.links] = (
            np.broadcast_to(diameters, len(self))[owners],
            self.roughness[owners],
        )
        return Pipework(table[0], table[1])

    def checked(self, design: ArrayLike) -> Design:
        """A copy of the design, once it is known to have the right form."""
        copy = np.array(design)
        if copy.shape != self.counts.shape or (copy.dtype.kind not in "iu" and copy.size):
            raise PluginError(f"a design must be {len(self)} whole numbers, one per decided pipe")
        return copy.astype(np.int64, copy=False)

    def lay(self, design: Design) -> tuple[Pipework, float]:
        """The pipework and the capital cost of a checked design."""
        table = self._unchanged.copy()
        _, owners, links, twins = self.members
        capital = _write_pipework(
            design, owners, links, twins, self.counts, self._option_pipework, self.costs, table
        )
        if capital < 0:
            i = int(np.argmax((design < 0) | (design >= self.counts)))
            cause = f"pipe {self.pipes[i]} has options 0 to {self.counts[i] - 1}, not {design[i]}"
            raise PluginError(cause)
        return Pipework(table[0], table[1]), capital


@compiled
def _write_pipework(
    design: Ints,
    owners: Ints,
    links: Ints,
    twins: Ints,
    counts: Ints,
    option_pipework: Floats,
    costs: Floats,
    out: Floats,
) -> float:
    """Write a design's diameters and roughness into `out` and give its cost, or -1 if an index is out of range."""
    capital = 0.0
    for i in range(len(design)):
        if design[i] < 0 or design[i] >= counts[i]:
            return -1.0
        capital += costs[i, design[i]]
    for m in range(len(owners)):
        j = design[owners[m]]
        out[0, links[m]], out[1, links[m]] = option_pipework[m, j, 0], option_pipework[m, j, 1]
        if twins[m] >= 0:
            out[0, twins[m]], out[1, twins[m]] = option_pipework[m, j, 2], option_pipework[m, j, 3]
    return capital

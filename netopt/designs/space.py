"""The space of designs: one option for each open pipe."""

from typing import TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from netopt.arrays import Floats, Ints, read_only
from netopt.designs.cost_curves import CostCurves, cheapest_options
from netopt.designs.options import Option, equivalent_diameter, options_of, reference_roughness
from netopt.errors import PluginError
from netopt.hydraulics.compiling import compiled
from netopt.hydraulics.system import Pipework
from netopt.model import Problem
from netopt.model.decisions import Action

Design: TypeAlias = Ints


@frozen(eq=False)
class Space:
    """The choices of a problem. A design is an array with one option index per open pipe.

    Open pipe i is link `links[i]`, and its twin is `twins[i]` or -1. Its `counts[i]` options go
    from the least capacity to the most. `costs[i, j]` is an option's weighted capital cost, and
    `diameters[i, j]` that of one pipe of roughness `roughness[i]` with the same capacity: for a
    plain catalog, the size itself. Both tables are padded with infinity.
    """

    pipes: tuple[str, ...]
    options: tuple[tuple[Option, ...], ...]
    links: Ints
    twins: Ints
    counts: Ints
    costs: Floats
    diameters: Floats
    roughness: Floats
    _cost_curves: CostCurves
    _bores: Floats  # by pipe and option: diameter and roughness of the pipe, then of its twin
    _unchanged: Floats  # the network's own diameters and roughness, as two rows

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
        own = self._unchanged[0, self.links, None]
        kept = [
            next((j for j, o in enumerate(row) if o.action == "keep"), -1) for row in self.options
        ]
        nearest = np.minimum((self.diameters < own * (1 - 1e-6)).sum(axis=1), self.largest)
        return np.where(np.array(kept) >= 0, kept, nearest).astype(np.int64)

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
        table[:, self.links] = diameters, self.roughness
        return Pipework(table[0], table[1])

    def checked(self, design: ArrayLike) -> Design:
        """A copy of the design, once it is known to have the right form."""
        copy = np.array(design)
        if copy.shape != self.counts.shape or (copy.dtype.kind not in "iu" and copy.size):
            raise PluginError(f"a design must be {len(self)} whole numbers, one per open pipe")
        return copy.astype(np.int64, copy=False)

    def lay(self, design: Design) -> tuple[Pipework, float]:
        """The pipework and the capital cost of a checked design."""
        table = self._unchanged.copy()
        capital = _lay(design, self.links, self.twins, self.counts, self._bores, self.costs, table)
        if capital < 0:
            i = int(np.argmax((design < 0) | (design >= self.counts)))
            cause = f"pipe {self.pipes[i]} has options 0 to {self.counts[i] - 1}, not {design[i]}"
            raise PluginError(cause)
        return Pipework(table[0], table[1]), capital


@compiled
def _lay(
    design: Ints, links: Ints, twins: Ints, counts: Ints, bores: Floats, costs: Floats, out: Floats
) -> float:
    """Write a design's bores into `out` and give its cost, or -1 if an index is out of range."""
    capital = 0.0
    for i in range(len(design)):
        j = design[i]
        if j < 0 or j >= counts[i]:
            return -1.0
        capital += costs[i, j]
        out[0, links[i]], out[1, links[i]] = bores[i, j, 0], bores[i, j, 1]
        if twins[i] >= 0:
            out[0, twins[i]], out[1, twins[i]] = bores[i, j, 2], bores[i, j, 3]
    return capital


def pipes_offered(problem: Problem, action: Action) -> list[str]:
    return [pipe for d in problem.decisions if action in d.actions for pipe in d.pipes]


def build_space(problem: Problem, unchanged: Pipework) -> Space:
    network = problem.network
    position = {pipe.id: k for k, pipe in enumerate(network.pipes)}
    duplicated = pipes_offered(problem, "duplicate")
    twin_of = {pipe: k for k, pipe in enumerate(duplicated, start=len(network.links))}
    decided = [(network.pipes[position[name]], d) for d in problem.decisions for name in d.pipes]
    roughness = [reference_roughness(pipe, decision) for pipe, decision in decided]
    ranked = [
        sorted(
            ((equivalent_diameter(network.loss_law, o.pipe, o.twin, wall), o) for o in options),
            key=lambda entry: (entry[0], entry[1].price),
        )
        for options, wall in zip((options_of(*pair) for pair in decided), roughness, strict=True)
    ]
    shape = (len(ranked), max(map(len, ranked), default=1))
    costs, diameters, bores = np.full(shape, np.inf), np.full(shape, np.inf), np.zeros((*shape, 4))
    for i, row in enumerate(ranked):
        diameters[i, : len(row)] = [diameter for diameter, _ in row]
        costs[i, : len(row)] = [problem.objective.capital * option.price for _, option in row]
        bores[i, : len(row)] = [(*option.pipe, *option.twin) for _, option in row]
    return Space(
        pipes=tuple(pipe.id for pipe, _ in decided),
        options=tuple(tuple(option for _, option in row) for row in ranked),
        links=read_only(np.array([position[pipe.id] for pipe, _ in decided], np.int64)),
        twins=read_only(np.array([twin_of.get(pipe.id, -1) for pipe, _ in decided], np.int64)),
        counts=read_only(np.array([len(row) for row in ranked], np.int64)),
        costs=read_only(costs),
        diameters=read_only(diameters),
        roughness=read_only(np.array(roughness, float)),
        cost_curves=CostCurves(diameters, costs),
        bores=bores,
        unchanged=np.array(unchanged),
    )

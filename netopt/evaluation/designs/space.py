"""The design space: tables of every decided pipe's options, and conversions of designs."""

from typing import NamedTuple, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from netopt.arrays import Floats, Ints
from netopt.errors import PluginError
from netopt.evaluation.designs.cost_curves import CostCurves, cheapest_options
from netopt.evaluation.designs.laying import write_many, write_pipework
from netopt.evaluation.designs.options import Option
from netopt.evaluation.designs.stopped_leaks import StoppedLeaks, stop_leaks
from netopt.hydraulics.system import Pipework
from netopt.model import DeviceDecision
from netopt.model.phases import MOST_PHASES

Design: TypeAlias = Ints

# An optimizer may stop this share above the diameter that stands for an omitted pipe.
_OMITTED_TOLERANCE = 1e-3


class Members(NamedTuple):
    """Every single pipe that a decision names, including each of those decided together.

    Attributes
    ----------
    pipes
        The id of each pipe.
    owners
        The entry of a design that decides it.
    links
        Its link index.
    twins
        The link index of its duplicate, or -1.
    """

    pipes: tuple[str, ...]
    owners: Ints
    links: Ints
    twins: Ints


class Timing(NamedTuple):
    """How the options of a space with phases stand for those of the `space` without them.

    By entry and option, `plain` is the option there, and `built_in` the phase. `waiting` is the
    option that each entry has there until then.
    """

    space: "Space"
    plain: Ints
    built_in: Ints
    waiting: Ints

    def at_once(self, design: Design) -> Design:
        """The design with phases that builds all of this plain one in the first."""
        return np.asarray(((self.plain == design[:, None]) & (self.built_in == 0)).argmax(axis=1))


@frozen(eq=False)
class Space:
    """The design space: the options of every decided pipe, as tables.

    A design is an integer array of shape (P,), with one option index for each of the P decided
    pipes. A pipe's options go from the least capacity to the most. K is the largest number of
    options of any pipe. Do not write to the arrays.

    Pipes that are decided `together` count as one decided pipe, which loses as much head as they do
    in series. It has the id and the link of the longest.

    A problem's `devices` add entries after those of the pipes, to a design and to `pipes`,
    `options`, `counts` and `costs`. All that concerns diameters or links covers the pipes alone.

    With `phases`, a work is an option once for each year, the latest first. Its cost is discounted,
    and its pipework is that of the last phase.

    Attributes
    ----------
    pipes
        The ids of the decided pipes, in the order of a design's entries.
    options
        `options[i][j]` is option j of decided pipe i.
    members
        Every single pipe, also within groups: `pipes` (ids), `owners` (the entry of a design that
        decides each), `links` and `twins`.
    counts
        The number of options of each decided pipe. Shape (P,).
    costs
        Each option's price times the objective's `capital`. Shape (P, K), padded with infinity. A
        row need not rise, because to keep a pipe is free.
    diameters
        Each option's equivalent diameter (m): that of one pipe of roughness `roughness[i]` with the
        same capacity. For a plain catalog it is the size itself, and it is 0 for an omitted pipe.
        Shape (P, K), padded with infinity.
    roughness
        The roughness for which `diameters` are given, in the loss law's unit. Shape (P,).
    ratings
        Each option's pressure rating (m). Shape (P, K). It is infinite where there is none.
    devices
        The decisions on devices, in the order of their entries.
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
    ratings: Floats
    _cost_curves: CostCurves
    _option_pipework: (
        Floats  # by member and option: diameter and roughness of the pipe, then of its twin
    )
    _unchanged: Floats  # the network's own diameters and roughness, as two rows
    _as_built: Ints
    devices: tuple[DeviceDecision, ...] = ()
    _leaks: StoppedLeaks | None = None
    _timing: Timing | None = None
    _refusal: str = ""  # why the strategy that has this may not read `links` or `twins`

    @property
    def links(self) -> Ints:
        """The link index of each decided pipe. Shape (P,)."""
        return self._unless_refused(self._links)

    @property
    def twins(self) -> Ints:
        """The link index of each decided pipe's duplicate, or -1 if it has none. Shape (P,)."""
        return self._unless_refused(self._twins)

    def _unless_refused(self, links: Ints) -> Ints:
        if self._refusal:
            raise PluginError(self._refusal)
        return links

    def totals(self, by_link: Floats) -> Floats:
        """Sum a value over the links of each decided pipe, without its duplicates.

        Parameters
        ----------
        by_link
            A value for each link. Shape (L,).

        Returns
        -------
        Floats
            The sums. Shape (P,).
        """
        return np.bincount(self.members.owners, by_link[self.members.links], len(self)).astype(
            float
        )

    def __len__(self) -> int:
        return len(self.pipes)

    @property
    def smallest(self) -> Design:
        """The design in which every pipe has its option of least capacity."""
        return np.zeros(len(self), np.int64)

    @property
    def largest(self) -> Design:
        """The design in which every pipe has its option of most capacity."""
        return self.counts - 1

    @property
    def cheapest(self) -> Design:
        """The design of least capital cost. It differs from `smallest` where a pipe may be kept."""
        return cheapest_options(self.costs)

    @property
    def as_built(self) -> Design:
        """The design nearest to the network's own pipes: they are kept, or get the next size up."""
        return self._as_built.copy()

    def in_phase(self, position: int) -> Ints:
        """Give what each option has built by one phase, as an option of `Problem.in_phase`.

        Parameters
        ----------
        position
            The index of the phase.

        Returns
        -------
        Ints
            Shape (P, K). Without phases, each option is itself.
        """
        if (timing := self._timing) is None:
            return np.broadcast_to(np.arange(self.costs.shape[1]), self.costs.shape)
        return np.where(timing.built_in <= position, timing.plain, timing.waiting[:, None])

    def capital(self, design: Design) -> float:
        """Return the capital cost of a design. This needs no solve.

        Parameters
        ----------
        design
            An option index for each decided pipe. Shape (P,).

        Returns
        -------
        float
            The price of the pipes times the objective's `capital`.
        """
        return float(self.costs[np.arange(len(self)), design].sum())

    def continuous_costs(self, diameters: Floats) -> tuple[Floats, Floats]:
        """Interpolate each pipe's capital cost at any diameter.

        Parameters
        ----------
        diameters
            A diameter (m) for each decided pipe, which is clipped to `bounds`. Shape (P,).

        Returns
        -------
        tuple[Floats, Floats]
            Each pipe's cost, and its derivative by the diameter. Both have shape (P,).
        """
        return self._cost_curves.at(diameters)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the greatest continuous diameter (m): two arrays of shape (P,).

        They are those of the cheapest and of the largest option. An omitted pipe counts as a very
        thin one.
        """
        return self._cost_curves.bounds

    def diameters_of(self, design: Design) -> Floats:
        """Return the equivalent diameters of a design's options.

        Parameters
        ----------
        design
            An option index for each decided pipe. Shape (P,).

        Returns
        -------
        Floats
            The diameters (m), from the table `diameters`. Shape (P,).
        """
        return self.diameters[np.arange(len(self)), design]

    def bracket(self, diameters: Floats) -> tuple[Design, Design]:
        """Find the options just below and just above each continuous diameter.

        Parameters
        ----------
        diameters
            A diameter (m) for each decided pipe. Shape (P,).

        Returns
        -------
        tuple[Design, Design]
            The diameters rounded down, and rounded up. The two agree where a diameter is that of an
            option, or is outside the pipe's range.
        """
        is_least = diameters < self.bounds[0] * (1 + _OMITTED_TOLERANCE)
        omitted = is_least & (self.diameters_of(self.cheapest) == 0)
        column = np.where(omitted, 0.0, diameters)[:, None]
        below = (self.diameters <= column * (1 + 1e-6)).sum(axis=1) - 1
        above = (self.diameters < column * (1 - 1e-6)).sum(axis=1)
        above = np.minimum(above, self.largest)
        return np.clip(below, 0, above), above

    def pipework(self, design: Design) -> Pipework:
        """Return the diameter and roughness that a design gives every link.

        Parameters
        ----------
        design
            An option index for each decided pipe. Shape (P,).

        Returns
        -------
        Pipework
            The arrays for a solver.

        Raises
        ------
        PluginError
            If the design has the wrong shape, or an index is out of range.
        """
        return self.lay(self.checked(design))[0]

    def continuous_pipework(self, diameters: Floats) -> Pipework:
        """Return the pipework in which each decided pipe is one pipe of any diameter.

        Parameters
        ----------
        diameters
            A diameter (m) for each decided pipe. Shape (P,).

        Returns
        -------
        Pipework
            The arrays for a solver. The decided pipes have the space's `roughness`, and those that
            may be kept still leak.
        """
        table = self._unchanged.copy()
        owners = self.members.owners
        table[:, self.members.links] = (
            np.broadcast_to(diameters, len(self))[owners],
            self.roughness[owners],
        )
        if self._leaks:
            stop_leaks(*self._leaks, self._as_built[None], table[:1], table[1:])
        return Pipework(table[0], table[1])

    def checked(self, design: ArrayLike) -> Design:
        """Return a copy of the design, or raise if it is not one whole number for each pipe."""
        copy = np.array(design)
        if copy.shape != self.counts.shape or (copy.dtype.kind not in "iu" and copy.size):
            raise PluginError(f"a design must be {len(self)} whole numbers, one per decided pipe")
        return copy.astype(np.int64, copy=False)

    def name_of(self, entry: int) -> str:
        """Return the name of an entry of a design, such as "pipe 7" or "pump P1"."""
        is_pipe = entry < len(self) - len(self.devices)
        return f"pipe {self.pipes[entry]}" if is_pipe else self.pipes[entry]

    def lay(self, design: Design) -> tuple[Pipework, float]:
        """Return the pipework and the capital cost of a design that has passed `checked`."""
        table = self._unchanged.copy()
        _, owners, links, twins = self.members
        capital = write_pipework(
            design, owners, links, twins, self.counts, self._option_pipework, self.costs, table
        )
        if capital < 0:
            i = int(np.argmax((design < 0) | (design >= self.counts)))
            cause = f"{self.name_of(i)} has options 0 to {self.counts[i] - 1}, not {design[i]}"
            raise PluginError(cause)
        if self._leaks:
            stop_leaks(*self._leaks, design[None], table[:1], table[1:])
        return Pipework(table[0], table[1]), capital


def lay_many(space: Space, designs: Ints) -> tuple[Pipework, Floats]:
    """As `Space.lay` for each row of the designs, which must have passed `checked`."""
    tables, capital = np.repeat(space._unchanged[:, None], len(designs), 1), np.empty(len(designs))
    _, owners, links, twins = space.members
    options = space.counts, space._option_pipework, space.costs
    write_many(designs, owners, links, twins, *options, tables, capital)
    for design in designs[capital < 0]:
        space.lay(design)  # raises the error that names the index
    if space._leaks:
        stop_leaks(*space._leaks, designs, tables[0], tables[1])
    return Pipework(tables[0], tables[1]), capital


def plain_design(space: Space, design: Design, position: int = MOST_PHASES) -> Design:
    """A design as one without phases, with the works up to this phase. By default, with all."""
    if (timing := space._timing) is None:
        return design
    own = np.arange(len(design)), design
    return np.where(timing.built_in[own] <= position, timing.plain[own], timing.waiting)

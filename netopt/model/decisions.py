"""Decisions and catalogs: what may be done to which pipes, and at what price."""

from collections import Counter
from collections.abc import Iterable
from typing import Literal, TypeAlias

from attrs import evolve, field, frozen

from netopt.model.converters import as_names

Action: TypeAlias = Literal["new", "omit", "keep", "replace", "duplicate", "reline", "repair"]
Together: TypeAlias = Literal["all", "by-tag", "by-run"]
SIZED_ACTIONS: tuple[Action, ...] = ("new", "replace", "duplicate")
SPLIT_ACTIONS: tuple[Action, ...] = ("new", "replace")
LEAKING_ACTIONS: tuple[Action, ...] = ("keep", "duplicate")


@frozen
class Size:
    """One pipe size of a catalog, with its price.

    Attributes
    ----------
    diameter
        The inside diameter (m).
    cost
        The price per metre.
    roughness
        The roughness, in the loss law's unit. Without one, a pipe keeps its own.
    label
        The trade name, which tells apart two products of one diameter.
    carbon
        The embodied carbon per metre, for the measure `carbon`.
    max_pressure
        Its pressure rating (m), which must hold at both ends of a pipe that is laid in this size.
    """

    diameter: float
    cost: float
    roughness: float | None = None
    label: str = field(default="", kw_only=True, eq=False)
    carbon: float | None = field(default=None, kw_only=True)
    max_pressure: float | None = field(default=None, kw_only=True)


def _by_diameter(sizes: Iterable[Size]) -> tuple[Size, ...]:
    """Sort sizes by diameter. Unlabelled sizes of one diameter are labelled by their roughness."""
    ordered = sorted(sizes, key=lambda size: size.diameter)
    counts = Counter(size.diameter for size in ordered)
    return tuple(
        evolve(size, label=f"roughness {size.roughness:g}")
        if counts[size.diameter] > 1 and size.roughness and not size.label
        else size
        for size in ordered
    )


@frozen
class Catalog:
    """The pipe sizes on offer, with their prices.

    Attributes
    ----------
    sizes
        The sizes. They are sorted, the smallest first.
    name
        The catalog's name, for messages and reports.
    reading
        For a catalog from a price list, a text that says how the list was read.

    Examples
    --------
    >>> from netopt.model import Catalog, Size
    >>> catalog = Catalog([Size(0.2, cost=55), Size(0.1, cost=28)])
    >>> [size.diameter for size in catalog.sizes]
    [0.1, 0.2]
    >>> Catalog.from_cost_law([0.25], coefficient=1000, exponent=1.5).sizes[0].cost
    125.0
    """

    sizes: tuple[Size, ...] = field(converter=_by_diameter)
    name: str = "catalog"
    reading: str = field(default="", kw_only=True, eq=False)

    @classmethod
    def from_cost_law(
        cls, diameters: Iterable[float], coefficient: float, exponent: float, name: str = "catalog"
    ) -> "Catalog":
        """Make a catalog whose price per metre is coefficient · diameter^exponent.

        This is equation (15) of Grósz (1978).

        Parameters
        ----------
        diameters
            The inside diameters (m).
        coefficient
            The price per metre of a pipe of diameter 1 m.
        exponent
            The power of the diameter.
        name
            The catalog's name.

        Returns
        -------
        Catalog
            A catalog with one size for each diameter.
        """
        return cls([Size(d, coefficient * abs(d) ** exponent) for d in diameters], name)


@frozen
class Relining:
    """The price and the effect of relining a pipe. The pipe keeps its diameter.

    Attributes
    ----------
    cost
        The price per metre.
    roughness
        The roughness after relining, in the loss law's unit.
    """

    cost: float
    roughness: float


@frozen
class Repair:
    """The price of stopping a pipe's leaks. The pipe keeps its diameter and its roughness.

    Attributes
    ----------
    cost
        The price per metre.
    """

    cost: float


@frozen
class Decision:
    """A set of pipes, and what may be done to each of them.

    Attributes
    ----------
    pipes
        The ids of the pipes. `Network.select` finds ids by tag, pattern or diameter.
    catalog
        The sizes for the actions `"new"`, `"replace"` and `"duplicate"`.
    actions
        Each pipe takes one of these: `"new"` (lay it in a catalog size), `"omit"` (do not build
        it), `"keep"`, `"replace"`, `"duplicate"` (lay a parallel pipe), `"reline"` or
        `"repair"`. All but `"keep"` and `"duplicate"` stop the pipe's leaks.
    reline
        The price and roughness for the action `"reline"`.
    repair
        The price for the action `"repair"`.
    never_smaller
        Whether a replacement must be at least as wide as the pipe that it replaces.
    cost_per_pipe
        A fixed price that is added for each pipe that is neither kept nor omitted.
    cost_per_length
        The price of laying a metre of pipe, which is added to that of each size.
    together
        Which pipes share one action and size: `"all"`, those of each tag (`"by-tag"`), or those
        joined end to end where no third link meets them (`"by-run"`). By default, none.
    split
        Whether a pipe that is new or replaced may be laid in two sizes, one after the other.
    min_segment
        The shortest length (m) of one size in a split pipe.

    Examples
    --------
    >>> from netopt.model import Catalog, Decision, Size
    >>> catalog = Catalog([Size(0.1, cost=28), Size(0.2, cost=55)])
    >>> Decision(["1", "2"], catalog).actions
    ('new',)
    >>> renewal = Decision(["3"], catalog, ["keep", "replace"], never_smaller=True)
    """

    pipes: tuple[str, ...] = field(converter=as_names)
    catalog: Catalog | None = None
    actions: tuple[Action, ...] = field(default=("new",), converter=as_names)
    reline: Relining | None = None
    never_smaller: bool = field(default=False, kw_only=True)
    cost_per_pipe: float = field(default=0.0, kw_only=True)
    cost_per_length: float = field(default=0.0, kw_only=True)
    together: Together | None = field(default=None, kw_only=True)
    repair: Repair | None = field(default=None, kw_only=True, repr=False)
    split: bool = field(default=False, kw_only=True, repr=False)
    min_segment: float = field(default=0.0, kw_only=True, repr=False)

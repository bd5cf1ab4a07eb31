"""What may be done to which pipes, and at what price."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

from attrs import field, frozen

from netopt.model.converters import as_names

Action: TypeAlias = Literal["new", "omit", "keep", "replace", "duplicate", "reline"]
Together: TypeAlias = Literal["all", "by-tag", "by-run"]
SIZED_ACTIONS: tuple[Action, ...] = ("new", "replace", "duplicate")


@frozen
class Size:
    """A diameter (m) and its cost per metre. Without a roughness, a pipe keeps its own."""

    diameter: float
    cost: float
    roughness: float | None = None


def _by_diameter(sizes: Iterable[Size]) -> tuple[Size, ...]:
    return tuple(sorted(sizes, key=lambda size: size.diameter))


@frozen
class Catalog:
    """The sizes on offer, smallest first."""

    sizes: tuple[Size, ...] = field(converter=_by_diameter)
    name: str = "catalog"

    @classmethod
    def from_cost_law(
        cls, diameters: Iterable[float], coefficient: float, exponent: float, name: str = "catalog"
    ) -> "Catalog":
        """The paper's prices (15): cost per metre = coefficient · diameter^exponent."""
        return cls([Size(d, coefficient * abs(d) ** exponent) for d in diameters], name)


@frozen
class Relining:
    """The cost per metre of relining a pipe, and the roughness that it gives."""

    cost: float
    roughness: float


@frozen
class Decision:
    """Pipes that each take one of the actions: `new` unless others are named.

    With `never_smaller`, a replacement is at least as wide as its pipe. `cost_per_pipe` is added
    for each pipe that is neither kept nor omitted. `together` gives one action and size to "all",
    to each tag ("by-tag"), or to pipes joined end to end where no third link meets them ("by-run").
    """

    pipes: tuple[str, ...] = field(converter=as_names)
    catalog: Catalog | None = None
    actions: tuple[Action, ...] = field(default=("new",), converter=as_names)
    reline: Relining | None = None
    never_smaller: bool = field(default=False, kw_only=True)
    cost_per_pipe: float = field(default=0.0, kw_only=True)
    together: Together | None = field(default=None, kw_only=True)

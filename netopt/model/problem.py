"""A design problem: a network, what is open to choice, what must hold, and what it costs."""

from collections.abc import Iterator
from typing import NamedTuple

from attrs import field, frozen

from netopt.errors import Fault, raise_any
from netopt.model.converters import as_tuple
from netopt.model.decision_faults import decision_faults
from netopt.model.decisions import Decision
from netopt.model.loading_start import demands_at_start
from netopt.model.network import Network, SourceFile
from netopt.model.requirement_faults import criterion_faults, objective_faults, requirement_faults
from netopt.model.requirements import Criterion, Limits, Loading, Objective


@frozen
class BestKnown:
    """The lowest cost known for a problem, which comparisons measure against. No method sees it."""

    cost: float
    source: str = ""


class _KnownFor(NamedTuple):
    """A best known cost, and the parts of the problem that it was given for."""

    best_known: BestKnown
    parts: tuple[object, ...]


@frozen(repr=False)
class Problem:
    """Pipes named in no decision stay as they are, at no cost. Checked when built.

    A copy made by `attrs.evolve` loses `best_known` if anything that bears on the cost differs.
    """

    network: Network
    decisions: tuple[Decision, ...] = field(default=(), converter=as_tuple)
    limits: Limits = field(factory=Limits)
    loadings: tuple[Loading, ...] = field(default=(Loading(),), converter=as_tuple, kw_only=True)
    objective: Objective = field(factory=Objective, kw_only=True)
    measures: tuple[Criterion, ...] = field(default=(), converter=as_tuple, kw_only=True)
    name: str = field(default="problem", kw_only=True)
    currency: str = field(default="", kw_only=True)
    best_known: BestKnown | None = field(default=None, kw_only=True, eq=False)
    files: tuple[SourceFile, ...] = field(default=(), converter=as_tuple, kw_only=True, eq=False)
    # An argument only so that `evolve` hands it to the copy.
    _known_for: _KnownFor | None = field(default=None, kw_only=True, eq=False, alias="_known_for")

    def __attrs_post_init__(self) -> None:
        raise_any(self._faults())
        self._drop_stale_best_known()

    def _drop_stale_best_known(self) -> None:
        parts = (
            self.network,
            self.decisions,
            self.limits,
            self.loadings,
            self.objective,
            self.measures,
        )
        known, earlier = self.best_known, self._known_for
        if earlier and earlier.best_known is known and earlier.parts != parts:
            known = None
        object.__setattr__(self, "best_known", known)
        object.__setattr__(self, "_known_for", _KnownFor(known, parts) if known else None)

    def _faults(self) -> Iterator[Fault]:
        yield from decision_faults(self.network, self.decisions)
        yield from objective_faults(self.objective)
        yield from criterion_faults(self.measures)
        yield from requirement_faults(self.network, self.limits, self.loadings)

    def __repr__(self) -> str:
        decided = sum(len(decision.pipes) for decision in self.decisions)
        return f"<Problem {self.name!r}: {decided} of {len(self.network.pipes)} pipes to decide>"

    @property
    def input_files(self) -> tuple[SourceFile, ...]:
        """Every file that the problem was read from: `files`, and the network's."""
        network_file = self.network.file
        return (*self.files, network_file) if network_file else self.files

    @property
    def loading_weights(self) -> tuple[float, ...]:
        """Each loading's share of the running costs. Fires and outages have none."""
        return tuple(
            _weight(loading, is_first=position == 0)
            for position, loading in enumerate(self.loadings)
        )

    @property
    def has_running_costs(self) -> bool:
        """Whether the cost takes a solve to know: for head loss, pumping or a priced measure."""
        priced = any(criterion.weight for criterion in self.measures)
        return bool(self.objective.head_loss or self.objective.pumping or priced)

    def limits_in(self, loading: Loading) -> Limits:
        return self.limits if loading.limits is None else loading.limits

    def demands_in(self, loading: Loading) -> dict[str, float]:
        """What each junction draws as the loading starts, before any fire."""
        return demands_at_start(self.network, loading)


def _weight(loading: Loading, is_first: bool) -> float:
    if loading.fire_flow is not None or loading.outages:
        return 0.0
    return float(is_first) if loading.weight is None else loading.weight

"""`Problem`: a network with its decisions, limits, scenarios and objective."""

from collections.abc import Iterator, Mapping
from itertools import compress
from typing import NamedTuple

from attrs import evolve, field, frozen

from netopt.errors import Fault, raise_any
from netopt.model.converters import as_tuple
from netopt.model.decision_faults import decision_faults, split_faults
from netopt.model.decisions import Decision
from netopt.model.device_faults import device_faults
from netopt.model.devices import DeviceDecision
from netopt.model.loading_start import demands_at_start, with_start_of_period
from netopt.model.network import Network, SourceFile, unchecked_copy
from netopt.model.objective import Objective
from netopt.model.phases import Phase, objective_in_phase, phase_faults, with_demands_times
from netopt.model.requirement_faults import criterion_faults, objective_faults, requirement_faults
from netopt.model.requirements import Criterion, Limits, Loading
from netopt.model.terms import COSTS


@frozen
class BestKnown:
    """The lowest cost known for a problem, which comparisons measure against. No method sees it.

    Attributes
    ----------
    cost
        The cost, in the problem's currency.
    source
        Where it was published.
    """

    cost: float
    source: str = ""


class _KnownFor(NamedTuple):
    """A best known cost, and the parts of the problem that it was given for."""

    best_known: BestKnown
    parts: tuple[object, ...]


@frozen(repr=False)
class Problem:
    """A design problem: a network, the pipes to decide, the limits to meet and the objective.

    It is checked when it is built, and raises an `InputError` that lists every fault. Build one in
    code, or read one with `read_problem`.

    Attributes
    ----------
    network
        The network.
    decisions
        What may be done to which pipes. Pipes in no decision stay as they are, at no cost.
    limits
        The constraints, for each loading that has none of its own.
    devices
        What may be done to pumps, tanks, valves, sources and controls.
    loadings
        The scenarios that the design must meet. By default there is one, `"base"`: the network at
        time zero.
    objective
        The weights of the capital and running costs. By default, only pipes and devices cost money.
    measures
        The measures to report, to bound or to add to the cost.
    phases
        The years in which works may be built, in order. Each work then gets one of them, and the
        limits must hold in each phase with the works built so far. By default, all is built now.
    name
        The problem's name, in results and reports.
    currency
        The name of the unit of money. It is only shown.
    crs
        The coordinate system of the network's map, such as `"EPSG:32632"`, for design.geojson.
    title_block
        Texts for the report's first page, by label, such as `{"client": "Hill Water"}`.
    best_known
        The lowest cost known. A copy made by `attrs.evolve` loses it if the network, decisions,
        devices, limits, loadings, objective, measures or phases differ.
    files
        The files that it was read from, other than the network's.

    Examples
    --------
    >>> import netopt
    >>> from netopt.model import Catalog, Decision, Junction, Limits, Pipe, Reservoir, Size
    >>> network = netopt.Network(
    ...     reservoirs=[Reservoir("R", head=60)],
    ...     junctions=[Junction("A", elevation=10, demand=0.02)],
    ...     pipes=[Pipe("1", "R", "A", length=900, diameter=0.2)],
    ... )
    >>> catalog = Catalog([Size(0.1, cost=28), Size(0.15, cost=41), Size(0.2, cost=55)])
    >>> problem = netopt.Problem(network, [Decision(["1"], catalog)], Limits(min_pressure=25))
    >>> problem
    <Problem 'problem': 1 of 1 pipes to decide>
    >>> import attrs
    >>> stricter = attrs.evolve(problem, limits=Limits(min_pressure=45))
    """

    network: Network
    decisions: tuple[Decision, ...] = field(default=(), converter=as_tuple)
    limits: Limits = field(factory=Limits)
    loadings: tuple[Loading, ...] = field(default=(Loading(),), converter=as_tuple, kw_only=True)
    devices: tuple[DeviceDecision, ...] = field(default=(), converter=as_tuple, kw_only=True)
    objective: Objective = field(factory=Objective, kw_only=True)
    measures: tuple[Criterion, ...] = field(default=(), converter=as_tuple, kw_only=True)
    phases: tuple[Phase, ...] = field(default=(), converter=as_tuple, kw_only=True)
    name: str = field(default="problem", kw_only=True)
    currency: str = field(default="", kw_only=True)
    crs: str = field(default="", kw_only=True, eq=False)
    title_block: Mapping[str, str] = field(factory=dict, kw_only=True, eq=False)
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
            self.devices,
            self.limits,
            self.loadings,
            self.objective,
            self.measures,
            self.phases,
        )
        known, earlier = self.best_known, self._known_for
        if earlier and earlier.best_known is known and earlier.parts != parts:
            known = None
        object.__setattr__(self, "best_known", known)
        object.__setattr__(self, "_known_for", _KnownFor(known, parts) if known else None)

    def _faults(self) -> Iterator[Fault]:
        yield from decision_faults(self.network, self.decisions)
        yield from objective_faults(self.objective, self.network)
        yield from device_faults(self.network, self.devices)
        yield from criterion_faults(self.measures)
        yield from phase_faults(self.phases)
        yield from split_faults(self.decisions, bool(self.phases), self.objective.goal is not None)
        yield from requirement_faults(self.network, self.limits, self.loadings)

    def __repr__(self) -> str:
        decided = sum(len(decision.pipes) for decision in self.decisions)
        parts = f"{len(self.network.pipes)} pipes"
        if self.devices:
            parts += f" and {len(self.devices)} devices"
        return f"<Problem {self.name!r}: {decided} of {parts} to decide>"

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
        """Whether the cost depends on a solve: for a term, a tariff or a weighted measure."""
        objective = self.objective
        weights = (getattr(objective, term.name) for term in COSTS)
        return any(weights) or bool(objective.tariffs) or self._has_priced_plugin

    @property
    def _has_priced_plugin(self) -> bool:
        objective = self.objective
        is_weighted = any(objective.terms.values()) or any(own.weight for own in self.measures)
        return is_weighted or objective.goal is not None

    @property
    def running_costs_may_be_negative(self) -> bool:
        """Whether a measure, a plugin's term or a negative price of energy may lower the cost.

        The price of the works is then no lower bound on the cost of a design.
        """
        billed = compress(self.loadings, self.loading_weights)
        has_period = any(loading.hours for loading in billed)
        tariffs = self.objective.tariffs.values()
        prices = (min(own.prices) if has_period else own.mean_price for own in tariffs)
        return self._has_priced_plugin or any(price < 0 for price in prices)

    def in_phase(self, position: int) -> "Problem":
        """Make the problem of one phase alone, which has no phases and no budget.

        Parameters
        ----------
        position
            The index of the phase.

        Returns
        -------
        Problem
            Its network has the phase's demands, and its running costs are the phase's part.
        """
        phases = self.phases
        return unchecked_copy(
            self,
            network=with_demands_times(self.network, phases[position].demand_multiplier),
            objective=objective_in_phase(self.objective, phases, range(len(phases))[position]),
            measures=[evolve(own, weight=own.weight / len(phases)) for own in self.measures],
            phases=(),
            best_known=None,
        )

    def limits_in(self, loading: Loading) -> Limits:
        """Return the limits that apply in `loading`: its own, or else the problem's."""
        return self.limits if loading.limits is None else loading.limits

    def demands_in(self, loading: Loading) -> dict[str, float]:
        """Return each junction's demand (m³/s) at the start of `loading`, before any fire."""
        return demands_at_start(self.network, with_start_of_period(loading, self.loadings))


def _weight(loading: Loading, is_first: bool) -> float:
    if loading.has_incidents:
        return 0.0
    return float(is_first) if loading.weight is None else loading.weight

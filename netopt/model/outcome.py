"""The data classes that make up a result, in SI units and keyed by id."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from attrs import cmp_using, field, frozen

from netopt.arrays import Floats, Ints
from netopt.model import Problem, Units
from netopt.model.converters import as_tuple
from netopt.model.decisions import Action
from netopt.model.devices import device_name
from netopt.model.hydraulic_results import Audited, Envelope, Margin, Shortage, Snapshot

# The `method` of an outcome that no search made.
GIVEN = "given"
_VOLUME_COSTS = 4000

RunStatus: TypeAlias = Literal["optimal", "feasible", "infeasible", "not-found"]


@frozen
class Segment:
    """One of the two parts of a split pipe: its `diameter` and `length` (m), and its `label`."""

    diameter: float
    length: float
    label: str = field(default="", kw_only=True, eq=False, repr=False)


@frozen
class Choice:
    """What a design does to one pipe: an action, and the size that is laid.

    Attributes
    ----------
    action
        `"new"`, `"omit"`, `"keep"`, `"replace"`, `"duplicate"`, `"reline"` or `"repair"`.
    diameter
        The inside diameter (m) that is laid, or None if none is.
    label
        The size's trade name, which tells apart two products of one diameter.
    year
        The year of the phase in which it is done. None without phases, and if nothing is done.
    segments
        The two parts of a split pipe, the first at its start node. `diameter` and `label` are then
        those of the longer. It is empty for a pipe of one size.
    """

    action: Action
    diameter: float | None = None
    label: str = field(default="", kw_only=True, eq=False, repr=False)
    year: float | None = field(default=None, kw_only=True, repr=False)
    segments: tuple[Segment, ...] = field(default=(), converter=as_tuple, kw_only=True, repr=False)


@frozen
class Cost:
    """The cost of a design: the objective's `total`, and the weighted terms that add up to it.

    The terms are `capital` (the pipes and devices), `head_loss`, `pumping`, `fixed`, `measures`,
    and the `terms` of plugins.
    """

    total: float
    capital: float
    head_loss: float
    pumping: float
    fixed: float
    measures: float = field(default=0.0, repr=False)
    terms: float = field(default=0.0, repr=False)


@frozen
class PhaseSummary:
    """What a plan spends in one phase, and how the network does then.

    Attributes
    ----------
    year
        The year of the phase.
    outlay
        The price of its works, before any discount.
    feasible
        Whether the limits hold in it, leaving the budgets aside.
    tightest
        Its limit with the least margin, or None.
    measures
        The value of each measure in it, by name.
    """

    year: float
    outlay: float
    feasible: bool
    tightest: Margin | None
    measures: Mapping[str, float]


def shown_phase(phases: Sequence[PhaseSummary]) -> int:
    """The index of the phase whose hydraulics a result has: the first that fails, or the last."""
    return next((n for n, phase in enumerate(phases) if not phase.feasible), len(phases) - 1)


@frozen
class Strategy:
    """The record of a strategy in a run: its `name`, its `options` and its `package`.

    `package` is empty if the strategy is not registered.
    """

    name: str
    options: Mapping[str, Any]
    package: str


@frozen
class Step:
    """The record of one `stage` of a run: the `name` of its strategy, what it gave and used.

    It gave continuous `diameters` (m) or the `pipes` of a design, by id, with their `cost` and
    whether they are `feasible`. It used `evaluations` (solves), `passes` and `seconds`.

    `trace` has the rows that the strategy gave to `run.record`, as dictionaries. `reason` says why
    it gave nothing that the run could use, and is otherwise empty.
    """

    stage: str
    name: str
    cost: float | None
    feasible: bool
    evaluations: int
    seconds: float
    diameters: Mapping[str, float] | None = field(default=None, repr=False)
    pipes: Mapping[str, Choice] | None = field(default=None, repr=False)
    passes: int = field(default=0, repr=False)
    trace: tuple[dict[str, float], ...] = field(default=(), repr=False)
    reason: str = field(default="", repr=False)


@frozen
class Proof:
    """The source of a result's lower bound.

    Attributes
    ----------
    by
        The name of the strategy that claimed the bound.
    package
        That strategy's package. It is empty if the strategy is not registered.
    grounds
        How the bound was proved or, if there is no bound, why none was found.
    """

    by: str
    package: str
    grounds: str


@frozen(repr=False)
class FrontTable:
    """A Pareto front as it is stored in a result, with the cheapest design first.

    A row of `designs` has an index into `choices` for each of the result's `pipes`, in their order,
    and then for each of its `devices`. `options` are those that the measure was given.
    """

    measure: str
    higher_is_better: bool
    costs: tuple[float, ...]
    values: tuple[float, ...]
    choices: tuple[Choice, ...]
    designs: Ints = field(eq=cmp_using(np.array_equal), hash=False)
    options: Mapping[str, object] = field(factory=dict, hash=False)

    @property
    def merits(self) -> Floats:
        """The values, signed so that more is better."""
        return np.array([x if self.higher_is_better else -x for x in self.values], float)

    @property
    def knee(self) -> int:
        """The position of the design furthest above the line from the first to the last."""
        costs, merits = np.array(self.costs), self.merits
        return int(np.argmax(merits - np.interp(costs, costs[[0, -1]], merits[[0, -1]])))

    def volume(self, cheapest: float, dearest: float, floor: float = 0.0) -> float:
        """Return the mean, over a range of costs, of the best merit that each buys above `floor`.

        The costs are spaced evenly in their logarithm, or linearly if they start at 0.
        """
        costs = (np.geomspace if cheapest > 0 else np.linspace)(cheapest, dearest, _VOLUME_COSTS)
        heights = np.append(0.0, np.maximum(self.merits - floor, 0))
        return float(heights[np.searchsorted(self.costs, costs, "right")].mean())

    def __repr__(self) -> str:
        return f"<Front of {len(self.costs)} designs by {self.measure}>"


@frozen(kw_only=True, repr=False)
class Outcome:
    """The fields of a `Result`, which describes them, without its methods for files and plots."""

    status: RunStatus
    stopped_by: str
    cost: Cost | None
    lower_bound: float | None
    pipes: Mapping[str, Choice]
    evaluations: int
    seconds: float
    explanation: str
    tightest: Margin | None
    misses: tuple[Margin, ...]
    loadings: Mapping[str, Snapshot]
    steps: tuple[Step, ...]
    history: tuple[tuple[float, int, float], ...]
    method: str
    strategies: Mapping[str, Strategy]
    seed: int
    used_seed: bool
    jobs: int
    time_limit: float | None
    max_evaluations: int | None
    versions: Mapping[str, str]
    inputs: Mapping[str, str]
    name: str
    currency: str
    units: Units
    envelopes: Mapping[str, Envelope] = field(factory=dict)
    warnings: tuple[str, ...] = ()
    proof: Proof | None = None
    measures: Mapping[str, float] = field(factory=dict)
    front: FrontTable | None = None
    devices: Mapping[str, Mapping[str, Mapping[str, Any]]] = field(factory=dict)
    audits: Mapping[str, Audited] = field(factory=dict)
    tree: tuple[str, ...] = ()
    shortages: tuple[Shortage, ...] = ()
    phases: tuple[PhaseSummary, ...] = ()
    problem: Problem | None = field(default=None, eq=False)
    # What the search found when it changed one entry of this design, by entry and option: a
    # violation, or the rise in cost. The report gives these as reasons. They are not stored.
    _trials: Mapping[tuple[int, int], Margin | float] = field(
        factory=dict, eq=False, alias="_trials"
    )

    @property
    def feasible(self) -> bool:
        """Whether the design meets every limit in every case."""
        return self.status in ("optimal", "feasible")

    @property
    def passes(self) -> int:
        """How often the strategies worked on the whole network without solving it."""
        return sum(step.passes for step in self.steps)

    @property
    def gap(self) -> float | None:
        """The share of the cost that is above the lower bound. None without a cost or a bound."""
        if self.cost is None or self.lower_bound is None:
            return None
        if self.lower_bound >= self.cost.total:
            return 0.0
        return abs(1 - self.lower_bound / self.cost.total) if self.cost.total else None


# What may stand for an option: a choice, an action or a label, a diameter, or a device's entry.
Given: TypeAlias = Choice | str | float | Mapping[str, Any]


def by_device_name(devices: Mapping[str, Mapping[str, Any]]) -> dict[str, Given]:
    """Turn a result's `devices`, by kind and id, into choices by the name of each decision."""
    choices: dict[str, Given] = {}
    for kind, entries in devices.items():
        for name, entry in entries.items():
            speeds = entry.get("speeds") if isinstance(entry, Mapping) else None
            if kind == "schedules" and isinstance(speeds, Iterable):
                choices |= {device_name(kind, name, n): {"speed": x} for n, x in enumerate(speeds)}
            else:
                choices[device_name(kind, name)] = entry
    return choices


def all_choices(outcome: Outcome) -> dict[str, Given]:
    """Return an outcome's design: the choices by pipe id, and then by the name of each device."""
    return {**outcome.pipes, **by_device_name(outcome.devices)}


def pressure_ranges(outcome: Outcome) -> dict[str, tuple[float, float]]:
    """Return the lowest and the highest pressure (m) at each supplied node, over every case."""
    found: dict[str, list[float]] = {}
    for name, snapshot in outcome.loadings.items():
        if envelope := outcome.envelopes.get(name):
            extremes = (*envelope.min_pressure.items(), *envelope.max_pressure.items())
            pressures = [(node, extreme.value) for node, extreme in extremes]
        else:
            cut_off = set(snapshot.cut_off)
            pressures = [own for own in snapshot.pressure.items() if own[0] not in cut_off]
        for node, pressure in pressures:
            found.setdefault(node, []).append(pressure)
    return {node: (min(own), max(own)) for node, own in found.items()}

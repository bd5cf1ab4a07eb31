"""What a result keeps of its solves: states, margins, and summaries of many cases."""

from collections.abc import Mapping

from attrs import field, frozen

from netopt.arrays import Floats
from netopt.model.terms.wording import WORDINGS, Wording


@frozen
class Margin:
    """One limit at one place in one scenario, and the value that the design has there.

    Attributes
    ----------
    limit
        A key of `[limits]`, or `"supply"` for a demand that is cut off from every source, or
        `"max_rating"` for the pressure rating of the pipes that are laid at a junction. For a
        measure it is `"min_measure"` or `"max_measure"`.
    at
        The id of the node or link, or the name of the measure.
    loading
        The name of the scenario.
    value
        The design's value, in the limit's unit.
    bound
        The limit's value.
    case
        The name of the case, in a scenario that has many.
    """

    limit: str
    at: str
    loading: str
    value: float
    bound: float
    case: str = ""
    _wording: Wording | None = field(default=None, kw_only=True, eq=False, repr=False)

    @property
    def spare(self) -> float:
        """The margin: how far the value is inside its bound. It is negative for a violation."""
        return self.bound - self.value if self.limit.startswith("max") else self.value - self.bound


def wording_for(margin: Margin) -> Wording:
    """How to describe this margin's limit."""
    return margin._wording or WORDINGS[margin.limit]


@frozen(repr=False)
class Snapshot:
    """The heads and flows of a network in one steady state.

    Attributes
    ----------
    head
        The head (m) at each node, by id.
    pressure
        The pressure (m) at each node, by id.
    flow
        The flow (m³/s) in each link, by id. It is positive from start to end.
    velocity
        The velocity (m/s), by link id.
    closed
        The ids of the closed links.
    cut_off
        The ids of the junctions with no open path to a source. Their heads mean nothing.
    shortfall
        The demand (m³/s) that is not served, by junction id. It is empty unless demand is
        pressure-driven.
    leakage
        The flow (m³/s) that is lost, by the id of each junction with leaks.
    """

    head: Mapping[str, float]
    pressure: Mapping[str, float]
    flow: Mapping[str, float]
    velocity: Mapping[str, float]
    closed: tuple[str, ...]
    cut_off: tuple[str, ...]
    shortfall: Mapping[str, float] = field(factory=dict)
    leakage: Mapping[str, float] = field(factory=dict)

    def __repr__(self) -> str:
        return f"<Snapshot of {len(self.head)} nodes and {len(self.flow)} links>"


@frozen(repr=False)
class TimeSeries:
    """The heads and flows of an extended-period simulation, as an array over time for each id.

    Attributes
    ----------
    hours
        The times (h) at which the network was solved. Each array has a value for each.
    head
        The heads (m), by node id.
    pressure
        The pressures (m), by node id.
    demand
        What each node takes from the network (m³/s). It is negative where a source supplies.
    flow
        The flows (m³/s), by link id.
    velocity
        The velocities (m/s), by link id.
    shortfall, leakage
        As in `Snapshot`.
    """

    hours: tuple[float, ...]
    head: Mapping[str, Floats]
    pressure: Mapping[str, Floats]
    demand: Mapping[str, Floats]
    flow: Mapping[str, Floats]
    velocity: Mapping[str, Floats]
    shortfall: Mapping[str, Floats] = field(factory=dict)
    leakage: Mapping[str, Floats] = field(factory=dict)

    def __repr__(self) -> str:
        return f"<TimeSeries of {len(self.hours)} steps over {self.hours[-1]:g} hours>"


@frozen
class CaseSummary:
    """A summary of one case of a scenario: a time step, a fire or an outage.

    Attributes
    ----------
    name
        The name of the case.
    tightest
        Its limit with the least margin.
    lowest
        Its minimum pressure with the least margin.
    hour
        The time (h) of a step.
    at
        The id of the hydrant, or of the link that is out.
    pressure
        The pressure (m) at the hydrant.
    levels
        The level (m) of each tank at a step, by id.
    cut_off
        The ids of the junctions that an outage cuts off.
    """

    name: str
    tightest: Margin | None
    lowest: Margin | None
    hour: float | None = None
    at: str | None = None
    pressure: float | None = None
    levels: Mapping[str, float] = field(factory=dict)
    cut_off: tuple[str, ...] = ()


@frozen
class Audited:
    """The cases of one scenario in which a design was checked.

    Attributes
    ----------
    cases
        How many steady states were solved: time steps, fires and outages, at all the demands.
    demands
        At how many demand multipliers.
    hours
        The length (h) of the longest simulation, or 0.
    is_sampled
        Whether the demands are a sample of a range, so that the design may fail at others.
    tightest
        The limit with the least margin in all those cases, or None.
    """

    cases: int
    demands: int
    hours: float
    is_sampled: bool
    tightest: Margin | None


@frozen
class Shortage:
    """Customers who lose water in one scenario: they are cut off, or their pressure is below zero.

    Attributes
    ----------
    loading
        The name of the scenario.
    junctions
        The ids of the junctions that lose water in any of its cases.
    case
        The name of the worst such case. In a simulation, it is the first step without water.
    hours
        For how long (h) somebody has no water in that simulation, or 0 if there is none.
    simulated_hours
        The length (h) of that simulation, or 0.
    is_cut_short
        Whether the time limit or a failed solve ended the check, so that the truth may be worse.
    """

    loading: str
    junctions: tuple[str, ...]
    case: str
    hours: float
    simulated_hours: float
    is_cut_short: bool


@frozen
class Extreme:
    """The worst `value` at one node or link, and the name of the `case` in which it occurs."""

    value: float
    case: str


@frozen
class PumpDuty:
    """What one pump does through an extended-period simulation.

    Attributes
    ----------
    flows
        Its least and greatest flow (m³/s) while it runs, or zeros if it never does.
    lifts
        Its least and greatest gain in head (m) while it runs.
    hours
        How long it runs in a mean day.
    starts
        Its most starts in any 24 hours from the beginning.
    energy
        Pairs of a price per kWh and the kWh drawn at it in a mean day. Empty without a tariff.
    """

    flows: tuple[float, float]
    lifts: tuple[float, float]
    hours: float
    starts: int
    energy: tuple[tuple[float, float], ...]


@frozen(repr=False)
class Envelope:
    """The worst value at each node and link over the cases of a scenario.

    Attributes
    ----------
    cases
        A summary of each case. A period of over 20,000 steps lists the tightest step in each of
        2,000 spans. It lists only its own demand. A fire or an outage is listed at its worst hour
        and demand.
    min_pressure
        The lowest pressure (m), by id.
    max_pressure
        The highest pressure (m), by id.
    margin
        The least pressure to spare (m), by junction id.
    max_velocity
        The highest velocity (m/s), by id.
    governing
        For each kind of limit, the heads and flows of its critical case.
    pumps
        In a period, what each pump does, by id.
    sources
        In a period, the volume (m³) that each source gives in a mean day and that it takes, by id.
    """

    cases: tuple[CaseSummary, ...]
    min_pressure: Mapping[str, Extreme]
    max_pressure: Mapping[str, Extreme]
    margin: Mapping[str, Extreme]
    max_velocity: Mapping[str, Extreme]
    governing: Mapping[str, Snapshot]
    pumps: Mapping[str, PumpDuty] = field(factory=dict)
    sources: Mapping[str, tuple[float, float]] = field(factory=dict)

    def __repr__(self) -> str:
        return f"<Envelope of {len(self.cases)} cases>"

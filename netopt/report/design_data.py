"""The data about a design that its report and tables share, computed once and in SI units."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

from netopt.evaluation.designs.as_shown import as_shown
from netopt.evaluation.designs.designed_network import (
    chosen_devices,
    chosen_options,
    designed_network,
    twins_of,
    unbuilt_pipes,
)
from netopt.model import DeviceDecision, DeviceOption, Limits, Loading, Pipe, Problem
from netopt.model.elements import Link
from netopt.model.hydraulic_results import Extreme, Snapshot
from netopt.model.outcome import Outcome, all_choices, pressure_ranges
from netopt.report.size_reasons import Reason, reasons_for_sizes
from netopt.report.wording import case_text

_MOST_LOADINGS_SHOWN = 30


class Work(NamedTuple):
    """A pipe of the designed network, with what is done to it and its price.

    `action` is "existing" if it is not a decided pipe. `old_diameter` is that of the pipe that it
    replaces, relines or lies beside, if there is one. `laying` is the part of the price that is
    not for the pipe itself.
    """

    pipe: Pipe
    action: str
    price: float
    decided_as: str | None
    old_diameter: float | None
    label: str = ""
    laying: float = 0.0
    year: float | None = None

    @property
    def is_built(self) -> bool:
        return self.action not in ("existing", "keep", "omit")


class DeviceWork(NamedTuple):
    """A device that the design does not leave as it is, with its option."""

    device: DeviceDecision
    option: DeviceOption
    year: float | None = None

    @property
    def text(self) -> str:
        """What is done, such as "replace: 8b"."""
        return ": ".join(dict.fromkeys([self.option.action, self.option.label]))

    @property
    def place(self) -> tuple[str, str] | None:
        """The one of its `places` at which the map shows it, if it has any."""
        own = (place for place in sorted(self.places, reverse=True) if place[1] == self.device.id)
        is_node = self.device.kind in ("tanks", "reservoirs")
        return (
            ("node", self.device.id)
            if is_node and self.option.closed
            else next(own, min(self.places, default=None))
        )

    @property
    def places(self) -> set[tuple[str, str]]:
        """The nodes and links that it changes, each as "node" or "link" with its id."""
        option = self.option
        links = [*(control.link for control in option.controls), *option.closed]
        return {("link", link) for link in links} | {
            ("link" if hasattr(element, "start") else "node", element.id)
            for element in option.elements
        }


class BillRow(NamedTuple):
    """A row of the bill of quantities: the totals for one action and size."""

    action: str
    diameter: float
    label: str
    pipes: int
    length: float
    price: float
    laying: float

    @property
    def supply(self) -> float:
        return self.price - self.laying


class ProfilePoint(NamedTuple):
    """A node on a head profile: its distance from the source, elevation and heads, in metres."""

    node: str
    distance: float
    ground: float
    head: float
    required: float | None


class DesignData:
    """A design's works, margins, demands and profiles, derived from a result and its problem.

    With phases, `outcome` and `problem` are those of the phase that is shown, as if it were the
    only one. With split pipes, they have a joint in each. `plan` and `whole` are the result and the
    problem themselves.
    """

    def __init__(self, outcome: Outcome, problem: Problem) -> None:
        self.plan, self.whole = outcome, problem
        self.outcome, self.problem = outcome, problem = as_shown(outcome, problem)
        self._loadings = {loading.name: loading for loading in problem.loadings}
        self._options = chosen_options(problem, outcome.pipes)
        self._device_options = chosen_devices(problem, all_choices(outcome))
        built_on = self.whole if self.whole.phases else problem  # the demands of today
        self.network = designed_network(built_on, self._options, self._device_options)
        self.elevations = {node.id: node.elevation for node in self.network.nodes}

    @cached_property
    def works(self) -> list[Work]:
        """A `Work` for every pipe. A duplicated pipe counts as kept, and its twin has the price."""
        options = self._options
        doubled = {twin: pipe for pipe, twin in twins_of(self.problem).items()}

        diameters = {pipe.id: pipe.diameter for pipe in self.problem.network.pipes}
        decisions = {pipe: own for own in self.problem.decisions for pipe in own.pipes}
        existing = diameters.keys() - unbuilt_pipes(self.problem)

        def work(pipe: Pipe) -> Work:
            decided = doubled.get(pipe.id, pipe.id)
            if decided not in options:
                return Work(pipe, "existing", 0.0, None, pipe.diameter)
            if options[decided].action == "duplicate" and decided == pipe.id:
                return Work(pipe, "keep", 0.0, None, pipe.diameter)
            option = options[decided]
            old = diameters[decided] if decided in existing else None
            decision = decisions[decided]
            laying = decision.cost_per_pipe + decision.cost_per_length * pipe.length
            laying = laying if option.diameter else option.price
            year = self.outcome.pipes[decided].year
            return Work(pipe, option.action, option.price, decided, old, option.label, laying, year)

        return list(map(work, self.network.pipes))

    @cached_property
    def schedule(self) -> list[Work]:
        """The schedule of works: what is built, by year and costliest first, then closed pipes."""
        closed = {pipe.id for pipe in self.problem.network.pipes if pipe.closed}
        retired = (
            w
            for w in self.works
            if w.action == "omit" and w.old_diameter and w.pipe.id not in closed
        )
        built = (w for w in self.works if w.is_built)
        return [*sorted(built, key=lambda w: (w.year or 0, -w.price)), *retired]

    @cached_property
    def device_works(self) -> list[DeviceWork]:
        """The devices that are built, changed or left out, costliest first."""
        devices, chosen = self.problem.devices, self.outcome.devices
        years = (chosen[device.kind][device.id].get("year") for device in devices)
        works = map(DeviceWork, devices, self._device_options, years)
        return sorted((w for w in works if w.places or w.option.cost), key=lambda w: -w.option.cost)

    @cached_property
    def numbers(self) -> dict[tuple[str, str], list[int]]:
        """The numbers of the works at each node and link. Those of devices follow the pipes'."""
        places = [
            *(("link", work.pipe.id) for work in self.schedule),
            *(w.place for w in self.device_works),
        ]
        numbers: dict[tuple[str, str], list[int]] = {}
        for number, place in enumerate(places, 1):
            if place:
                numbers.setdefault(place, []).append(number)
        return numbers

    @cached_property
    def _numbers_by_name(self) -> dict[str | None, int]:
        names = [
            *(w.decided_as for w in self.schedule),
            *(w.device.name for w in self.device_works),
        ]
        return {name: number for number, name in enumerate(names, 1)}

    def numbers_of(self, names: Iterable[str]) -> list[int]:
        """The numbers of the works on these decided pipes and devices."""
        return [self._numbers_by_name[name] for name in names if name in self._numbers_by_name]

    @cached_property
    def pressure_ranges(self) -> dict[str, tuple[float, float]]:
        return pressure_ranges(self.outcome)

    @cached_property
    def _reasons(self) -> dict[str, Reason]:
        if self.whole.phases:
            return reasons_for_sizes(self.plan, self.whole)
        return reasons_for_sizes(self.outcome, self.problem)

    @cached_property
    def reasons(self) -> dict[str, str]:
        """For each decided pipe or device, a sentence on what a cheaper option would do."""
        return {pipe: reason.text for pipe, reason in self._reasons.items()}

    def case_of(self, name: str) -> str:
        """The case that rules out the cheaper option of a decided pipe or device, or ""."""
        return self._reasons[name].case if name in self._reasons else ""

    def greatest_velocities(self, loading: str) -> Mapping[str, Extreme]:
        """Each link's greatest velocity over a loading's cases. It is empty for a single case."""
        envelope = self.outcome.envelopes.get(loading)
        return envelope.max_velocity if envelope else {}

    def governing_case(self, work: Work) -> str:
        """The case that rules out a smaller size, or else that in which the pipe runs fastest."""
        if case := self.case_of(work.decided_as or ""):
            return case
        outcome, pipe = self.outcome, work.pipe.id

        def fastest(loading: str) -> tuple[float, str, str]:
            if top := self.greatest_velocities(loading).get(pipe):
                return top.value, loading, top.case
            return outcome.loadings[loading].velocity.get(pipe, 0.0), loading, ""

        speed, *where = max(
            map(fastest, outcome.loadings), key=itemgetter(0), default=(0.0, "", "")
        )
        case = case_text(where[0], where[1], outcome) if speed else ""
        return f"{case} (fastest)" if case else ""

    @cached_property
    def shown_loadings(self) -> list[Loading]:
        """The loadings that the report shows: all or, of very many, those of least margin."""
        loadings = self.problem.loadings
        if len(loadings) <= _MOST_LOADINGS_SHOWN:
            return list(loadings)
        worst = next(iter(self.outcome.misses), self.outcome.tightest)

        def spare(loading: Loading) -> float:
            if worst and loading.name == worst.loading:
                return -math.inf
            return min(self.margins.get(loading.name, {}).values(), default=math.inf)

        tightest = {loading.name for loading in sorted(loadings, key=spare)[:_MOST_LOADINGS_SHOWN]}
        return [loading for loading in loadings if loading.name in tightest]

    @cached_property
    def shown_snapshots(self) -> dict[str, Snapshot]:
        """The solved states of the `shown_loadings`, by name."""
        solved = self.outcome.loadings
        return {own.name: solved[own.name] for own in self.shown_loadings if own.name in solved}

    def shown_case(self, loading: str) -> str:
        """The name of the critical case, whose flows and heads are shown for the loading."""
        if (envelope := self.outcome.envelopes.get(loading)) is None:
            return ""
        return next(iter(envelope.governing))

    @cached_property
    def bill(self) -> list[BillRow]:
        """The bill of quantities: the works, totalled by action and size."""
        groups: dict[tuple[str, float, str], list[Work]] = defaultdict(list)
        for work in self.works:
            if work.is_built:
                groups[work.action, work.pipe.diameter, work.label].append(work)
        return [
            BillRow(
                *key,
                len(group),
                sum(w.pipe.length for w in group),
                sum(w.price for w in group),
                sum(w.laying for w in group),
            )
            for key, group in sorted(groups.items())
        ]

    @cached_property
    def demands(self) -> dict[str, dict[str, float]]:
        """Each junction's demand, by loading. For a loading of many cases, in the shown case."""
        demands = {case.name: self.problem.demands_in(case) for case in self.problem.loadings}
        for name in self.outcome.envelopes:
            outflows = self._outflows(name)
            demands[name] = {node: -round(outflows[node], 9) for node in demands[name]}
        return demands

    @cached_property
    def margins(self) -> dict[str, dict[str, float]]:
        """The pressure margin in metres, by loading and junction.

        It is the height above the minimum or, if the maximum is exceeded, minus the excess.
        """
        return {name: self._margins_in(name) for name in self.outcome.loadings}

    def limits_in(self, name: str) -> Limits:
        return self.problem.limits_in(self._loadings[name])

    def _required_heads(self, name: str) -> dict[str, float]:
        limits, demands = self.limits_in(name), self.demands[name]
        heads = limits.at_junctions("min_head", demands)
        for node, pressure in limits.at_junctions("min_pressure", demands).items():
            heads[node] = max(self.elevations[node] + pressure, heads.get(node, -math.inf))
        return heads

    def _margins_in(self, name: str) -> dict[str, float]:
        if envelope := self.outcome.envelopes.get(name):
            return {node: least.value for node, least in envelope.margin.items()}
        limits, snapshot = self.limits_in(name), self.outcome.loadings[name]
        margins = {
            node: snapshot.head[node] - head for node, head in self._required_heads(name).items()
        }
        for node, bound in limits.at_junctions("max_pressure", self.demands[name]).items():
            if snapshot.pressure[node] > bound + 1e-6:
                margins[node] = bound - snapshot.pressure[node]
        return margins

    def _outflows(self, loading: str) -> dict[str, float]:
        flows = self.outcome.loadings[loading].flow
        outflows = dict.fromkeys(self.elevations, 0.0)
        for link in self.network.links:
            outflows[link.start] += flows.get(link.id, 0.0)
            outflows[link.end] -= flows.get(link.id, 0.0)
        return outflows

    def supplies(self, loading: str) -> dict[str, float]:
        """The flow out of each source, which is negative if it is filling."""
        outflows = self._outflows(loading)
        return {node.id: outflows[node.id] for node in self.network.sources}

    def duty_points(self, loading: str) -> Iterator[tuple[str, float, float | None]]:
        """Each pump's flow and gain in head. A closed pump has no gain."""
        snapshot = self.outcome.loadings[loading]
        for pump in self.network.pumps:
            gain = snapshot.head[pump.end] - snapshot.head[pump.start]
            yield pump.id, snapshot.flow[pump.id], None if pump.id in snapshot.closed else gain

    def critical_node(self, loading: str) -> str | None:
        """The junction of least margin, or else of least pressure, that has a supply."""
        snapshot = self.outcome.loadings[loading]
        measure = self.margins[loading] or {
            j.id: snapshot.pressure[j.id] for j in self.network.junctions
        }
        fed = measure.keys() - set(snapshot.cut_off)
        return min(fed, key=lambda name: (measure[name], name), default=None)

    def profile(self, loading: str) -> list[ProfilePoint]:
        """The head profile from a source to the critical node, along each node's largest inflow."""
        snapshot, junctions = self.outcome.loadings[loading], self.demands[loading]
        if (node := self.critical_node(loading)) is None:
            return []
        inflows: dict[str, list[tuple[float, str, Link]]] = defaultdict(list)
        closed = set(snapshot.closed)
        for link in self.network.links:
            if link.id not in closed:
                inflows[link.end].append((snapshot.flow[link.id], link.start, link))
                inflows[link.start].append((-snapshot.flow[link.id], link.end, link))
        behind, required = {node: 0.0}, self._required_heads(loading)
        while node in junctions and (ways := [w for w in inflows[node] if w[1] not in behind]):
            _, upstream, link = max(ways, key=lambda way: way[0])
            behind[upstream] = behind[node] + (link.length if isinstance(link, Pipe) else 0.0)
            node = upstream
        return [
            ProfilePoint(
                name,
                behind[node] - distance,
                self.elevations[name],
                snapshot.head[name],
                required.get(name),
            )
            for name, distance in reversed(behind.items())
        ]

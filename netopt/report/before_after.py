"""The report's table of lowest pressures and violations, before and after the works."""

from collections import Counter
from typing import NamedTuple

from attrs import evolve

from netopt.engine.budget import seconds_for_report
from netopt.engine.method_runner import OUT_OF_TIME, check_design
from netopt.evaluation.designs.designed_network import unbuilt_pipes
from netopt.model import Limits, Problem
from netopt.model.device_network import with_options
from netopt.model.hydraulic_results import Envelope, wording_for
from netopt.model.network import with_links
from netopt.model.outcome import Outcome
from netopt.registry.method import solving_with
from netopt.report.design_data import DesignData
from netopt.report.wording import counted, number


class LoadingSummary(NamedTuple):
    """One loading's lowest pressure and its violations, as text, or why it is not solved."""

    lowest: str
    missed: str
    is_solved: bool = True


def _solve_existing_network(problem: Problem, seconds: float) -> Outcome | None:
    """Solve the network without its new pipes. None if every decided pipe is new."""
    network, unbuilt = problem.network, unbuilt_pipes(problem)
    has_old_devices = any(
        own.action == "keep" for device in problem.devices for own in device.options
    )
    if all(unbuilt.issuperset(own.pipes) for own in problem.decisions) and (
        unbuilt or not has_old_devices
    ):
        return None
    defaults = (device.options[device.default] for device in problem.devices)
    network = with_options(network, [own for own in defaults if own.action == "omit"])
    absent = {
        pipe.id: evolve(pipe, closed=True, check_valve=False)
        for pipe in network.pipes
        if pipe.id in unbuilt
    }
    before = evolve(
        problem, network=with_links(network, absent), decisions=(), devices=(), measures=()
    )
    return check_design(before, {}, solving_with(), seconds)


def _lowest_in_cases(envelope: Envelope, limits: Limits) -> dict[str, float]:
    """Each junction's lowest pressure, in the cases in which it has a minimum."""
    pressures = {}
    for node in envelope.margin.keys() & envelope.min_pressure.keys():
        least = limits.min_pressure_at.get(node, limits.min_pressure)
        if least is None or limits.min_head is not None or node in limits.min_head_at:
            pressures[node] = envelope.min_pressure[node].value
        else:
            pressures[node] = least + envelope.margin[node].value
    return pressures


def _lowest_pressure(outcome: Outcome, problem: Problem, position: int) -> str:
    """The lowest pressure and its place, among supplied junctions that have a minimum."""
    loading, unit = problem.loadings[position], outcome.units.pressure
    limits: Limits = problem.limits_in(loading)
    snapshot, demands = outcome.loadings[loading.name], problem.demands_in(loading)
    held = {
        *limits.at_junctions("min_pressure", demands),
        *limits.at_junctions("min_head", demands),
    }
    pressures = {node: snapshot.pressure[node] for node in held or demands}
    if envelope := outcome.envelopes.get(loading.name):
        pressures = _lowest_in_cases(envelope, limits) or pressures
    dry = {
        miss.at
        for miss in outcome.misses
        if miss.limit == "supply" and miss.loading == loading.name
    }
    fed = pressures.keys() - dry - set(snapshot.cut_off)
    node = min(fed, key=lambda name: (pressures[name], name), default=None)
    if node is None:
        return "–"
    text = f"{number(unit.from_si(pressures[node]))} {unit.label} at {node}"
    own = limits.min_pressure_at.get(node)
    return text if own is None else f"{text} (its own minimum is {round(unit.from_si(own), 2):g})"


def _loading_summary(outcome: Outcome, problem: Problem, position: int) -> LoadingSummary:
    name = problem.loadings[position].name
    if name not in outcome.loadings:
        is_late = outcome.explanation.startswith(OUT_OF_TIME)
        cause = "not solved within the time limit" if is_late else "could not be solved"
        return LoadingSummary("–", cause, is_solved=False)
    counts = Counter(wording_for(miss) for miss in outcome.misses if miss.loading == name)
    missed = (f"{counted(n, wording.place)} {wording.missed}" for wording, n in counts.items())
    return LoadingSummary(_lowest_pressure(outcome, problem, position), ", ".join(missed) or "none")


def before_and_after(data: DesignData) -> dict[str, tuple[LoadingSummary | None, LoadingSummary]]:
    """Summarise each loading before the works, if a network existed then, and after them."""
    problem = evolve(data.problem, loadings=data.shown_loadings)
    outcome, seconds = data.outcome, seconds_for_report(data.outcome.time_limit)
    actions: list[object] = [choice.action for choice in outcome.pipes.values()]
    actions += [own.get("action") for kind in outcome.devices.values() for own in kind.values()]
    is_unchanged = set(actions) == {"keep"} and not outcome.misses
    before = outcome if is_unchanged else _solve_existing_network(problem, seconds)
    return {
        loading.name: (
            _loading_summary(before, problem, n) if before else None,
            _loading_summary(outcome, problem, n),
        )
        for n, loading in enumerate(problem.loadings)
    }

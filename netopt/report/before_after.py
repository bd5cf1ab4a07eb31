"""The report's table of lowest pressures and violations, before and after the works."""

from collections import Counter
from typing import NamedTuple

from attrs import evolve

from netopt.engine.budget import Budget, deadline, seconds_for_report
from netopt.engine.case_solver import CaseSolver
from netopt.engine.method_runner import OUT_OF_TIME
from netopt.engine.preparation import prepare
from netopt.engine.telling_cases import has_too_many_hours, tight_groups
from netopt.evaluation.cases.case_sets import CaseGroup
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.final.final_check import FinalCheck
from netopt.evaluation.loading_judges import UNTIL_MISS, WHOLE
from netopt.model import Limits, Objective, Problem
from netopt.model.hydraulic_results import Envelope, wording_for
from netopt.model.outcome import GIVEN, Outcome
from netopt.registry.method import solving_with
from netopt.report.as_it_runs import existing_network
from netopt.report.design_data import DesignData
from netopt.report.wording import counted, number

# In m. A lower pressure comes only from a demand that the network cannot deliver.
_VACUUM = -10.0


class LoadingSummary(NamedTuple):
    """One loading's lowest pressure and its violations, as text, or why it is not solved.

    `tried` says so if only some of its cases were solved.
    """

    lowest: str
    missed: str
    is_solved: bool = True
    tried: str = ""


class _Before(NamedTuple):
    """How the network does without the works. Loadings in `hours` were solved at so many only."""

    outcome: Outcome
    hours: dict[str, int]


def _existing_network(problem: Problem) -> Problem | None:
    """The problem of the network without its new pipes. None if every decided pipe is new."""
    if (network := existing_network(problem)) is None:
        return None
    limited = [own for own in problem.measures if own.measure == "demand-served"]
    return evolve(
        problem, network=network, decisions=(), devices=(), measures=limited, objective=Objective()
    )


def _few_hours(problem: CompiledProblem, outcome: Outcome) -> dict[int, list[CaseGroup]]:
    """For each loading that comes during a period and is too much work: its tightest hours."""
    tight = tight_groups(problem, outcome)
    return {
        n: [own for own in tight if own.loading == n]
        for n, cases in problem.case_sets.items()
        if has_too_many_hours(problem, cases)
    }


def _solved(existing: Problem, outcome: Outcome) -> _Before:
    """Solve the existing network as far as the design was solved, so that the two compare."""
    check = deadline(seconds_for_report(outcome.time_limit), OUT_OF_TIME)
    solver = CaseSolver.of(*prepare(existing, solving_with(), only_own=True), Budget())
    judge, problem = solver.judge, solver.judge.problem
    few, design = _few_hours(problem, outcome), problem.space.as_built
    judge.listed = tuple(g for n, own in problem.case_sets.items() for g in few.get(n, own.listed))
    extent = WHOLE if outcome.feasible or outcome.method == GIVEN else UNTIL_MISS
    final = FinalCheck(judge, design, check, extent)
    if final.evaluation.feasible and not few:  # only the audit can tell why there are works
        audited = solver.audited(design, final.evaluation.solution, check)
        if audited.shortfall and audited.probed:
            final = FinalCheck(judge, design, check, extent, probed=audited.probed[-1:])
    hours = {existing.loadings[n].name: len({g.at_hour for g in own}) for n, own in few.items()}
    return _Before(evolve(outcome, **final.hydraulics(), explanation=final.failure), hours)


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
    """The lowest pressure and its place, among supplied junctions with a minimum or a demand."""
    loading, unit = problem.loadings[position], outcome.units.pressure
    limits: Limits = problem.limits_in(loading)
    snapshot, demands = outcome.loadings[loading.name], problem.demands_in(loading)
    held = {
        *limits.at_junctions("min_pressure", demands),
        *limits.at_junctions("min_head", demands),
    }
    customers = held or [node for node, demand in demands.items() if demand > 0] or demands
    pressures = {node: snapshot.pressure[node] for node in customers}
    if envelope := outcome.envelopes.get(loading.name):
        lowest = {
            node: own.value for node, own in envelope.min_pressure.items() if node in pressures
        }
        pressures = _lowest_in_cases(envelope, limits) or lowest or pressures
    dry = {
        miss.at
        for miss in outcome.misses
        if miss.limit == "supply" and miss.loading == loading.name
    }
    fed = pressures.keys() - dry - set(snapshot.cut_off)
    node = min(fed, key=lambda name: (pressures[name], name), default=None)
    if node is None:
        return "–"
    if pressures[node] < _VACUUM:
        return f"below zero at {node}"
    text = f"{number(unit.from_si(pressures[node]), 1)} {unit.label} at {node}"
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


def _summary_before(before: _Before, problem: Problem, position: int) -> LoadingSummary:
    summary = _loading_summary(before.outcome, problem, position)
    if summary.is_solved and (hours := before.hours.get(problem.loadings[position].name)):
        return summary._replace(tried=f" (only {counted(hours, 'hour')} of the week tried)")
    return summary


def before_and_after(data: DesignData) -> dict[str, tuple[LoadingSummary | None, LoadingSummary]]:
    """Summarise each loading before the works, if a network existed then, and after them."""
    outcome, shown = data.outcome, [own.name for own in data.shown_loadings]
    needed = {*shown, *(own.during for own in data.shown_loadings)}
    problem = evolve(data.problem, loadings=[x for x in data.problem.loadings if x.name in needed])
    actions: list[object] = [choice.action for choice in outcome.pipes.values()]
    actions += [own.get("action") for kind in outcome.devices.values() for own in kind.values()]
    before: _Before | None = _Before(outcome, {})
    if set(actions) != {"keep"}:
        existing = _existing_network(problem)
        before = _solved(existing, outcome) if existing else None
    return {
        loading.name: (
            _summary_before(before, problem, n) if before else None,
            _loading_summary(outcome, problem, n),
        )
        for n, loading in enumerate(problem.loadings)
        if loading.name in shown
    }

"""Says why a stage gave nothing, and which constraints the stages could not see."""

from collections.abc import Iterable, Iterator

import numpy as np

from netopt.engine.run_state import RunState
from netopt.errors import some_of
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.final.violations import margin_at
from netopt.model.outcome import Outcome, Step
from netopt.registry.introspection import name_of

_STOPS = {
    "time-limit": "its time ran out",
    "evaluation-limit": "its solves ran out",
    "interrupt": "it was interrupted",
    "finished": "the best design had already met the lower bound",
}


def _limited_measures(problem: CompiledProblem) -> str:
    criteria = (own.criterion for own in problem.measures)
    names = [f"'{own.name}'" for own in criteria if own.min is not None or own.max is not None]
    return f"the limit on the measure {some_of(names)}" if names else ""


def _closest(run_state: RunState) -> str:
    """What the closest design so far violates, or "" if there is a feasible one, or none."""
    if run_state.best is None or run_state.best.feasible:
        return ""
    solution, problem = run_state.best.solution, run_state.problem
    if not solution.states:
        return "no design so far could be solved"
    missed = []
    if solution.margins.min(initial=0) < 0:
        worst = margin_at(problem, int(solution.margins.argmin()), 0.0, "")
        missed.append(f"{worst.limit} at {worst.at}")
    if solution.measure_shortfall:
        missed.append(_limited_measures(problem) or "the range in which a measure has a value")
    return f"the closest design so far violates {' and '.join(missed) or 'the supply of a demand'}"


def reason_for(step: Step, ending: str, run_state: RunState) -> str:
    """Why a stage gave nothing that the run can use, or "" if it gave something.

    `ending` is the kind of stop or the error that cut the stage short, or "".
    """
    may_be_infeasible = step.stage in ("continuous", "discretizer", "bound", "front")
    if step.feasible or (may_be_infeasible and step.cost is not None):
        return ""
    sought = "diameters" if step.stage == "continuous" else "design"
    parts = [_STOPS.get(ending, ending) or f"it found no feasible {sought}"]
    if step.stage != "continuous":
        parts.append(_closest(run_state))
    elif step.trace:
        numbers = ", ".join(f"{name} {value:.4g}" for name, value in step.trace[-1].items())
        parts.append(f"its trace ends with {numbers}")
    return "; ".join(filter(None, parts))


def _unseen_by(stage: str, strategy: object, problem: CompiledProblem) -> Iterator[str]:
    """The constraints by which a strategy cannot steer. Continuous diameters are not a design."""
    is_continuous = stage == "continuous"
    if is_continuous or not getattr(strategy, "sees_measures", True):
        yield _limited_measures(problem)
    if is_continuous:
        over_time = np.unique(problem.constraints["limit"][problem.constraints["after_start"]])
        yield from (problem.limit_terms[code].name for code in over_time)
        yield "the pressure ratings" if problem.ratings else ""


def unseen_constraints(
    outcome: Outcome, strategies: Iterable[object], problem: CompiledProblem
) -> Iterator[str]:
    """The warning on the constraints that the stages of this run could not see, if any."""
    by_name = {name_of(strategy): strategy for strategy in strategies}
    blind: dict[str, list[str]] = {}
    for step in outcome.steps:
        unseen = _unseen_by(step.stage, by_name.get(step.name), problem)
        if constraints := some_of(filter(None, unseen)):
            blind.setdefault(constraints, []).append(step.name)
    if blind and outcome.status in ("feasible", "not-found"):
        parts = (f"{' and '.join(names)} could not see {own}" for own, names in blind.items())
        better = "cheaper" if outcome.feasible else "feasible"
        yield (
            f"While searching, {'; '.join(parts)}. Every design was still checked against all"
            f" limits, but another method may find a {better} one."
        )

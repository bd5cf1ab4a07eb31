"""Works out, from a run's steps, which strategies made its final design."""

import math
from collections.abc import Sequence
from itertools import accumulate

from netopt.model.outcome import Outcome, Step

FALLBACK_MARK = " (fallback)"


def _rank(step: Step) -> tuple[bool, float]:
    return not step.feasible, math.inf if step.cost is None else step.cost


def _first_makers(steps: Sequence[Step]) -> list[Step]:
    """The steps that gave the design from which the improvers went on."""
    if built := [step for step in steps if step.stage == "constructor" and step.feasible]:
        return [min(built, key=_rank)]
    starts = ("start", "continuous", "discretizer")
    return [step for step in steps if step.stage in starts and step.cost is not None]


def _last_finder(outcome: Outcome) -> list[Step]:
    """The step during which the best design was first solved."""
    ends = accumulate(step.evaluations for step in outcome.steps)
    solves = outcome.history[-1][1] if outcome.history else math.inf
    return [step for step, end in zip(outcome.steps, ends, strict=True) if end >= solves][:1]


def found_by(outcome: Outcome) -> str:
    """The strategies that made a feasible design, joined by +. It is empty without one."""
    steps = outcome.steps
    if not (outcome.cost and steps):
        return ""
    makers = _first_makers(steps)
    best = _rank(makers[-1]) if makers else (True, math.inf)
    for step in steps:
        if step.stage in ("improver", "fallback", "bound") and step.feasible and _rank(step) < best:
            makers, best = [*makers, step], _rank(step)
    if best[0] or best[1] > outcome.cost.total + 1e-6 * abs(outcome.cost.total):
        # A stage solved the design but did not return it, or else it is the run's last resort.
        finder = _last_finder(outcome)
        makers = makers + finder if finder else []
    stages = {step.stage for step in steps}
    is_fallback = "continuous" in stages and not stages.isdisjoint(("constructor", "fallback"))
    names = "+".join(dict.fromkeys(step.name for step in makers)) or "largest sizes"
    return names + FALLBACK_MARK * is_fallback

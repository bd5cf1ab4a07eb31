"""Why each pipe has its size: what happens if it alone is one size smaller."""

from netopt.engine.describing import design_of, misses_of
from netopt.engine.record import Record
from netopt.engine.staging import stage
from netopt.model import Problem
from netopt.report.wording import margin_texts, money
from netopt.search.budget import Budget, Stop
from netopt.search.evaluation import Evaluation
from netopt.search.evaluator import Evaluator
from netopt.stages.method import Method

_SHARE_OF_THE_RUN = 0.03
_LEAST_SECONDS = 0.1


def _consequence(record: Record, evaluator: Evaluator, now: Evaluation, trial: Evaluation) -> str:
    if not trial.solution.states:
        return "the network does not solve"
    if not trial.feasible:
        return margin_texts(record, misses_of(evaluator.problem, trial.solution, most=1))[0]
    change = money(abs(trial.cost - now.cost), record.currency)
    if trial.cost >= now.cost:
        return f"the cost rises by {change}"
    return f"every limit still holds, and the cost falls by {change}"


def reasons_for_sizes(record: Record, problem: Problem) -> dict[str, str]:
    """A sentence for each open pipe. The dearest go first, for as long as time allows."""
    if not record.feasible:
        return {}
    compiled, strategies = stage(problem, Method(continuous=None))
    space, evaluator = compiled.space, Evaluator(compiled, strategies["solver"], Budget())
    now = evaluator.evaluate(design_of(space, record.pipes))
    evaluator.budget = Budget(max(_SHARE_OF_THE_RUN * record.seconds, _LEAST_SECONDS))
    reasons = {
        pipe: "not checked, to keep the report quick" if option else "it has no smaller option"
        for pipe, option in zip(space.pipes, now.design.tolist(), strict=True)
    }
    for i in sorted(now.design.nonzero()[0].tolist(), key=lambda i: -space.costs[i, now.design[i]]):
        smaller = now.design.copy()
        smaller[i] -= 1
        try:
            trial = evaluator.evaluate(smaller, now.solution)
        except Stop:
            break
        option, unit = space.options[i][smaller[i]], record.units.diameter
        size = f"{unit.from_si(option.diameter):g} {unit.label}" if option.diameter else ""
        step = f"at {size}" if option.action == "new" else f"with '{option.action}' {size}".strip()
        reasons[space.pipes[i]] = f"{step}, {_consequence(record, evaluator, now, trial)}"
    return reasons

"""Why each pipe has its size: what happens if it alone is one size smaller."""

from typing import NamedTuple

from netopt.designs.choices import design_of
from netopt.designs.space import Design
from netopt.engine.budget import Budget, Stop
from netopt.engine.ledger import Ledger
from netopt.engine.preparation import prepare
from netopt.judging.findings import Findings
from netopt.judging.solution import Evaluation
from netopt.model import Problem
from netopt.model.outcome import Outcome
from netopt.registry.method import Method
from netopt.report.wording import case_text, margin_texts, money

_SHARE_OF_THE_RUN = 0.03
_LEAST_SECONDS = 0.1


class Reason(NamedTuple):
    """`case` names the loading and case in which the smaller size fails, if it does."""

    text: str
    case: str = ""


def _consequence(outcome: Outcome, ledger: Ledger, now: Evaluation, design: Design) -> Reason:
    findings, (pipework, capital) = Findings(ledger.problem), ledger.problem.space.lay(design)
    solution = ledger.solve(pipework, now.solution, findings)
    trial = Evaluation(design, ledger.judge.total_cost(capital, solution), solution)
    if not solution.states:
        return Reason("the network does not solve")
    if not trial.feasible:
        miss = findings.misses(most=1)[0]
        return Reason(margin_texts(outcome, [miss])[0], case_text(miss.loading, miss.case, outcome))
    change = money(abs(trial.cost - now.cost), outcome.currency)
    if trial.cost >= now.cost:
        return Reason(f"the cost rises by {change}")
    return Reason(f"every limit still holds, and the cost falls by {change}")


def reasons_for_sizes(outcome: Outcome, problem: Problem) -> dict[str, Reason]:
    """A sentence for each open pipe. The dearest go first, for as long as time allows."""
    if not outcome.feasible:
        return {}
    compiled, strategies = prepare(problem, Method(continuous=None))
    space, ledger = compiled.space, Ledger(compiled, strategies["solver"], Budget())
    now = ledger.evaluate(design_of(space, outcome.pipes), cold=True)
    ledger.budget = Budget(max(_SHARE_OF_THE_RUN * outcome.seconds, _LEAST_SECONDS))
    reasons = {
        pipe: Reason(
            "not checked, to keep the report quick" if option else "it has no smaller option"
        )
        for pipe, option in zip(space.pipes, now.design.tolist(), strict=True)
    }
    for i in sorted(now.design.nonzero()[0].tolist(), key=lambda i: -space.costs[i, now.design[i]]):
        smaller = now.design.copy()
        smaller[i] -= 1
        try:
            consequence = _consequence(outcome, ledger, now, smaller)
        except Stop:
            break
        option, unit = space.options[i][smaller[i]], outcome.units.diameter
        size = f"{unit.from_si(option.diameter):g} {unit.label}" if option.diameter else ""
        step = f"at {size}" if option.action == "new" else f"with '{option.action}' {size}".strip()
        reasons[space.pipes[i]] = Reason(f"{step}, {consequence.text}", consequence.case)
    return reasons

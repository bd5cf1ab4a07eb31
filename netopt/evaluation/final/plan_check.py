"""The final check of a design with phases: that of each phase, put together."""

from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any, TypeAlias

from attrs import evolve

from netopt.evaluation.designs.space import Design, plain_design
from netopt.evaluation.final.final_check import FinalCheck
from netopt.evaluation.judge import Judge
from netopt.evaluation.phased_judge import PhasedJudge, combined
from netopt.evaluation.solution import Evaluation
from netopt.model.outcome import PhaseSummary, shown_phase


class PlanCheck:
    """As a `FinalCheck`, which it makes for each phase with these further arguments."""

    def __init__(self, judge: Judge, design: Design, *given: Any, **named: Any) -> None:
        self._problem = problem = judge.problem
        self._design, space = design, problem.space
        if isinstance(judge, PhasedJudge):
            built = (plain_design(space, design, n) for n in range(len(judge.judges)))
            self._checks = [
                FinalCheck(*own, *given, **named) for own in zip(judge.judges, built, strict=True)
            ]
            solution = combined([own.evaluation.solution for own in self._checks])
            solution = problem.budgets.applied(design, solution) if problem.budgets else solution
        else:  # a single phase
            self._checks = [FinalCheck(judge, design, *given, **named)]
            solution = self._checks[0].evaluation.solution
        cost = judge.total_cost(space.capital(design), solution.running_cost)
        self.evaluation = Evaluation(design, cost, solution)
        self.failure = next(filter(None, (own.failure for own in self._checks)), "")

    def _summaries(self, fields: Sequence[dict[str, Any]]) -> Iterator[PhaseSummary]:
        assert self._problem.phased is not None
        options = [row[j] for row, j in zip(self._problem.space.options, self._design, strict=True)]
        for phase, check, own in zip(
            self._problem.phased.phases, self._checks, fields, strict=True
        ):
            outlay = sum((option.price for option in options if option.year == phase.year), 0.0)
            solution = check.evaluation.solution
            is_feasible = solution.shortfall == solution.budget_shortfall
            yield PhaseSummary(
                phase.year, outlay, is_feasible, own["tightest"], own.get("measures", {})
            )

    def hydraulics(self) -> dict[str, Any]:
        """The fields of an outcome: those of the phase that is shown, and a summary of each."""
        fields, budgets = [own.hydraulics() for own in self._checks], self._problem.budgets
        phases = tuple(self._summaries(fields))
        shown = fields[shown_phase(phases)]
        names = (name for name in phases[0].measures if all(name in own.measures for own in phases))
        misses = [own for own in shown["misses"] if own.limit != "max_budget"]
        audits = {
            name: evolve(
                audit, cases=sum(own["audits"][name].cases for own in fields if "audits" in own)
            )
            for name, audit in shown.get("audits", {}).items()
        }
        return shown | {
            "phases": phases,
            "audits": audits,
            "misses": (*(budgets.misses(self._design) if budgets else ()), *misses),
            "measures": {name: fmean(own.measures[name] for own in phases) for name in names},
        }


AnyCheck: TypeAlias = FinalCheck | PlanCheck

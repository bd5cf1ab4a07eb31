"""The final check of a design: a cold-start solve, tested against the laws of hydraulics."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from netopt.errors import PluginError, SolveError, StrategyError
from netopt.evaluation.cases.case_sets import CaseGroup
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.designs.choices import pipes_and_devices
from netopt.evaluation.designs.space import Design
from netopt.evaluation.final.envelope import EnvelopeMaker
from netopt.evaluation.final.epanet_differences import Differences
from netopt.evaluation.final.violations import Violations, snapshot_of
from netopt.evaluation.judge import Judge
from netopt.evaluation.loading_judges import WHOLE, Check, Extent
from netopt.evaluation.measures import Measuring
from netopt.evaluation.solution import Case, Evaluation, Probed, money_of
from netopt.hydraulics.state_check import StateCheck
from netopt.hydraulics.system import Pipework, State, System
from netopt.model.hydraulic_results import Audited
from netopt.model.outcome import Cost, RunStatus
from netopt.model.requirements import SUSTAINED_HOURS
from netopt.registry.introspection import name_of

# Two solves from cold may differ by this share in their running costs.
_SAME_COST = 1e-6


class LawCheck:
    """Tests each solved case against the laws of hydraulics, and names the solver if one fails."""

    def __init__(self, solver: object) -> None:
        self._solver, self._check = solver, StateCheck()

    def __call__(self, case: Case) -> None:
        self.of_state(case.system, case.pipework, case.state, case.name)

    def of_state(self, system: System, pipework: Pipework, state: State, case: str = "") -> None:
        if fault := self._check.fault(system, pipework, state):
            where = f" ({case})" if case else ""
            cause = f"gave a wrong state: {fault}{where}"
            raise StrategyError(f"solver {name_of(self._solver)} {cause}")


def _with_tightest(listed: Sequence[CaseGroup], probed: Sequence[Probed]) -> tuple[CaseGroup, ...]:
    """The listed cases, and each loading's tightest group of an audit."""
    tightest = {
        own.group.loading: own.group for own in sorted(probed, key=lambda own: -own.least_margin)
    }
    groups = list(listed)
    for group in tightest.values():
        usual = CaseGroup(group.loading, group.multiplier)
        if usual not in listed:
            groups.append(group)
        elif (group.hours or 0) > SUSTAINED_HOURS:
            groups[groups.index(usual)] = group
    return tuple(groups)


class FinalCheck:
    """Solves a design in every case from a cold start, tests each state, and keeps the results."""

    def __init__(
        self,
        judge: Judge,
        design: Design,
        check: Check | None = None,
        extent: Extent = WHOLE,
        *,
        only_after_miss: bool = False,
        probed: Sequence[Probed] = (),
    ) -> None:
        """Make the check. If `check` ends it with a `SolveError`, that becomes the `failure`.

        With `only_after_miss`, `check` is not called while the design meets every limit. Of
        the groups that an audit has `probed`, the tightest in each loading is solved again.
        """

        def check_if_due() -> None:
            if check and (self._violations.any or not only_after_miss):
                check()

        whole, total_cost, (_, capital) = design, judge.total_cost, judge.problem.space.lay(design)
        judge, design = judge.holding(design)
        self._problem = problem = judge.problem.rated_for(design)
        self._check_laws, self._differences = LawCheck(judge.solver), Differences()
        self._violations = Violations(problem)
        self._makers = {
            position: EnvelopeMaker(problem, position)
            for position, loading in enumerate(problem.problem.loadings)
            if loading.has_cases
        }
        pipework = problem.space.pipework(design)
        self._reported = Measuring(problem, problem.reported, judge.solver)
        self._reported.begin(design)
        self._probed = probed
        extent = extent._replace(groups=_with_tightest(judge.listed, probed), only_critical=True)
        extent = extent._replace(with_water=self._reported.needs_water)
        solution = judge.solve(pipework, None, self._take, design, check and check_if_due, extent)
        self._findings = judge.findings
        self.evaluation = Evaluation(whole, total_cost(capital, solution.running_cost), solution)
        self.failure = "" if solution.states else judge.last_failure
        self._measures: dict[str, float] = {}
        self._missed_measures = problem.budgets.misses(design) if problem.budgets else []
        if solution.states:
            with suppress(SolveError):
                self._reported.finish(pipework, judge.water)
            for measuring in filter(None, (judge.measuring, self._reported)):
                self._measures |= measuring.by_name()
                self._missed_measures += measuring.misses()

    def _take(self, case: Case) -> None:
        self._check_laws(case)
        self._violations(case)
        if not self._violations.any:  # only a feasible design gets these warnings
            self._differences(case)
        self._reported(case)
        if case.loading in self._makers:
            self._makers[case.loading].add(case, self._violations.supply_violations(case))

    def _audited(self, position: int) -> Audited:
        cases, findings = self._problem.case_sets[position], self._findings[position]
        groups = [own.group for own in self._probed if own.group.loading == position]
        shown = set(_with_tightest(cases.listed, self._probed))
        return Audited(
            cases=findings.cases + sum(cases.count(own) for own in groups if own not in shown),
            demands=len(findings.multipliers | {own.multiplier for own in groups}),
            hours=max([findings.hours, *(own.hours or 0 for own in groups)]),
            is_sampled=cases.loading.has_range,
            tightest=self._violations.tightest(self._problem.rows_of(position)),
        )

    def hydraulics(self) -> dict[str, Any]:
        """The fields of an outcome that describe the solved network."""
        if self.failure:
            return {"tightest": None, "misses": (), "loadings": {}, "envelopes": {}}
        loadings, envelopes = {}, {}
        for position, loading in enumerate(self._problem.problem.loadings):
            if position in self._makers:
                envelopes[loading.name] = envelope = self._makers[position].envelope()
                loadings[loading.name] = next(iter(envelope.governing.values()))
            else:
                system, solution = self._problem.systems[position], self.evaluation.solution
                loadings[loading.name] = snapshot_of(
                    system, solution.pipework, solution.states[position]
                )
        misses = (*self._violations.misses(), *self._missed_measures)
        found = {
            "tightest": self._violations.tightest(),
            "misses": misses,
            "measures": self._measures,
            "warnings": tuple(f"{note}." for note in self._differences.notes() if not misses),
        }
        audits = {own.loading.name: self._audited(n) for n, own in self._problem.case_sets.items()}
        return found | {"loadings": loadings, "envelopes": envelopes, "audits": audits}


def _status(evaluation: Evaluation, lower_bound: float) -> RunStatus:
    """The run's status, from its design and its lower bound. A false bound is an error."""
    if not evaluation.feasible:
        return "infeasible" if lower_bound == math.inf else "not-found"
    tolerance = _SAME_COST * abs(evaluation.cost)
    if lower_bound > evaluation.cost + tolerance:
        claim = f"that no design costs less than {lower_bound:g}, but one costs {evaluation.cost:g}"
        raise PluginError(f"a strategy claimed to prove {claim}; its lower bound is wrong")
    if not evaluation.solution.running_cost:
        tolerance *= 1e-6
    return "optimal" if lower_bound >= evaluation.cost - tolerance else "feasible"


def design_fields(
    problem: CompiledProblem, evaluation: Evaluation, lower_bound: float
) -> dict[str, Any]:
    """The fields of an outcome that give the design, its cost and its status."""
    solution, fixed = evaluation.solution, problem.problem.objective.fixed_cost
    status = _status(evaluation, lower_bound)
    capital = problem.space.capital(evaluation.design)
    cost = Cost(
        total=money_of(evaluation),
        capital=capital,
        head_loss=solution.head_loss_cost,
        pumping=solution.pumping_cost,
        fixed=fixed,
        measures=solution.measure_cost,
        terms=solution.term_cost,
    )
    bound = evaluation.cost if status == "optimal" else lower_bound
    if status == "optimal" and any(loading.has_range for loading in problem.problem.loadings):
        status = "feasible"  # a sample of the demands is no proof
    bound = bound if problem.goal is None else math.inf  # it would not be a sum of money
    return {
        "status": status,
        "cost": cost if evaluation.feasible else None,
        "lower_bound": bound if math.isfinite(bound) else None,
        **pipes_and_devices(problem.space, evaluation.design),
    }

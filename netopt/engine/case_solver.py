"""Solves pipework within a run's budget, keeps the working set, and audits designs."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from attrs import define, field

from netopt.engine.budget import Budget
from netopt.engine.probe import Probe, run_audit, with_findings
from netopt.engine.working_set import WorkingCases
from netopt.evaluation.cases.case_sets import CaseGroup
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.designs.space import Design
from netopt.evaluation.judge import Judge
from netopt.evaluation.loading_judges import WHOLE, Check, Extent, Watch
from netopt.evaluation.phased_judge import judge_for
from netopt.evaluation.solution import Solution
from netopt.hydraulics.system import Pipework


class _SolvedGroup(NamedTuple):
    solution: Solution
    cases: int


@define
class CaseSolver:
    """Makes every solve of a run. Any case that fails, outside the working set, joins that set.

    `devices` has the options that are held fixed, in a run of the pipes alone.
    """

    judge: Judge
    budget: Budget
    audit: Any
    working: WorkingCases
    devices: Design = field(factory=lambda: np.zeros(0, np.int64))
    # What the last audit had solved, by design and group, if time ran out before its end.
    _unfinished: dict[tuple[bytes, CaseGroup], _SolvedGroup] = field(factory=dict, init=False)

    @classmethod
    def of(cls, problem: CompiledProblem, strategies: Mapping[str, Any], budget: Budget) -> Self:
        judge = judge_for(problem, strategies["solver"])
        return cls(judge, budget, strategies.get("audit"), WorkingCases(problem))

    def count(self, extent: Extent) -> int:
        """The solves that a design takes in these cases, if it does not end early."""
        return self.judge.solves_per_design if extent is WHOLE else self.judge.solves_in(extent)

    def solve(
        self,
        pipework: Pipework,
        near: Solution | None,
        watch: Watch | None,
        design: Design | None,
        extent: Extent,
    ) -> Solution:
        """Solve cases that have been counted against the budget, and give back those left out."""
        judge = self.judge
        solution = judge.solve(pipework, near, watch, design, self.budget.check, extent)
        if extent.may_end_early:
            self.budget.evaluations -= judge.solves_left_out
        if extent.purpose != "working" and judge.listed:
            is_whole = extent.groups is None and bool(solution.states)
            self.working.learn(judge.findings, is_whole)
        return solution

    def probe_of(self, design: Design, check: Check | None) -> Probe:
        """Audit a design. Its solves count as passes, so that any budget allows a whole audit.

        An audit that was cut short goes on where it stopped, as the final check may need it to.
        """
        judge, pipework = self.judge, self.judge.problem.space.pipework(design)
        earlier, self._unfinished = self._unfinished, {}

        def solve_anew(group: CaseGroup) -> _SolvedGroup:
            extent = Extent(until_miss=True, groups=(group,), purpose="probe")
            solution = judge.solve(pipework, None, None, design, check, extent)
            self.budget.passes += judge.solves_in(extent) - judge.solves_left_out
            if solution.shortfall:
                self.working.learn(judge.findings, is_whole=False)
            return _SolvedGroup(solution, sum(own.cases for own in judge.findings.values()))

        def solve(group: CaseGroup) -> Solution:
            key = design.tobytes(), group
            solved = self._unfinished[key] = earlier.get(key) or solve_anew(group)
            probe.cases += solved.cases
            return solved.solution

        probe = Probe(judge.problem, np.append(design, self.devices), solve)
        run_audit(self.audit, probe, self.working.sampled())
        self._unfinished = {}
        return probe

    def audited(self, design: Design, listed: Solution, check: Check | None) -> Solution:
        """The solution of a design in the listed cases, with what its audit finds."""
        if listed.shortfall or not self.judge.listed:
            return listed
        passes = self.budget.passes
        solution = with_findings(listed, self.probe_of(design, check))
        if not solution.shortfall:
            self.working.note_audit(self.budget.passes - passes)
        return solution

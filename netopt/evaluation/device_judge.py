"""Judges the designs of a problem with devices, each on the network that its options make."""

from collections import OrderedDict

from attrs import evolve

from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.designs.designed_network import twins_of
from netopt.evaluation.designs.space import Design
from netopt.evaluation.designs.space_builder import pipes_offered
from netopt.evaluation.findings import Findings
from netopt.evaluation.judge import Judge
from netopt.evaluation.loading_judges import WHOLE, Check, Extent, Watch
from netopt.evaluation.schedules import ScheduleEntries
from netopt.evaluation.solution import Solution
from netopt.hydraulics.system import Pipework, build_systems
from netopt.interfaces.solver import HydraulicSolver
from netopt.model.device_network import with_options
from netopt.model.network import unchecked_copy

# Each judge that is kept has its own solvers and warm starts, so a large network keeps fewer.
_MOST_KEPT_LINKS = 4000
_KEPT_JUDGES = (2, 32)


def with_devices_held(whole: CompiledProblem, choices: Design) -> CompiledProblem:
    """The problem of the pipes alone, with each device at its option in `choices`.

    The devices' price becomes part of the fixed cost.
    """
    problem, space = whole.problem, whole.pipe_space
    options = [own.options[j] for own, j in zip(problem.devices, choices.tolist(), strict=True)]
    price = problem.objective.capital * sum(option.cost for option in options)
    held = unchecked_copy(
        problem,
        network=with_options(problem.network, options),
        objective=evolve(problem.objective, fixed_cost=problem.objective.fixed_cost + price),
        devices=(),
    )
    # A pipe that an option closes stays closed, with its duplicate, whatever size it gets.
    closed = [link for option in options for link in option.closed]
    twins = twins_of(problem) if closed else {}
    closed += [twins[link] for link in closed if link in twins]
    loadings = [evolve(own, closed=[*own.closed, *closed]) for own in problem.loadings]
    duplicated, optional = pipes_offered(problem, "duplicate"), set(pipes_offered(problem, "omit"))
    pairs = zip(whole.systems, problem.loadings, strict=True)
    like = next((system for system, loading in pairs if not loading.closed), None)
    systems = build_systems(held.network, whole.tree, loadings, duplicated, optional, like)
    # Strategies cache by the space, so each network needs a copy of its own.
    return evolve(
        whole,
        problem=held,
        systems=systems,
        space=evolve(space),
        pipe_space=space,
        budgets=whole.budgets and whole.budgets.holding(choices),
    )


class DeviceJudge(Judge):
    """Hands each design to a judge that has the options of its devices.

    It keeps a few judges, and gives other options to the one that has been idle longest.
    """

    def __init__(self, compiled_problem: CompiledProblem, solver: HydraulicSolver) -> None:
        super().__init__(compiled_problem, solver)
        self._judges: OrderedDict[bytes, Judge] = OrderedDict()
        self._latest: dict[Judge, Solution] = {}
        self._lent: set[Judge] = set()
        self._pipes = len(compiled_problem.pipe_space)
        affordable = _MOST_KEPT_LINKS // compiled_problem.tree.graph.link_count
        self._capacity = min(max(affordable, _KEPT_JUDGES[0]), _KEPT_JUDGES[1])
        self._last: Judge | None = None
        self.schedules = ScheduleEntries(compiled_problem.problem)

    @property
    def solves_left_out(self) -> int:
        return self._last.solves_left_out if self._last else 0

    @property
    def findings(self) -> dict[int, Findings]:
        return self._last.findings if self._last else {}

    def holding(self, design: Design) -> tuple[Judge, Design]:
        self._lent.add(judge := self._judge_of(design[self._pipes :], b"held"))
        return judge, design[: self._pipes]

    def running(self, design: Design) -> Judge:
        """A judge of the pipes that runs this design's schedules, until the next call."""
        choices = design[self._pipes :]
        if not self.schedules.pumps:
            return self._judge_of(choices, b"held")
        judge = self._judge_of(self.schedules.to_set_up(choices), b"shared")
        judge.speeds = dict(zip(self.schedules.pumps, self.schedules.speeds(choices), strict=True))
        return judge

    def _judge_of(self, choices: Design, use: bytes) -> Judge:
        if (key := use + choices.tobytes()) not in self._judges:
            self._judges[key] = self._judge_for(with_devices_held(self.problem, choices))
        self._judges.move_to_end(key)
        return self._judges[key]

    def _judge_for(self, problem: CompiledProblem) -> Judge:
        if len(self._judges) < self._capacity:
            return Judge(problem, self.solver)
        _, judge = self._judges.popitem(last=False)
        self._latest.pop(judge, None)
        if judge in self._lent:  # its borrower may still use it
            self._lent.remove(judge)
            return Judge(problem, self.solver)
        judge.take_numbers(problem)
        return judge

    def solve(
        self,
        pipework: Pipework,
        near: Solution | None,
        watch: Watch | None = None,
        design: Design | None = None,
        check: Check | None = None,
        extent: Extent = WHOLE,
    ) -> Solution:
        """As `Judge.solve`. Without a `design`, the devices have their default options."""
        chosen = self.problem.space.as_built if design is None else design
        judge, pipes = self.running(chosen), chosen[: self._pipes]
        # A warm start must come from the same solver.
        own, self._last = self._latest.get(judge) if near else None, judge
        solution = judge.solve(
            pipework, own, watch, None if design is None else pipes, check, extent
        )
        self._latest[judge] = solution
        self.measuring, self.last_failure = judge.measuring, judge.last_failure
        return solution

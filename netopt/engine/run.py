"""`Run`, the object through which a strategy reads the problem and evaluates designs."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from netopt.arrays import Floats
from netopt.engine.archive import Archive
from netopt.engine.budget_view import BudgetView
from netopt.engine.probe import checked_group
from netopt.engine.proving import Proving
from netopt.engine.run_state import RunState
from netopt.engine.split_designs import SplitDesigns
from netopt.engine.trace import Recording
from netopt.engine.workers import Workers, share_out
from netopt.engine.working_set import WorkingSet
from netopt.errors import PluginError
from netopt.evaluation.cases.case_sets import CaseGroup
from netopt.evaluation.design_sensitivities import DesignSensitivities
from netopt.evaluation.designs.space import Design
from netopt.evaluation.designs.split_design import SplitDesign, split_choices
from netopt.evaluation.designs.without_diameters import ReadsPipesError
from netopt.evaluation.loading_judges import WHOLE, Extent
from netopt.evaluation.solution import Case, Evaluation, Solution
from netopt.hydraulics.system import Pipework
from netopt.model import Problem

_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")


class Run(Proving, BudgetView, Recording):
    """One run of a method: what a strategy uses to read the problem and to evaluate designs.

    When the budget ends, the call that notices ends the stage, and the best design is kept. netopt
    makes the run. To get one in a test, use `netopt.testing.run_of`.

    Parameters
    ----------
    run_state
        The run's budget, solver and best design.
    rng
        The random generator.
    workers
        The processes for `parallel`. By default there is one job.

    Attributes
    ----------
    problem : Problem
        The problem.
    space : Space
        The design space: the P decided pipes, with their options and costs.
    tree : Tree
        The spanning tree that the `tree` stage built.
    rng : numpy.random.Generator
        The only source of random numbers that a strategy may use.
    jobs : int
        How many tasks `parallel` can run at once.
    continuous : Floats or None
        Shape (P,), in m. The diameters of the continuous optimum, once there is one.
    lower_bound : float
        The highest lower bound proved so far, or minus infinity.
    """

    def __init__(
        self, run_state: RunState, rng: np.random.Generator, workers: Workers | None = None
    ) -> None:
        super().__init__(run_state.problem)
        self.rng = rng
        self._workers = workers or Workers(1)
        self.jobs = self._workers.jobs
        self.continuous: Floats | None = None
        self._splits = SplitDesigns(run_state)
        self._run_state, self._budget = run_state, run_state.budget
        self._trace = run_state.budget.trace

    def total_cost(self, design: Design, solution: Solution) -> float:
        """Compute the whole cost of a design that `solve` has solved, as `evaluate` gives it.

        Parameters
        ----------
        design
            Shape (P,). The index of the option for each decided pipe.
        solution
            Its solution.

        Returns
        -------
        float
            The capital, fixed and running costs together.
        """
        capital = self._compiled.space.capital(design)
        return self._run_state.judge.total_cost(capital, solution.running_cost)

    def holding(self, design: ArrayLike) -> "Run":
        """Make a run of the pipes alone, in which each device is held at one option.

        Parameters
        ----------
        design
            A design of this run, which gives the devices' options.

        Returns
        -------
        Run
            A run without the feature "devices", and with one job. Its designs are the entries of
            the pipes, and their costs include the devices. It shares this run's budget, and its
            best design counts here too. Its proofs do not.
        """
        held = Run(self._run_state.holding(self.space.checked(design)), self.rng)
        return held._limit_to(self.features - self._not_understood)

    def _at_once(self) -> "Run":
        """A run that builds every work in the first phase. Its designs count here too."""
        return Run(self._run_state.at_once(), self.rng, self._workers)

    def related(self, problem: Problem) -> "Run":
        """Make a run of another problem of the same network, such as this one without its budget.

        Parameters
        ----------
        problem
            A problem whose network has the same links. To use the same object again is quicker.

        Returns
        -------
        Run
            A run with this one's budget, solver and jobs. Its designs and proofs do not count here.
        """
        return Run(self._run_state.related(problem), self.rng, self._workers)

    def evaluate(
        self, design: ArrayLike, near: Solution | None = None, *, cold: bool = False
    ) -> Evaluation:
        """Solve a design in every case, and find its cost and its margins.

        The solves count against the budget. A design that would be the best is audited, and the run
        keeps it if it passes. An infeasible design may be solved only in part. Of very many fires
        or outages, the working set is tried first. And once the run has a feasible design, a
        sustained loading ends early, as with `solve`'s `until_miss`.

        Parameters
        ----------
        design
            Shape (P,). The index of the option for each decided pipe.
        near
            The solution to warm-start from, by default the last. Heads are good to a millimetre.
        cold
            Use a cold start, which is as exact as the final check.

        Returns
        -------
        Evaluation
            The design, its cost and its solution.
        """
        return self._run_state.evaluate(design, near, cold)

    def evaluate_many(self, designs: Iterable[ArrayLike]) -> list[Evaluation]:
        """Evaluate several designs, such as a population. That is faster than one by one.

        Each counts against the budget as with `evaluate`, in this order.

        Parameters
        ----------
        designs
            One design in each row. Shape (D, P).

        Returns
        -------
        list[Evaluation]
            One for each design.
        """
        return self._run_state.evaluate_many(designs)

    def evaluate_split(self, design: SplitDesign) -> tuple[float, float]:
        """Check a design with split pipes, each segment as a pipe. The run keeps the cheapest.

        That is slow, so search on `SplitDesign.pipework`. A `parallel` task must return its design.

        Parameters
        ----------
        design
            The design. Only pipes whose decision has `split` may have two sizes.

        Returns
        -------
        tuple[float, float]
            Its cost, and its violation in m, which is 0 if it is feasible.
        """
        found = self._splits.evaluate(split_choices(design, self._compiled.space, self.problem))
        return found.cost, found.solution.shortfall

    def solve(
        self,
        pipework: Pipework,
        near: Solution | None = None,
        *,
        watch: Callable[[Case], object] | None = None,
        design: ArrayLike | None = None,
        cold: bool = False,
        hours: float = math.inf,
        until_miss: bool = False,
        cases: WorkingSet | Iterable[CaseGroup] | None = None,
    ) -> Solution:
        """Solve pipework that need not be a design, such as continuous diameters.

        Parameters
        ----------
        pipework
            The diameter and roughness of every link.
        near
            The solution to warm-start from, by default the last.
        watch
            Called with each `Case` as it is solved, loading by loading. It may keep the case.
        design
            The design that this pipework comes from. Measures and pressure ratings count only if it
            is given. A problem with devices needs it, for their options.
        cold
            Use a cold start, which is as exact as the final check.
        hours
            Simulate only the first so many hours of each sustained loading.
        until_miss
            End each sustained loading with the first day that has a violation, or sooner if links
            then switch very often. Its `shortfall` is divided by the share that was simulated.
        cases
            Solve only these, in the loadings that have many cases: the `working_set`, or groups of
            your choice. A loading with no group gets infinite margins and a meaningless state, and
            groups give no measures. By default, the listed cases are solved.

        Returns
        -------
        Solution
            The states, margins and running costs.
        """
        if "devices" in self._not_understood:
            raise ReadsPipesError("run.solve")
        if design is None and self.problem.devices:
            raise PluginError("in a problem with devices, run.solve needs the design")
        diameters, roughness = (np.array(part, float) for part in pipework)
        if not diameters.shape == roughness.shape == (self.tree.graph.link_count,):
            raise PluginError("pipework must have one diameter and one roughness per link")
        chosen = None if design is None else self.space.checked(design)
        extent = Extent(hours, until_miss) if until_miss or hours < math.inf else WHOLE
        if isinstance(cases, WorkingSet):
            extent = (
                extent._replace(groups=cases.groups, purpose="working") if cases.groups else extent
            )
        elif cases is not None:
            groups = tuple(checked_group(self._compiled.case_sets, group) for group in cases)
            extent = extent._replace(groups=groups, purpose="probe")
        given, run_state = Pipework(diameters, roughness), self._run_state
        if cold:
            solution = run_state.solve_from_cold(given, chosen, watch, extent)
        else:
            solution = run_state.solve(given, near, watch, chosen, extent)
        if chosen is not None and (solution.shortfall or extent.purpose != "probe"):
            run_state.note_trial(chosen, solution)
        return solution

    def sensitivities(self, design: ArrayLike, weights: ArrayLike | None = None) -> Floats:
        """Solve a design, and differentiate its heads by the diameter of each decided pipe.

        It is the same as `Evaluator.sensitivities`. For continuous diameters, or for flows, use
        `Sensitivities`.

        Parameters
        ----------
        design
            Shape (P,). The index of the option for each decided pipe.
        weights
            Shape (loadings, N). A weight for each head. Use this on a large network.

        Returns
        -------
        Floats
            Shape (loadings, N, P), in m/m. With `weights`, their product with it: (loadings, P).
        """
        space, loadings = self._compiled.space, len(self.problem.loadings)
        watch = DesignSensitivities(space, loadings, self.tree.graph.node_count)
        pipework = self.space.pipework(space.checked(design))
        solution = self.solve(pipework, watch=watch, design=design, cold=True)
        self.count_passes(loadings)
        return watch.of(solution, None if weights is None else np.array(weights, float))

    def surely_misses(self, solution: Solution) -> bool:
        """Test whether a warm-start solution is certainly infeasible, as a proof requires.

        Parameters
        ----------
        solution
            A solution from `evaluate` or `solve`.

        Returns
        -------
        bool
            True if it violates a limit by more than its error. It is always False where links can
            switch, or where a loading is an extended-period simulation.
        """
        return self._run_state.warm.surely_misses(solution)

    @property
    def front(self) -> Archive:
        """The Pareto front of the feasible designs so far. Only a run that seeks one has it.

        It has `costs`, `merits`, `design(position)`, `admits(cost, merit)` and a `len`.
        """
        if self._run_state.front is None:
            raise PluginError("run.front exists only in a search for a front, as by netopt.front")
        return self._run_state.front

    @property
    def working_set(self) -> WorkingSet:
        """The few cases on which to judge most designs, with `solve`'s `cases`.

        Whenever a design fails in another case, in any solve or audit, that case joins.
        """
        return self._run_state.cases.working.now

    @property
    def best(self) -> Evaluation | None:
        """The cheapest feasible design so far or, until there is one, that of least violation.

        It is None before the first evaluation.
        """
        best = self._run_state.best
        return best._replace(design=best.design.copy()) if best else None

    def parallel(
        self,
        task: Callable[["Run", _Item], _Outcome],
        items: Sequence[_Item],
        *,
        seconds: float = math.inf,
        evaluations: float = math.inf,
    ) -> list[_Outcome | None]:
        """Run a task on several items at once, each in a process with a run of its own.

        The tasks' best designs and solves count for this run.

        Parameters
        ----------
        task
            Called as `task(run, item)`.
        items
            From 1 to `jobs` items.
        seconds
            The most time that the tasks may take.
        evaluations
            The most solves for all tasks together, which they share equally.

        Returns
        -------
        list
            What each task returned, or None for one whose budget ended first.
        """
        if not 0 < len(items) <= self.jobs:
            raise PluginError(f"parallel takes 1 to {self.jobs} items, not {len(items)}")
        continuous, understood = self.continuous, self.features - self._not_understood

        def call(run_state: RunState, rng: np.random.Generator, item: _Item) -> _Outcome:
            own = Run(run_state, rng)._limit_to(understood)
            own.continuous = continuous
            return task(own, item)

        work = list(zip(self.rng.spawn(len(items)), items, strict=True))
        return share_out(self._run_state, self._workers, call, work, seconds, evaluations)

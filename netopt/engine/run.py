"""What a strategy is handed: the problem in arrays, and the means to try designs."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from netopt.arrays import Floats
from netopt.engine.archive import Archive
from netopt.engine.run_state import RunState
from netopt.engine.workers import Workers, share_out
from netopt.errors import PluginError, PluginWarning
from netopt.hydraulics.link_record import Records
from netopt.hydraulics.system import Pipework, System
from netopt.judging.constraint_table import Limit
from netopt.judging.solution import Case, Evaluation, Solution

# The features under which each array means more than a strategy may know.
_CHANGED_BY_FEATURES = {
    "run.systems": ("cases",),
    "run.checks": ("cases", "min_velocity", "max_gradient"),
    "run.space.links": ("together",),
}

_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")


class Run:
    """One run of a method on a problem.

    `systems` has one entry per loading. `checks` is a record array with a row per margin, and
    the fields `loading`, `limit`, `index` (a node or link), `bound` and `scale`. `continuous`
    holds the continuous optimum once there is one. All randomness must come from `rng`.

    A strategy may read an array that one of the `features` changes only if it `understands` that.

    When the budget ends, the call that notices ends the stage, and the best design is kept.
    """

    def __init__(
        self, run_state: RunState, rng: np.random.Generator, workers: Workers | None = None
    ) -> None:
        compiled = run_state.problem
        self.problem, self.space, self.tree = compiled.problem, compiled.space, compiled.tree
        self._compiled = compiled
        self._not_understood: frozenset[str] = frozenset()
        self.rng = rng
        self._workers = workers or Workers(1)
        self.jobs = self._workers.jobs
        self.continuous: Floats | None = None
        self.lower_bound = -math.inf
        self._grounds = ""
        self._run_state, self._budget = run_state, run_state.budget

    @cached_property
    def features(self) -> frozenset[str]:
        """Of "cases", "together", "min_velocity", "max_gradient" and "measures", those it has."""
        limits, space = self._compiled.checks["limit"], self._compiled.space
        present = {
            "cases": self._compiled.has_cases,
            "together": len(space.members.pipes) > len(space),
            "min_velocity": Limit.MIN_VELOCITY in limits,
            "max_gradient": Limit.MAX_GRADIENT in limits,
            "measures": any(criterion.is_binding for criterion in self.problem.measures),
        }
        return frozenset(name for name, is_there in present.items() if is_there)

    @property
    def systems(self) -> tuple[System, ...]:
        if self._not_understood and (refusal := self._refusal("run.systems")):
            raise PluginError(refusal)
        return self._compiled.systems

    @property
    def checks(self) -> Records:
        if self._not_understood and (refusal := self._refusal("run.checks")):
            raise PluginError(refusal)
        return self._compiled.checks

    def _refusal(self, array: str) -> str:
        feature = next(
            (name for name in _CHANGED_BY_FEATURES[array] if name in self._not_understood), None
        )
        if feature is None:
            return ""
        what = "hours, fires or outages" if feature == "cases" else f"`{feature}`"
        return (
            f"it cannot take this problem: it reads {array}, and would misread that of a problem"
            f' with {what}. One that knows how has "{feature}" in its `understands`'
        )

    def _limit_to(self, understood: Iterable[str]) -> "Run":
        self._not_understood = self.features.difference(understood)
        self.space = self._compiled.space
        if refusal := self._refusal("run.space.links"):
            self.space = evolve(self.space, refusal=refusal)
        return self

    def evaluate(
        self, design: ArrayLike, near: Solution | None = None, *, cold: bool = False
    ) -> Evaluation:
        """Solve, judge and price a design, starting from `near` or else from the last solve.

        Such a solve is good to a millimetre. A `cold` one is as exact as the final judgement.
        """
        return self._run_state.evaluate(design, near, cold)

    def solve(
        self,
        pipework: Pipework,
        near: Solution | None = None,
        *,
        watch: Callable[[Case], object] | None = None,
        design: ArrayLike | None = None,
        cold: bool = False,
    ) -> Solution:
        """Solve pipework that need not be a design, such as continuous diameters.

        `watch` is handed each case as it is solved, loading by loading, and may keep it.
        Measures are taken only if the `design` that lays this pipework is given. A `cold` solve
        is as exact as the final judgement.
        """
        diameters, roughness = (np.array(part, float) for part in pipework)
        if not diameters.shape == roughness.shape == (self.tree.graph.link_count,):
            raise PluginError("pipework must have one diameter and one roughness per link")
        chosen = None if design is None else self.space.checked(design)
        if cold:
            return self._run_state.solve_from_cold(Pipework(diameters, roughness), chosen, watch)
        return self._run_state.solve(Pipework(diameters, roughness), near, watch, chosen)

    def surely_misses(self, solution: Solution) -> bool:
        """Whether a warm solution misses a limit by more than its error, as a proof requires.

        That is never so where links switch, or where a loading is a period.
        """
        return self._run_state.warm.surely_misses(solution)

    @property
    def front(self) -> Archive:
        """The designs evaluated so far that hold, and that no other beats in cost and merit."""
        if self._run_state.front is None:
            raise PluginError("this run seeks no front")
        return self._run_state.front

    @property
    def best(self) -> Evaluation | None:
        """The cheapest feasible design so far or, until there is one, the closest."""
        best = self._run_state.best
        return best._replace(design=best.design.copy()) if best else None

    @property
    def evaluations(self) -> int:
        """Solves so far. Each loading of a design is one, or each of its cases."""
        return self._budget.evaluations

    @property
    def evaluations_left(self) -> float:
        return self._budget.evaluations_left

    @property
    def seconds_left(self) -> float:
        return self._budget.seconds_left

    def check_budget(self) -> None:
        """Call this during long work without solves, so that time limits and Ctrl-C act."""
        self._budget.check()

    def count_passes(self, count: int = 1) -> None:
        """Own up to work on the whole network that is no solve, such as taking all its losses.

        A pass is one loading, once. Comparisons show passes beside solves; no limit counts them.
        """
        self._budget.passes += count

    def prove(self, lower_bound: float, grounds: str = "") -> None:
        """Record a proof that no feasible design costs less. Infinity proves that none exists.

        The result names the strategy, and gives its `grounds`: a phrase that can follow "by".
        Measures undo many arguments, so a proof counts there only if they are understood.
        """
        if "measures" in self._not_understood:
            cause = 'a proof is set aside, as its strategy has no "measures" in its `understands`'
            warnings.warn(cause, PluginWarning, stacklevel=2)
        elif lower_bound > self.lower_bound:
            self.lower_bound, self._grounds = lower_bound, grounds

    def parallel(
        self,
        task: Callable[["Run", _Item], _Outcome],
        items: Sequence[_Item],
        *,
        seconds: float = math.inf,
        evaluations: float = math.inf,
    ) -> list[_Outcome | None]:
        """Call `task` on up to `jobs` items at once, each with a run of its own.

        Together they get this much of the budget. Their best designs and solves count for this
        run. A task that outlasts its share gives None.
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

"""The part of a `Run` through which a strategy reads the problem as arrays."""

from collections.abc import Iterable
from functools import cached_property
from typing import Self

import numpy as np
from attrs import evolve

from netopt.errors import PluginError
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.designs.without_diameters import ReadsPipesError, without_diameters
from netopt.evaluation.term_values import LinearisedTerms, OwnTerms
from netopt.hydraulics.link_record import Records
from netopt.hydraulics.system import Pipework, State, System
from netopt.model.decision_faults import may_split
from netopt.model.terms import LIMITS

# The features that change what each array means.
_CHANGED_BY_FEATURES = {
    "run.systems": ("cases",),
    "run.checks": ("cases", *(term._feature for term in LIMITS if term._feature), "terms"),
    "run.space.links": ("together",),
}
# The features that a lower bound must understand, and what they are in a message.
BEYOND_BOUNDS = {
    "outflows": "leaks or pressure-driven demand",
    "goal": "a measure to maximize or minimize",
    "phases": "phases",
    "split": "split pipes",
}


class ProblemView:
    """A problem's arrays. It refuses those whose meaning the running strategy may mistake."""

    def __init__(self, compiled: CompiledProblem) -> None:
        self.problem, self.space, self.tree = compiled.problem, compiled.space, compiled.tree
        self._compiled = compiled
        self._not_understood: frozenset[str] = frozenset()

    @cached_property
    def features(self) -> frozenset[str]:
        """The names of the problem's features that change what some arrays mean.

        They are "cases", "together", "ratings", "measures", "devices", "terms", "outflows" (leaks
        or pressure-driven demand), "budget", "goal", "phases" and "split", and the keys of the
        limits that change `checks`. A strategy may read such an array only if its class lists the
        feature in `understands`. If one without "devices" reads diameters or systems, its stage
        starts again with the devices held fixed, as by `holding`. One without "phases" gets a run
        that builds everything in the first phase.
        """
        compiled, space = self._compiled, self._compiled.space
        codes = np.unique(compiled.constraints["limit"]).tolist()
        present = {
            "cases": self._compiled.has_cases,
            "together": len(space.members.pipes) > len(space) - len(space.devices),
            "terms": any(self.problem.objective.terms.values()),
            "ratings": self._compiled.ratings is not None,
            "devices": bool(space.devices),
            "measures": any(own.criterion.is_binding for own in compiled.measures),
            "outflows": bool(compiled.systems[0].links["outflow"].any()),
            "budget": compiled.budgets is not None,
            "goal": compiled.goal is not None,
            "phases": bool(self.problem.phases),
            "split": may_split(self.problem.decisions),
        }
        present |= {compiled.limit_terms[code]._feature: True for code in codes}
        return frozenset(name for name, is_there in present.items() if name and is_there)

    @property
    def systems(self) -> tuple[System, ...]:
        """One `System` per loading. With the feature "cases", it is only the loading's start.

        With the feature "devices", it is the network without any of their options.
        """
        if "devices" in self._not_understood:
            raise ReadsPipesError("run.systems")
        if self._not_understood and (refusal := self._refusal("run.systems")):
            raise PluginError(refusal)
        return self._compiled.systems

    @property
    def checks(self) -> Records:
        """The table of constraints: C records, one for each limit at each place in each loading.

        The fields are `loading`, `limit` (a `Limit`), `index` (a node or a link), `bound` and
        `scale`. A margin is `scale` · (value − `bound`). A limit on pressure has a head as its
        bound. The feature "cases" and those of limits add kinds of rows. With "ratings", some rows
        of `MAX_PRESSURE` hold the highest rating on offer, and a design's margin there is that of
        the sizes which it lays. `constraints` has the same rows, and suits every problem.
        """
        if self._not_understood and (refusal := self._refusal("run.checks")):
            raise PluginError(refusal)
        return self._compiled.checks

    @property
    def constraints(self) -> Records:
        """The rows of `checks`, with fields that describe each, whatever its kind of limit.

        - `quantity`: the `Quantity` that it bounds, from below if `scale` is positive.
        - `at_link`: whether `index` is a link, and not a node.
        - `needs_head`, `needs_level`: whether it asks for a least head at a junction, or in a tank.
        - `if_open`: whether its margin is infinite in a closed pipe.
        - `at_end`: whether it applies only at the end of a period.
        - `is_smooth`: false if its value has no slopes.
        """
        return self._compiled.constraints

    @cached_property
    def _own_terms(self) -> list[OwnTerms]:
        return [OwnTerms(self._compiled, n) for n in range(len(self._compiled.systems))]

    def linearise_terms(self, loading: int, pipework: Pipework, state: State) -> LinearisedTerms:
        """Compute the values and slopes of the limits and costs that plugins add, in one state.

        Parameters
        ----------
        loading
            The index of the loading.
        pipework
            The diameter and roughness of every link.
        state
            Flows, heads and statuses. They need not be a solution.

        Returns
        -------
        LinearisedTerms
            Their margins and their cost, with slopes. All are 0 without the feature "terms".
        """
        return self._own_terms[loading].linearised(pipework, state)

    def _refusal(self, array: str) -> str:
        """The reason why the running strategy may not read this array, or "" if it may."""
        feature = next(
            (name for name in _CHANGED_BY_FEATURES[array] if name in self._not_understood), None
        )
        if feature is None:
            return ""
        what = "hours, fires or outages" if feature == "cases" else f"`{feature}`"
        return (
            f"it cannot take this problem: it reads {array}, which has another meaning in a problem"
            f" with {what}. Choose another strategy or, if this one handles that, add"
            f' "{feature}" to its `understands`'
        )

    def _limit_to(self, understood: Iterable[str]) -> Self:
        """Refuse from now on the arrays that are changed by features other than these."""
        self._not_understood = self.features.difference(understood)
        self.space = self._compiled.space
        if refusal := self._refusal("run.space.links"):
            self.space = evolve(self.space, refusal=refusal)
        if "devices" in self._not_understood:
            self.space = without_diameters(self.space)
        return self

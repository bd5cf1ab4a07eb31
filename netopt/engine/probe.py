"""`Probe`, through which an audit tries a design in the cases of its choice."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from netopt.engine.naming import naming_in_errors
from netopt.errors import PluginError
from netopt.evaluation.cases.case_sets import CaseGroup, CaseSet
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.designs.space import Design
from netopt.evaluation.solution import Probed, Solution


class _Failed(BaseException):
    """Ends an audit at its first failure. Not an `Exception`, so no audit catches it by chance."""


def checked_group(sets: Mapping[int, CaseSet], group: CaseGroup) -> CaseGroup:
    """The group in its usual form. It must be a part of a loading that has many cases."""
    if not isinstance(group, CaseGroup) or group.loading not in sets:
        raise PluginError(f"{group!r} must be a CaseGroup of a loading that has many cases")
    try:
        return sets[group.loading].checked(group)
    except ValueError as error:
        name = sets[group.loading].loading.name
        raise PluginError(f"{group!r} is not a part of the loading {name}: {error}") from None


class Probe:
    """One design under audit. It has passed the listed cases.

    Attributes
    ----------
    problem : Problem
        The problem.
    rng : numpy.random.Generator
        The only source of random numbers that an audit may use. It is seeded by the design. So
        each design meets new samples, and a stored design meets the same ones again.
    cases : int
        How many steady states this audit has solved so far.
    """

    def __init__(
        self, problem: CompiledProblem, design: Design, solve: Callable[[CaseGroup], Solution]
    ) -> None:
        self.problem, self._sets, self._solve = problem.problem, problem.case_sets, solve
        seed = hashlib.sha256(design.astype("<i8").tobytes()).digest()
        self.rng = np.random.default_rng(list(seed))
        self.cases = 0
        self._probed: list[Probed] = []
        self._failure: Solution | None = None

    def solve(self, group: CaseGroup) -> float:
        """Solve the design in some cases. If it fails there, the audit ends with this call.

        Parameters
        ----------
        group
            The cases.

        Returns
        -------
        float
            The least margin in them, in m.
        """
        group = checked_group(self._sets, group)
        solution = self._solve(group)
        self._probed.append(Probed(group, solution.least_margin))
        if solution.shortfall:
            self._failure = solution
            raise _Failed
        return solution.least_margin


def run_audit(audit: Any, probe: Probe, suspects: Iterable[CaseGroup]) -> None:
    """Try the `suspects`, which other designs have failed, and then run the audit."""
    with suppress(_Failed), naming_in_errors("audit", audit):
        for group in suspects:
            probe.solve(group)
        if audit is not None:
            audit.audit(probe)


def with_findings(listed: Solution, probe: Probe) -> Solution:
    """The solution of the listed cases, with what the audit solved and any failure in that."""
    solution = listed._replace(probed=tuple(probe._probed))
    if (failure := probe._failure) is None:
        return solution
    return solution._replace(
        states=listed.states if failure.states else (),
        margins=np.minimum(listed.margins, failure.margins),
        least_margin=failure.least_margin,
        shortfall=failure.shortfall,
    )

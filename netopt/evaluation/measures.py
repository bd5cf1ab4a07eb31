"""Computes a design's measures, such as resilience, and their violations and costs."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from netopt.arrays import Floats, read_only
from netopt.errors import NetoptError, StrategyError
from netopt.evaluation.combined_cases import CombinedCases
from netopt.evaluation.compiled_problem import CompiledMeasure, CompiledProblem, sign_of
from netopt.evaluation.constraint_table import Limit, as_checks, relative_scale
from netopt.evaluation.designs.space import Design
from netopt.evaluation.solution import ROUNDING, Case
from netopt.evaluation.water.balance import Water, WaterMeasure
from netopt.hydraulics.link_record import Records
from netopt.hydraulics.solver_calls import prepared
from netopt.hydraulics.system import Pipework, State, System
from netopt.interfaces.measure import Solved
from netopt.interfaces.solver import HydraulicSolver, PreparedSolver
from netopt.model.hydraulic_results import Margin
from netopt.model.requirements import SUSTAINED_HOURS
from netopt.model.schedule import HOUR

# The violation, in metres, where a measure with a limit or a weight has no finite value.
_UNDEFINED_SHORTFALL = 1000.0


def _needed_heads(problem: CompiledProblem, checks: Records) -> Floats:
    heads = problem.tree.graph.elevations.copy()
    minimums = checks[checks["needs_head"]]
    heads[minimums["index"][minimums["limit"] == Limit.MIN_PRESSURE]] = -np.inf
    np.maximum.at(heads, minimums["index"], minimums["bound"])
    return read_only(heads)


class Measuring:
    """Computes measures over the cases of one design at a time, and combines their values.

    Call `begin`, then the object itself with each case if it `needs_cases`, and then `finish`.
    `values` has one entry per term.
    """

    def __init__(
        self, problem: CompiledProblem, terms: Sequence[CompiledMeasure], solver: HydraulicSolver
    ) -> None:
        self._problem, self._terms = problem, terms
        tables = [problem.constraints[problem.rows_of(n)] for n in range(len(problem.systems))]
        self._checks = [as_checks(table) for table in tables] if terms else []
        self._needed = [_needed_heads(problem, table) for table in tables]
        measures = [(n, term.measure, sign_of(term.measure)) for n, term in enumerate(terms)]
        self._of_water = {n: own for n, own, _ in measures if isinstance(own, WaterMeasure)}
        measures = [own for own in measures if own[0] not in self._of_water]
        self.needs_cases, self.needs_water = bool(measures), bool(self._of_water)
        base_only = [own for own in measures if not getattr(own[1], "in_incidents", True)]
        loadings = problem.problem.loadings
        has_incidents = [loading.has_incidents for loading in loadings]
        self._is_sustained = [loading.sustained for loading in loadings]
        self._measures_by_loading = [
            [t for t in measures if not (has_incident and t in base_only)]
            for has_incident in has_incidents
        ]
        self._base_only = base_only
        self._base_solvers: dict[int, PreparedSolver] = {
            n: prepared(solver, problem.systems[n])
            for n, has_incident in enumerate(has_incidents)
            if has_incident and base_only
        }
        self._combined = {
            n: CombinedCases(problem.problem, term)
            for n, term in enumerate(terms)
            if getattr(term.measure, "combine", "worst") != "worst"
        }
        self._limits = list(self._bounds())
        self._weighted = [
            (n, t.criterion.weight) for n, t in enumerate(terms) if t.criterion.weight
        ]

    def _bounds(self) -> Iterator[tuple[int, float, float]]:
        """For each limit on a measure: its term's index, its bound, and its margin's scale."""
        for n, (criterion, _) in enumerate(self._terms):
            for bound, sign in ((criterion.min, 1), (criterion.max, -1)):
                if bound is not None:
                    yield n, bound, sign * float(relative_scale(bound))

    def begin(self, design: Design) -> None:
        self._design = design
        self.values = [math.nan] * len(self._terms)
        self._worst_loadings = [0] * len(self._terms)
        for combined in self._combined.values():
            combined.clear()

    def __call__(self, case: Case) -> None:
        loading, _, system, pipework, state, margins = case[:6]
        # A measure is that of the stated demand and time, whatever else is solved.
        if case.multiplier is not None or self._is_past_the_end(case):
            return
        measures = self._measures_by_loading[loading]
        self._take(measures, loading, system, pipework, state, margins, case.seconds)

    def _is_past_the_end(self, case: Case) -> bool:
        return self._is_sustained[case.loading] and case.seconds > SUSTAINED_HOURS * HOUR

    def of_water(self, water: Sequence[Water]) -> dict[int, Floats]:
        """The measures of the water in each loading, by index. Further axes are kept."""
        units, weights = self._problem.problem.network.units, self._problem.loading_weights
        return {
            n: measure.of_loadings([measure.of_water(own, units) for own in water], weights)
            for n, measure in self._of_water.items()
        }

    def finish(self, pipework: Pipework, water: Sequence[Water]) -> None:
        """Compute the measures of the water, and those that ignore fires and outages."""
        for n, value in self.of_water(water).items():
            self.values[n] = float(value)
        for loading, solver in self._base_solvers.items():
            system = self._problem.systems[loading]
            state = solver.solve(pipework)
            none = np.inf + self._checks[loading]["bound"]
            self._take(self._base_only, loading, system, pipework, state, none)
        for n, combined in self._combined.items():
            try:
                self.values[n] = combined.value()
            except Exception as error:
                raise self._failure(n, error) from error

    def _failure(self, term: int, error: Exception) -> StrategyError:
        name = self._terms[term].criterion.name
        return StrategyError(f"measure {name} failed with {type(error).__name__}: {error}")

    def _take(
        self,
        measures: Sequence[tuple[int, Any, int]],
        loading: int,
        system: System,
        pipework: Pipework,
        state: State,
        margins: Floats,
        seconds: int = 0,
    ) -> None:
        if not measures:
            return
        whole, checks, needed = self._problem, self._checks[loading], self._needed[loading]
        solved = Solved(
            whole.problem,
            whole.space,
            self._design,
            system,
            pipework,
            state,
            checks,
            margins,
            needed,
        )
        for n, measure, sign in measures:
            try:
                value = float(measure.measure(solved))
            except NetoptError:
                raise
            except Exception as error:
                raise self._failure(n, error) from error
            if n in self._combined:
                self._combined[n].add(loading, seconds, value)
            # A case in which the value is not finite is ignored.
            if math.isfinite(value) and not sign * value >= sign * self.values[n]:
                self.values[n], self._worst_loadings[n] = value, loading

    def judgement(self) -> tuple[float, float, float]:
        """The measures' least margin, their total violation, and what they add to the cost."""
        least, shortfall, cost = math.inf, 0.0, 0.0
        for n, bound, scale in self._limits:
            margin = scale * (self.values[n] - bound)
            least = min(margin, least)
            shortfall = shortfall - (0.0 if margin >= -ROUNDING else margin)
        for n, weight in self._weighted:
            cost += weight * self.values[n]
        goal = self._problem.goal
        if math.isnan(shortfall + cost + (0.0 if goal is None else self.values[goal])):
            return -_UNDEFINED_SHORTFALL, _UNDEFINED_SHORTFALL, 0.0
        return least, shortfall, cost

    def by_name(self) -> dict[str, float]:
        named = zip(self._terms, self.values, strict=True)
        return {term.criterion.name: value for term, value in named if not math.isnan(value)}

    def misses(self) -> Iterator[Margin]:
        """The limits on measures that are violated."""
        for n, bound, scale in self._limits:
            if scale * (self.values[n] - bound) < -ROUNDING:
                loading = self._problem.problem.loadings[self._worst_loadings[n]].name
                limit = "min_measure" if scale > 0 else "max_measure"
                name = self._terms[n].criterion.name
                yield Margin(limit, name, loading, self.values[n], bound)

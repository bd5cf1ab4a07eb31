"""Finds the customers who lose water, whether or not a limit protects them.

A junction that draws water loses it if its pressure is below zero, as it is when it is cut off.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from attrs import define, evolve, field

from netopt.arrays import Bools
from netopt.engine.budget import deadline, seconds_for_report
from netopt.engine.preparation import judge_of
from netopt.engine.telling_cases import failing_groups, last_failing_hour, tight_groups
from netopt.errors import SolveError
from netopt.evaluation.cases.case import CaseBatch, Cases
from netopt.evaluation.cases.loading_cases import cases_of
from netopt.evaluation.cases.period.falling_tanks import FallingTanks
from netopt.evaluation.designs.choices import design_of
from netopt.evaluation.judge import Judge
from netopt.hydraulics.system import Pipework
from netopt.model import Limits, Loading, Problem
from netopt.model.hydraulic_results import Shortage
from netopt.model.loading_start import hydrants_of, with_start_of_period
from netopt.model.outcome import Outcome, all_choices
from netopt.model.requirements import WEEK_HOURS
from netopt.model.schedule import HOUR

# In m. A limit of zero may be met to within the accuracy of a solve.
_NO_PRESSURE = -1e-3
_WEEK = WEEK_HOURS * HOUR


@define
class _Spell:
    """The `junctions` without water in one simulation or steady case, from the `case` on.

    Times are in seconds: the `first` without water, how long that `lasts`, and the time `reached`.
    """

    case: str = ""
    junctions: set[str] = field(factory=set)
    first: float = math.inf
    lasts: int = 0
    reached: int = 0
    is_dry: bool = False

    def add_steps(self, batch: CaseBatch, is_dry: Bools) -> None:
        lengths = np.diff(batch.seconds, prepend=self.reached)
        self.lasts += int(lengths @ np.append(self.is_dry, is_dry[:-1]))
        self.first = min(self.first, *batch.seconds[is_dry][:1].tolist(), math.inf)
        self.reached, self.is_dry = int(batch.seconds[-1]), bool(is_dry[-1])


def _shown_in_result(outcome: Outcome, name: str) -> Iterator[tuple[str, str]]:
    """The cases and junctions without pressure or supply that the final check has met."""
    if (envelope := outcome.envelopes.get(name)) is None:
        snapshot = outcome.loadings[name]
        yield from (("", node) for node in snapshot.cut_off)
        yield from (("", node) for node, own in snapshot.pressure.items() if own < _NO_PRESSURE)
        return
    for miss in outcome.misses:
        if miss.limit == "supply" and miss.loading == name:
            yield miss.case, miss.at
    lowest = envelope.min_pressure.items()
    yield from ((own.case, node) for node, own in lowest if own.value < _NO_PRESSURE)
    yield from ((case.name, node) for case in envelope.cases for node in case.cut_off)


def _protects(limits: Limits, customers: set[str], elevations: dict[str, float]) -> bool:
    """Whether no design that meets the limits can leave one of these customers without water."""
    drawing = dict.fromkeys(customers, 1.0)
    pressures, heads = (limits.at_junctions(key, drawing) for key in ("min_pressure", "min_head"))
    return customers.isdisjoint(limits.may_be_cut_off) and all(
        pressures.get(j, -1) >= 0 or heads.get(j, -math.inf) >= elevations[j] for j in customers
    )


class Shortages:
    """The shortages of a result, as `found`. `warnings` name the loadings left in doubt."""

    def __init__(self, outcome: Outcome, problem: Problem) -> None:
        self._outcome, self._problem = outcome, problem
        self._check = deadline(seconds_for_report(outcome.time_limit), "its time ran out")
        self._elevations = {own.id: own.elevation for own in problem.network.junctions}
        self.found: list[Shortage] = []
        self.warnings: list[str] = []
        for position, loading in enumerate(problem.loadings if outcome.loadings else ()):
            shown = list(_shown_in_result(outcome, loading.name))
            if shown or loading.has_cases:
                self._examine(position, with_start_of_period(loading, problem.loadings), shown)

    def _examine(self, position: int, loading: Loading, shown: list[tuple[str, str]]) -> None:
        drawing = evolve(loading, hydrants="demand-junctions")
        customers = set(hydrants_of(self._problem.network, drawing, Limits()))
        known: dict[str, _Spell] = {}
        for case, junction in shown:
            if junction in customers:
                known.setdefault(case, _Spell(case)).junctions.add(junction)
        spells, obstacle = list(known.values()), ""
        # The final check ends a period early if it fails, and looks only where limits are tight.
        has_failed = any(miss.loading == loading.name for miss in self._outcome.misses)
        is_safe = _protects(self._problem.limits_in(loading), customers, self._elevations)
        if loading.has_cases and (not is_safe or (loading.hours and has_failed)):
            try:
                self._solve(position, customers, spells)
            except SolveError as failure:
                obstacle = str(failure)
        if dry := [own for own in spells if own.junctions]:
            worst = max(dry, key=lambda own: (own.lasts, own.reached > 0, len(own.junctions)))
            others = set().union(*(own.junctions for own in dry))
            ids = (j for j in self._elevations if j in others)
            junctions = tuple(sorted(ids, key=lambda j: j not in worst.junctions))
            hours = worst.lasts / HOUR, worst.reached / HOUR
            self.found.append(Shortage(loading.name, junctions, worst.case, *hours, bool(obstacle)))
        elif obstacle:
            hours_seen = max((own.reached for own in spells), default=0) // HOUR
            when = f" after hour {hours_seen}" if hours_seen and loading.is_period else ""
            self.warnings.append(
                f"Customers may lose water in loading '{loading.name}'{when}."
                f" The check of that was cut short: {obstacle}."
            )

    @cached_property
    def _built(self) -> tuple[Judge, Pipework]:
        whole = judge_of(self._problem)
        judge, pipes = whole.holding(design_of(whole.problem.space, all_choices(self._outcome)))
        return judge, judge.problem.space.pipework(pipes)

    def _solve(self, position: int, customers: set[str], spells: list[_Spell]) -> None:
        """Solve the loading's most telling cases, and add what they show to `spells`."""
        self._check()
        (judge, pipework), outcome = self._built, self._outcome
        problem = judge.problem
        case_set, system = problem.case_sets[position], problem.systems[position]
        loading, cases = case_set.loading, cases_of(case_set, system, judge.solver)
        telling = (*failing_groups(problem, outcome), *tight_groups(problem, outcome))
        groups = [own for own in dict.fromkeys(telling) if own.loading == position]
        is_customer = np.array([name in customers for name in self._elevations], bool)
        least_end = max(cases.duration, last_failing_hour(outcome, loading) * HOUR)
        for group in cases.split(groups, pipework, True):
            spell, falling = _Spell(), FallingTanks(system, cases.duration)
            spells.append(spell)
            for batch in cases.solve(group, pipework, True, case_set.most_hours * HOUR):
                self._check()
                self._add(cases, batch, is_customer, spells)
                if loading.sustained and batch.seconds[0] <= cases.duration:
                    falling.add(batch)
                if loading.sustained and spell.reached >= least_end:
                    is_settled = not (spell.junctions or falling.any)
                    if is_settled or spell.reached >= spell.first + _WEEK:
                        break

    def _add(
        self, cases: Cases, batch: CaseBatch, is_customer: Bools, spells: list[_Spell]
    ) -> None:
        """Add a batch: time steps to the last spell, or steady cases as spells of their own."""
        (judge, pipework), count = self._built, len(is_customer)
        graph = judge.problem.tree.graph
        pressures = batch.states.heads[:, :count] - graph.elevations[:count]
        dry = (pressures < _NO_PRESSURE) & (batch.demands[:, :count] > 0) & is_customer
        rows = np.flatnonzero(dry.any(axis=1)).tolist()
        if not cases.duration:
            for row in rows:
                junctions = {graph.node_ids[i] for i in np.flatnonzero(dry[row])}
                spells.append(_Spell(cases.describe(batch, row, pipework)[0], junctions))
            return
        spell = spells[-1]
        if rows and not spell.junctions:
            spell.case = cases.describe(batch, rows[0], pipework)[0]
        spell.junctions.update(graph.node_ids[i] for i in np.flatnonzero(dry.any(axis=0)))
        spell.add_steps(batch, np.asarray(dry.any(axis=1)))

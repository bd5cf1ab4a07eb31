"""The running costs of one loading: those of its terms, and the pumps' energy bill."""

from typing import NamedTuple

import numpy as np

from netopt.arrays import Floats, Ints
from netopt.evaluation.cases.case import CaseBatch
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.constraint_table import places_of
from netopt.evaluation.margins import COST_ROW, add_cost_sums
from netopt.evaluation.pump_meter import PumpMeter
from netopt.evaluation.term_values import OwnTerms, solved_rows
from netopt.hydraulics.system import Pipework, State, as_row
from netopt.model.readings import Quantity


class Running(NamedTuple):
    """Running costs, in the parts that a result shows. `terms` has those of all plugins' terms."""

    head_loss: float = 0.0
    pumping: float = 0.0
    terms: float = 0.0


FREE = Running()


class RunningCosts:
    """Prices the cases of one loading. If it `is_free`, there is no need to ask."""

    def __init__(self, compiled: CompiledProblem, position: int, own: OwnTerms) -> None:
        problem, self._system, self._own = compiled.problem, compiled.systems[position], own
        self._weight = compiled.loading_weights[position]
        self._weights, rows = np.zeros(len(FREE)), []
        for term, weight in compiled.costs_in(position):
            if term._quantity != Quantity.OWN:
                column = Running._fields.index(term.name)
                self._weights[column] = weight
                places = places_of(term, problem, self._system).values()
                rows += [(place.position, term._quantity, column) for place in places]
        self._rows = np.array(rows, COST_ROW)
        self._has_terms = bool(rows or own.costs)
        self.is_billed = bool(self._weight and problem.objective.tariffs)
        self.is_free = not (self._has_terms or self.is_billed)
        loading = problem.loadings[position]
        self._meter = PumpMeter(problem, loading, self._system) if self.is_billed else None
        self._times: list[Ints] = []
        self._rates: list[Floats] = []

    def rates(self, states: State, diameters: Floats, seconds: Ints | None = None) -> Floats:
        """For each case, the parts of `Running`, without the energy bill."""
        rates = np.zeros((len(diameters), len(FREE)))
        add_cost_sums(self._rows, self._system.links, states, rates)
        rates *= self._weights
        if self._own.costs:
            rates[:, -1] = self._own.cost_rates(solved_rows(states, diameters, seconds))
        return rates

    def of_each_step(self, batch: CaseBatch) -> Floats:
        """For each step, the parts of `Running` in a period that is all like it."""
        rates = self.rates(batch.states, batch.diameters, batch.seconds)
        if meter := self._meter:
            bills = meter.rates(meter.read(batch.devices, batch.states, batch.seconds))
            rates[:, Running._fields.index("pumping")] += self._weight * bills
        return rates

    def of_state(self, pipework: Pipework, state: State) -> Running:
        """The costs of a loading that is this one steady state."""
        if self._meter:
            self._meter.add_one(self._system, state, 0)
        if not self._has_terms:
            return self._with_bill(FREE)
        (rates,) = self.rates(as_row(state), pipework.diameters[None]).tolist()
        return self._with_bill(Running(*rates))

    def add_steps(self, batch: CaseBatch) -> None:
        """Take the next steps of a period. A step at time zero begins a new one."""
        if not batch.seconds[0]:
            self._times, self._rates = [], []
        if self._has_terms:
            self._times.append(batch.seconds.copy())
            self._rates.append(self.rates(batch.states, batch.diameters, batch.seconds))
        if self._meter:
            self._meter.add(batch.devices, batch.states, batch.seconds)

    def mean(self) -> Running:
        """The costs of the period, as means over the steps that were solved."""
        if not (self._times and (times := np.concatenate(self._times))[-1]):
            return self._with_bill(FREE)
        means = np.diff(times) @ np.concatenate(self._rates)[:-1] / times[-1]
        return self._with_bill(Running(*means.tolist()))

    def _with_bill(self, running: Running) -> Running:
        if self._meter is None:
            return running
        return running._replace(pumping=running.pumping + self._weight * self._meter.bill())

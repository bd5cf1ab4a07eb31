"""Asks terms for their values and slopes, where no compiled kernel knows them."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from netopt.arrays import Floats, Ints
from netopt.errors import StrategyError
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.constraint_table import places_of, site_of
from netopt.evaluation.water.balance import WaterMeasure
from netopt.hydraulics.link_record import Status
from netopt.hydraulics.system import Pipework, State, System, as_row
from netopt.interfaces.term import Term
from netopt.model.readings import Places, Quantity, Readings, Slopes, SolvedRows
from netopt.model.terms.wording import AT_LINKS

_Given = TypeVar("_Given")


class LinearisedTerms(NamedTuple):
    """The values and slopes of a loading's terms that have the quantity `OWN`, in one state.

    Attributes
    ----------
    margins
        One for each of the loading's rows of `Run.constraints`, in m. It is 0 in other rows.
    margin_slopes
        The slopes of those margins, each at its row's own node or link.
    cost
        The cost of plugins' terms, with the loading's weight.
    cost_slopes
        Its slopes: by the head of each node, and by the flow, loss and diameter of each link.
    merit_slopes
        The slopes of `Solution.merit` by the flow in each link, or None if its measure has none.
    """

    margins: Floats
    margin_slopes: Slopes
    cost: float
    cost_slopes: Slopes
    merit_slopes: Floats | None = None


def solved_rows(states: State, diameters: Floats, seconds: Ints | None = None) -> SolvedRows:
    """Some cases as a term reads them. Without `seconds`, they are steady."""
    seconds = np.zeros(len(diameters), np.int64) if seconds is None else seconds
    return SolvedRows(
        states.flows, states.heads, states.status != Status.CLOSED, diameters, seconds
    )


class TermReader:
    """Calls one term at some of its places, and checks what it gives."""

    def __init__(self, term: Term, system: System, index: Ints) -> None:
        graph, at_links = system.graph, term.place in AT_LINKS
        self.term, self.index, self.at_links = term, index, at_links
        site = site_of(system, at_links, index)
        self._places = Places(at_links, index, site, graph.starts, graph.ends)
        self._ids = graph.link_ids if at_links else graph.node_ids
        self._memory: dict[str, Any] = {}

    def readings(self, solved: SolvedRows) -> Readings:
        if not solved.seconds[0]:
            self._memory = {}
        return Readings(self._places, solved, self._memory)

    def _call(self, method: Callable[[Readings], _Given], readings: Readings) -> _Given:
        try:
            with np.errstate(all="ignore"):  # a pipe that is not built has no diameter
                return method(readings)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise StrategyError(f"term {self.term.name} failed with {cause}") from error

    def _checked(self, given: object, solved: SolvedRows, what: str) -> Floats:
        """The numbers for each case and place, with 0 in closed pipes."""
        shape, numbers = (len(solved.seconds), len(self.index)), np.asarray(given, float)
        if numbers.shape != shape:
            if numbers.shape not in ((), shape[1:]):
                cause = f"its {what} must have the shape {shape}, not {numbers.shape}"
                raise StrategyError(f"term {self.term.name}: {cause}")
            numbers = np.broadcast_to(numbers, shape)
        if self.term.place == "pipe":
            return np.where(solved.is_open[:, self.index], numbers, 0.0)
        return numbers

    def values(self, solved: SolvedRows) -> Floats:
        """By case and place. A period's batches must come in order."""
        values = self._checked(
            self._call(self.term.values, self.readings(solved)), solved, "values"
        )
        if not np.isfinite(values).all():
            case, place = np.argwhere(~np.isfinite(values))[0]
            if np.isfinite(solved.heads[case]).all():  # otherwise the solver is at fault
                at = f"{self.term.place} {self._ids[self.index[place]]}"
                raise StrategyError(f"term {self.term.name}: its value at {at} is not finite")
        return values

    def slopes(self, solved: SolvedRows) -> Floats:
        """By kind of slope, case and place. One that is not finite counts as 0."""
        slopes = self._call(self.term.slopes, self.readings(solved))
        if not isinstance(slopes, Slopes):
            raise StrategyError(f"term {self.term.name}: `slopes` must return a Slopes")
        table = np.array([self._checked(own, solved, "slopes") for own in slopes])
        return np.where(np.isfinite(table), table, 0.0)


class OwnTerms:
    """One loading's limits and costs whose values the terms compute themselves."""

    def __init__(self, compiled: CompiledProblem, position: int) -> None:
        self._system = system = compiled.systems[position]
        self._rows = rows = compiled.constraints[compiled.rows_of(position)]
        self.limits: list[tuple[Ints, TermReader]] = []
        for code in np.unique(rows["limit"][rows["quantity"] == Quantity.OWN]).tolist():
            own = np.flatnonzero(rows["limit"] == code)
            positions = rows["index"][own].astype(np.int64)
            self.limits.append((own, TermReader(compiled.limit_terms[code], system, positions)))
        self._merit_slopes = None
        index, sign = compiled.merit or (0, 0)
        if sign and isinstance(measure := compiled.measures[index].measure, WaterMeasure):
            self._merit_slopes = sign * measure.slopes(system, compiled.loading_weights[position])
        self.costs: list[tuple[float, TermReader]] = []
        for term, weight in compiled.costs_in(position):
            if term._quantity == Quantity.OWN:
                places = places_of(term, compiled.problem, system).values()
                positions = np.array([place.position for place in places], np.int64)
                self.costs.append((weight, TermReader(term, system, positions)))

    def fill_values(self, solved: SolvedRows, table: Floats) -> None:
        """Write the limits' values into their columns of a table, which has a row for each case."""
        for rows, reader in self.limits:
            table[:, rows] = reader.values(solved)

    def cost_rates(self, solved: SolvedRows) -> Floats:
        """The weighted sum of the costs, in each case."""
        rates = np.zeros(len(solved.seconds))
        for weight, reader in self.costs:
            rates += weight * reader.values(solved).sum(axis=1)
        return rates

    def linearised(self, pipework: Pipework, state: State) -> LinearisedTerms:
        solved, rows = solved_rows(as_row(state), pipework.diameters[None]), self._rows
        margins, by_row = np.zeros(len(rows)), np.zeros((len(Slopes._fields), len(rows)))
        for own, reader in self.limits:
            scales = rows["scale"][own]
            margins[own] = scales * (reader.values(solved)[0] - rows["bound"][own])
            if reader.term.is_smooth:
                by_row[:, own] = scales * reader.slopes(solved)[:, 0]
        graph = self._system.graph
        by_head, by_link = np.zeros(graph.node_count), np.zeros((3, graph.link_count))
        for weight, reader in (own for own in self.costs if own[1].term.is_smooth):
            slopes = weight * reader.slopes(solved)[:, 0]
            if reader.at_links:
                by_link[:, reader.index] += slopes[1:]
            else:
                by_head[reader.index] += slopes[0]
        cost = float(self.cost_rates(solved)[0])
        by_place = Slopes(by_head, *by_link)
        return LinearisedTerms(margins, Slopes(*by_row), cost, by_place, self._merit_slopes)

"""A problem's limits as a table, with one row for each limit at each place in each loading."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from attrs import evolve
from numpy.lib.recfunctions import repack_fields

from netopt.arrays import Bools, Floats, Ints, read_only
from netopt.evaluation.designs.space_builder import pipes_offered
from netopt.evaluation.ratings import Ratings
from netopt.evaluation.water.balance import WaterMeter
from netopt.evaluation.water.demand_served import MinDemandServed, fill_served_row, least_share
from netopt.hydraulics.link_record import Records
from netopt.hydraulics.system import System
from netopt.interfaces.term import Term
from netopt.model import Limits, Loading, Problem
from netopt.model.elements import Link, Node
from netopt.model.loading_start import hydrants_of
from netopt.model.readings import Quantity, Site
from netopt.model.terms import LIMITS
from netopt.model.terms.stated import Stated
from netopt.model.terms.wording import AT_LINKS, is_maximum
from netopt.registry.terms import stated_limits


class Limit(IntEnum):
    """The codes for the kinds of constraint, in the `limit` field of `Run.checks`.

    Limits on velocity, gradient and pumps apply to a link, and the others to a node. A plugin's
    `Term` has a code after these.

    Attributes
    ----------
    MIN_PRESSURE
        The least pressure at a junction. Its `bound` is a head, in m.
    MIN_HEAD
        The least head at a junction, in m.
    MAX_PRESSURE
        The greatest pressure at a junction. Its `bound` is a head, in m.
    MAX_VELOCITY
        The greatest velocity in a pipe, in m/s.
    MAX_PUMP_FLOW
        The greatest flow through a pump, in m³/s.
    MIN_TANK_FILL
        The lowest level of a tank during a period. Its `bound` is a head, in m.
    MAX_TANK_DROP
        How far a tank may end a period below its start. Its `bound` is a head, in m.
    MIN_VELOCITY
        The least velocity in an open pipe, in m/s.
    MAX_GRADIENT
        The greatest head loss per length of an open pipe. Its `bound` is the loss in the whole
        pipe, in m.
    MAX_PUMP_STARTS
        The most starts of a pump in 24 hours of a period. One too many counts as 1 m.
    """

    MIN_PRESSURE = 0
    MIN_HEAD = 1
    MAX_PRESSURE = 2
    MAX_VELOCITY = 3
    MAX_PUMP_FLOW = 4
    MIN_TANK_FILL = 5
    MAX_TANK_DROP = 6
    MIN_VELOCITY = 7
    MAX_GRADIENT = 8
    MAX_PUMP_STARTS = 9


# margin = scale · (quantity − bound)
_CHECK = [("loading", "i2"), ("limit", "i2"), ("index", "u4"), ("bound", "f8"), ("scale", "f8")]
CONSTRAINT = np.dtype(
    [
        *_CHECK,
        # `Run.constraints` describes these.
        ("quantity", "i1"),
        ("at_link", "?"),
        ("needs_head", "?"),
        ("needs_level", "?"),
        ("is_smooth", "?"),
        ("if_open", "?"),
        ("at_end", "?"),
        ("after_start", "?"),  # it applies only in the steps of a period after the first
        ("while_drawing", "?"),  # it applies only in the cases in which its junction draws water
    ],
    align=True,
)

# Margins are in metres. Twice a link's allowed value counts as a violation of this many.
METRES_PER_LIMIT = 10.0


def as_checks(constraints: Records) -> Records:
    """The table with only the five fields of `Run.checks`."""
    return read_only(repack_fields(constraints[[name for name, _ in _CHECK]]))


def relative_scale(bound: Floats | float) -> Floats:
    """The metres of margin for each unit of a value that has this bound."""
    return np.asarray(METRES_PER_LIMIT / np.where(bound, np.abs(bound), METRES_PER_LIMIT))


def has_schedule(system: System, links: Ints | int) -> Bools:
    """Whether each of these links is a pump with a schedule."""
    scheduled = system.network.schedule._daily_pumps
    return np.isin(links, [system.graph.link_ids.index(pump) for pump in scheduled])


def site_of(system: System, at_link: bool, index: Ints | int) -> Site:
    if at_link:
        return Site(length=system.graph.lengths[index], is_daily=has_schedule(system, index))
    return Site(elevation=system.graph.elevations[index], head=system.fixed_heads[index])


class Placed(NamedTuple):
    """A node or a link, and its index in the graph. A twin has the pipe that it duplicates."""

    position: int
    element: Node | Link


def places_of(term: Term, problem: Problem, system: System) -> dict[str, Placed]:
    """The nodes or links at which a term has a value, by id."""
    network, graph = system.network, system.graph
    if term.place == "leak":
        leaks = range(graph.link_count)[WaterMeter(system).leaks]
        return {graph.link_ids[k]: Placed(k, network.junctions[graph.starts[k]]) for k in leaks}
    kinds = AT_LINKS if term.place in AT_LINKS else ("junction", "reservoir", "tank")
    groups = [getattr(network, f"{kind}s") for kind in kinds[: kinds.index(term.place) + 1]]
    own = enumerate(groups[-1], start=sum(map(len, groups[:-1])))
    places = {element.id: Placed(index, element) for index, element in own}
    if term.place == "pipe":
        for index, pipe in enumerate(pipes_offered(problem, "duplicate"), len(network.links)):
            places[graph.link_ids[index]] = Placed(index, places[pipe].element)
    return places


def rows_of_term(term: Term, system: System, index: Ints, bounds: Floats) -> Records:
    """The rows that keep a term within these bounds on its values, at these nodes or links."""
    rows, at_link = np.zeros(len(index), CONSTRAINT), term.place in AT_LINKS
    zero, factor = term._conversion(site_of(system, at_link, index))
    rows["index"], rows["bound"] = index, zero + factor * bounds
    in_metres = term._is_absolute or (not at_link and term.unit in ("pressure", "length"))
    size = 1.0 if in_metres else relative_scale(rows["bound"])
    rows["scale"] = np.sign(factor) * (-size if is_maximum(term) else size)
    rows["quantity"], rows["at_link"], rows["is_smooth"] = term._quantity, at_link, term.is_smooth
    is_floor = (rows["scale"] > 0) & (term._quantity == Quantity.HEAD)
    rows["needs_head" if term.place == "junction" else "needs_level"] = is_floor
    rows["if_open"] = term.place == "pipe" and term._skips_closed_pipes
    rows["after_start"], rows["at_end"] = term.when != "always", term.when == "end"
    return rows


def _greatest_demands(problem: Problem, loading: Loading) -> dict[str, float]:
    """Demands by junction that are positive wherever some case of the loading may draw water."""
    demands = problem.demands_in(loading)
    if loading.has_range:
        lowest = problem.demands_in(evolve(loading, demand_multiplier=loading.from_multiplier or 0))
        demands = {name: max(drawn, lowest[name]) for name, drawn in demands.items()}
    if loading.fire_flow is not None:
        hydrants = hydrants_of(problem.network, loading, problem.limits_in(loading))
        demands |= dict.fromkeys(hydrants, math.inf)
    if loading.hours is not None or loading.during:
        demands |= {j.id: math.inf for j in problem.network.junctions if j.demands}
    return demands


def _applies_in(term: Term, loading: Loading) -> bool:
    if term.when == "always":
        return True
    return loading.hours is not None and not (term.when == "end" and loading.sustained)


def _rows(stated: Stated, problem: Problem, loading: Loading, system: System) -> Records:
    """The rows of one term in one loading."""
    term, limits = stated.term, problem.limits_in(loading)
    places = places_of(term, problem, system)
    follows_demand = term.place == "junction" and limits.applies_to == "demand-junctions"
    held = list(places) if term.place in AT_LINKS else _not_exempt(limits, places)
    if follows_demand:
        demands = _greatest_demands(problem, loading)
        held = [name for name in held if demands[name] > 0]
    given = ((name, term.bound(places[name].element, x)) for name, x in stated.by_id(held).items())
    bounds = {name: bound for name, bound in given if bound is not None}
    index = np.array([places[name].position for name in bounds], np.int64)
    rows = rows_of_term(term, system, index, np.array([*bounds.values()], float))
    if follows_demand:
        rows["while_drawing"] = [name not in stated.at for name in bounds]
    return rows


def _not_exempt(limits: Limits, places: dict[str, Placed]) -> list[str]:
    exempt = set(limits.exempt)
    return [name for name in places if name not in exempt]


def _rating_rows(ratings: Ratings, system: System) -> Records:
    term, count = LIMITS[Limit.MAX_PRESSURE], len(ratings.nodes)
    rows = rows_of_term(term, system, ratings.nodes, np.zeros(count))
    rows["limit"], rows["bound"] = Limit.MAX_PRESSURE, ratings.heads(None)
    return rows


def build_constraints(
    problem: Problem, systems: Sequence[System], ratings: Ratings
) -> tuple[Records, tuple[Term, ...]]:
    """Build `Run.constraints`, and list the terms in the order of their codes.

    The rows are in the order of the loadings. A loading's rows start with those of the ratings.
    """
    codes = {term: code for code, term in enumerate(LIMITS)}
    rated, tables = _rating_rows(ratings, systems[0]), []
    for position, (loading, system) in enumerate(zip(problem.loadings, systems, strict=True)):
        own = [rated]
        for stated in stated_limits(problem.limits_in(loading)):
            if _applies_in(stated.term, loading):
                own.append(_rows(stated, problem, loading, system))
                own[-1]["limit"] = codes.setdefault(stated.term, len(codes))
        if (share := least_share(problem)) is not None:
            own.append(np.zeros(1, CONSTRAINT))
            fill_served_row(own[-1], share, loading)
            own[-1]["limit"] = codes.setdefault(MinDemandServed(), len(codes))
        tables.append(np.concatenate(own, dtype=CONSTRAINT))
        tables[-1]["loading"] = position
    return read_only(np.concatenate(tables, dtype=CONSTRAINT)), tuple(codes)

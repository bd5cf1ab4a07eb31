"""Gives each place that misses a usual limit today a limit of its own, for `netopt init`.

A renewal should not be charged for faults that the utility already lives with. The new limit is a
little looser than today's value, since EPANET may find a slightly different one. A customer who
loses water is reported first, and the design must mend that, unless the model is at fault.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from netopt.arrays import Bools, Floats
from netopt.engine.todays_service import ABSURD_PRESSURE, TodaysService
from netopt.errors import some_of, warn
from netopt.evaluation.solution import ROUNDING
from netopt.io.problems.template import OwnLimit, Survey, has_period, usual_limits
from netopt.model import Limits, Loading, Network
from netopt.model.elements import level_range
from netopt.model.requirements import WEEK_HOURS
from netopt.model.schedule import HOUR, time_text
from netopt.report.wording import counted, number

_PRESSURE_FACTOR, _FILL_FACTOR, _VELOCITY_FACTOR = 0.9, 0.8, 1.1
_HIGH_PRESSURE_FACTOR, _STARTS_FACTOR = 1.05, 1.1
# Below these, in metres and as a share of a tank's range, a limit would protect nothing.
_LEAST_PRESSURE, _LEAST_FILL = 1.0, 0.01
# In m. With less than this when hardly any water is drawn, no larger pipe can give a pressure.
_LEAST_AT_REST = 5.0
_MOST_LISTED = 12
_TO_BE_MENDED = ["The design must keep them in water. If the model is wrong, correct it first."]
_EXCUSED = [
    "The model runs out of water within a week, so it seems to lack a supply or a control.",
    "These customers are exempt, and NO DESIGN PROTECTS THEM. Correct the model before you build,",
    "or delete their lines under `exempt` and `may_be_cut_off` to have the design supply them.",
]


def _two_digits(value: float, rounding: Callable[[float], int]) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{rounding(value / step) * step:.2g}")


def _when(seconds: float, service: TodaysService) -> str:
    return f" at {time_text(int(seconds))}" if service.seconds else ""


def _pressure_text(pressure: float, service: TodaysService) -> str:
    unit = service.network.units.pressure
    return f"{number(unit.from_si(pressure), 1)} {unit.label}"


class _Dry(NamedTuple):
    """The junctions that `lose` water, and those that the model can `never` give any.

    The losses are `excused` if the supply runs out in the first week, as that of no network in
    service does. `at_rest` has the pressures with hardly any demand.
    """

    lose: Bools
    never: Bools
    excused: bool
    at_rest: Floats


def _dry(service: TodaysService) -> _Dry:
    is_dry = np.isfinite(service.dry_from)
    at_rest = np.zeros(len(is_dry))
    if is_dry.any():
        quiet = TodaysService(service.network, Loading(demand_multiplier=0.001))
        at_rest = np.where(np.isfinite(quiet.cut_off_from), 0, quiet.highest)
    can_have_water = service.has_had_water | (at_rest >= _LEAST_AT_REST)
    excused = service.runs_out_at <= WEEK_HOURS * HOUR
    return _Dry(is_dry & can_have_water, is_dry & ~can_have_water, excused, at_rest)


def _for_junction(i: int, service: TodaysService, dry: _Dry, usual: Limits) -> Iterator[OwnLimit]:
    own = partial(OwnLimit, kind="junction", place=service.network.junctions[i].id, value=None)
    unit, least = service.network.units.pressure, usual.min_pressure or 0
    highest, loses_water = service.highest[i], dry.lose[i]
    loss = f"it loses water{_when(service.dry_from[i], service)}" if loses_water else ""
    if service.cut_off_from[i] < math.inf and (dry.excused or not loses_water):
        when = _when(service.cut_off_from[i], service)
        yield own("may_be_cut_off", today=f"it is cut off from every tank and reservoir{when}")
    if dry.never[i] or (loses_water and dry.excused):
        yield own("exempt", today=loss or "it has no water at any time")
        return
    if service.lowest_drawing.values[i] == math.inf:  # it is no customer
        return
    # A limit of its own applies also while a junction draws no water.
    lowest, drawing = service.lowest.values[i], service.lowest_drawing.values[i]
    when = _when(service.lowest_drawing.seconds[i], service)
    low = f"the pressure falls to {_pressure_text(drawing, service)}{when}"
    high = f"the pressure reaches {_pressure_text(highest, service)}"
    if loses_water:
        lowest = drawing = max(service.lowest_in_order[i], dry.at_rest[i] / 2, 0)
        low = loss
    is_absurd = highest >= ABSURD_PRESSURE
    if (drawing < least or is_absurd) and lowest < 0:
        yield own("exempt", today=f"{low}, and below zero while it draws no water")
        return
    if is_absurd:
        yield own("exempt", today=f"{high}, as water is forced into its zone")
    elif _HIGH_PRESSURE_FACTOR * highest > (usual.max_pressure or 0):
        limit = math.ceil(unit.from_si(_HIGH_PRESSURE_FACTOR * highest))
        yield own("max_pressure_at", value=limit, today=high)
    if drawing < least or is_absurd:
        floor = unit.from_si(least if lowest >= least else _PRESSURE_FACTOR * lowest)
        floor = _two_digits(floor + ROUNDING, math.floor) if lowest >= _LEAST_PRESSURE else 0
        yield own("min_pressure_at", value=floor, today=low)


def _for_tanks(service: TodaysService, dry: _Dry, usual: Limits) -> Iterator[OwnLimit]:
    for i, tank in enumerate(service.network.tanks):
        level, (lowest, highest) = service.levels.values[i], level_range(tank) or (0, 0)
        least = min(tank.level, lowest + usual.min_tank_fill * (highest - lowest))
        must_be_mended = service.fails_customers[i] and not dry.excused
        if highest <= lowest or level >= least - ROUNDING or must_be_mended:
            continue
        fill = (level - lowest) / (highest - lowest)
        when = _when(service.levels.seconds[i], service)
        if fill < _LEAST_FILL:
            yield OwnLimit("exempt", "tank", tank.id, None, f"it runs empty{when}")
        else:
            limit, today = _two_digits(_FILL_FACTOR * fill, math.floor), f"{fill:.1%} full{when}"
            yield OwnLimit("min_tank_fill_at", "tank", tank.id, limit, f"it falls to {today}")


def _for_pipes(service: TodaysService, usual: Limits) -> Iterator[OwnLimit]:
    unit, fastest = service.network.units.velocity, -service.velocities.values
    for i in np.flatnonzero(fastest > (usual.max_velocity or 0)):
        velocity, when = unit.from_si(fastest[i]), _when(service.velocities.seconds[i], service)
        today = f"the velocity reaches {number(velocity, 1)} {unit.label}{when}"
        limit = _two_digits(_VELOCITY_FACTOR * velocity, math.ceil)
        yield OwnLimit("max_velocity_at", "pipe", service.network.pipes[i].id, limit, today)


def _how_long(i: int, service: TodaysService) -> str:
    if not service.seconds:
        return "at time zero"
    hours, weeks = service.dry_seconds[i] / HOUR, service.seconds / HOUR / WEEK_HOURS
    return (
        f"from {time_text(int(service.dry_from[i]))}, for {hours:,.1f} hours in {weeks:.2g} weeks"
    )


def _losses(service: TodaysService, dry: _Dry) -> Iterator[str]:
    """The lines that say who has no water, from when and for how long."""
    network, order = service.network, np.argsort(service.dry_from, kind="stable")
    if losers := order[dry.lose[order]].tolist():
        yield f"Customers lose water today, at {counted(len(losers), 'junction')}:"
        for i in losers[:_MOST_LISTED]:
            yield f"  junction {network.junctions[i].id}: {_how_long(i, service)}"
        if more := len(losers[_MOST_LISTED:]):
            yield f"  and {counted(more, 'more junction')}"
        if tanks := [network.tanks[i].id for i in np.flatnonzero(service.fails_customers)]:
            which = "tank" if len(tanks) == 1 else "one of the tanks"
            yield f"  They lose it when {which} {some_of(tanks)} runs empty."
        yield from _EXCUSED if dry.excused else _TO_BE_MENDED
    if ids := [network.junctions[i].id for i in np.flatnonzero(dry.never)]:
        yield f"These junctions have a demand, but no water at any time: {some_of(ids)}."
        yield "They are exempt, so no design protects them. Check the model."


def survey(network: Network) -> Survey:
    """Simulate the network as built, and choose the limits of its renewal."""
    service = TodaysService(network, Loading(sustained=has_period(network)))
    dry, usual = _dry(service), usual_limits(network.units)
    if service.failure:
        warn(f"the network as built cannot be simulated to the end: {service.failure}")
    own = [*_for_tanks(service, dry, usual), *_for_pipes(service, usual)]
    for i in range(len(network.junctions)):
        own += _for_junction(i, service, dry, usual)
    starts = service.most_starts.max(initial=0)
    if (limit := math.ceil(_STARTS_FACTOR * starts)) > (usual.max_pump_starts or 0):
        pump = network.pumps[service.most_starts.argmax()].id
        today = f"pump {pump} starts up to {starts} times a day"
        own.append(OwnLimit("max_pump_starts", "pump", pump, limit, today))
    dry_ids = {network.junctions[i].id for i in np.flatnonzero(dry.lose | dry.never)}
    return Survey(
        own, list(_losses(service, dry)), dry_ids, service.duties(), service.active_links()
    )


def _line(own: OwnLimit) -> str:
    if own.kind == "pump":
        return f"  {own.today}. The limit of every pump is {own.value:g}."
    if own.value is None:
        given = "It is exempt" if own.key == "exempt" else "It may be cut off"
    else:
        given = f"Its limit is {own.value:{'.1%' if own.kind == 'tank' else 'g'}}"
    return f"  {own.kind} {own.place}: {own.today}. {given}."


def findings(found: Survey) -> Iterator[str]:
    """The lines for the terminal: who loses water, and then the places with limits of their own."""
    yield from found.losses
    by_place: dict[tuple[str, str], OwnLimit] = {}
    for own in found.own:
        if own.key != "max_pressure_at" and not (own.kind == "junction" and own.place in found.dry):
            by_place.setdefault((own.kind, own.place), own)
    if by_place:
        places = counted(len(by_place), "place")
        yield f"As built, and at today's demand, the network misses a usual limit at {places}:"
    for kind in ("tank", "junction", "pipe", "pump"):
        of_kind = [own for own in by_place.values() if own.kind == kind]
        yield from map(_line, of_kind[:_MOST_LISTED])
        if more := len(of_kind[_MOST_LISTED:]):
            yield f"  and {counted(more, f'more {kind}')}, which the problem file lists."
    if high := [own for own in found.own if own.key == "max_pressure_at"]:
        worst = max(high, key=lambda own: own.value or 0)
        yield (
            f"The pressure is near or above the usual maximum at {counted(len(high), 'junction')},"
            f" and may rise by 5% there. At {worst.place}, {worst.today}."
        )
    if not (found.own or found.losses):
        yield "As built, and at today's demand, the network meets the usual limits."

"""Warns where the bill for energy may not be what the network would pay."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from netopt.errors import some_of
from netopt.model import HeadCurve, Loading, Problem, Pump, Tariff
from netopt.model.pump_curves import PumpCurve
from netopt.model.schedule import HOUR, Schedule

# Curves, and prices, that differ by less than these shares get no warning.
_SAME_CURVE = 0.01
_SAME_PRICE = 0.1


def _are_alike(first: PumpCurve, second: PumpCurve) -> bool:
    if not (isinstance(first, HeadCurve) and isinstance(second, HeadCurve)):
        return first == second
    is_as_long = len(first.points) == len(second.points)
    return is_as_long and np.allclose(first.points, second.points, rtol=_SAME_CURVE)


def _inherited_curves(problem: Problem) -> Iterator[str]:
    """Warn of the models that are billed by the efficiency curve of another pump."""
    options = [option for device in problem.devices for option in device.options]
    for pump in problem.network.pumps:
        tariff = problem.objective.tariffs.get(pump.id)
        curve = tariff.efficiency if tariff else None
        if not isinstance(curve, tuple) or len({share for _, share in curve}) == 1:
            continue
        labels = [
            f"'{option.label}'"
            for option in options
            for laid in option.elements
            if isinstance(laid, Pump) and laid.id == pump.id and laid.efficiency is None
            if not _are_alike(laid.curve, pump.curve)
        ]
        if labels:
            yield (
                f"Model {some_of(labels)} is billed by the efficiency curve of today's pump"
                f" {pump.id}, which is of another size. Give each model its own `efficiency`."
            )


def _price_during(loading: Loading, tariff: Tariff, schedule: Schedule) -> float:
    """The mean of a tariff's prices over a period of stated hours."""
    start, step = schedule.pattern_start, schedule.pattern_step
    first = start % step + loading.hour * HOUR
    last = first + (loading.hours or 0) * HOUR
    steps = np.arange(int(first // step), int(last // step) + 1)
    seconds = np.minimum((steps + 1) * step, last) - np.maximum(steps * step, first)
    return float(np.average(np.take(tariff.prices, steps % len(tariff.prices)), weights=seconds))


def _partial_tariffs(problem: Problem) -> Iterator[str]:
    """Warn if the only loading that is billed sees just the cheap or the expensive hours."""
    billed = list(compress(problem.loadings, problem.loading_weights))
    if len(billed) != 1 or not billed[0].hours:
        return
    for pump, tariff in problem.objective.tariffs.items():
        seen = _price_during(billed[0], tariff, problem.network.schedule)
        if abs(seen - tariff.mean_price) > _SAME_PRICE * np.abs(tariff.prices).mean():
            yield (
                f"Loading '{billed[0].name}' is billed for the whole year, but in its hours pump"
                f" {pump} has a mean price of {seen:.3g}, and over its whole tariff"
                f" {tariff.mean_price:.3g}. Let the loading's `hours` cover the tariff."
            )
            return


def bill_warnings(problem: Problem) -> Iterator[str]:
    objective = problem.objective
    if any(problem.loading_weights):
        yield from _inherited_curves(problem)
        yield from _partial_tariffs(problem)
    elif objective.head_loss or objective.pumping or objective.tariffs:
        yield "No running cost is counted: give a `weight` to a loading without fires or outages."

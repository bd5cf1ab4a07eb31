"""Kernels that compute the margins and running costs of a solved state."""

import math

import numpy as np
from numpy.typing import NDArray

from netopt.arrays import Bools, Floats
from netopt.cases.case import CaseBatch
from netopt.hydraulics.compiling import compiled, inlined
from netopt.hydraulics.link_record import Kind, Record, Records, Status
from netopt.hydraulics.system import State
from netopt.judging.constraint_table import Limit


@inlined
def _velocity(flow: float, diameter: float) -> float:
    return abs(flow) / (math.pi / 4 * diameter**2) if diameter > 0 else 0.0


@inlined
def _margin(
    check: Record,
    links: Records,
    flows: Floats,
    heads: Floats,
    status: NDArray[np.int8],
    diameters: Floats,
) -> float:
    """The margin of one check, in metres. It is infinite if a closed pipe is exempt from it."""
    k = check.index
    if (
        check.limit <= Limit.MAX_PRESSURE
        or Limit.MIN_TANK_FILL <= check.limit <= Limit.MAX_TANK_DROP
    ):
        value = heads[k]
    elif check.limit == Limit.MAX_PUMP_FLOW:
        value = flows[k]
    elif check.limit != Limit.MAX_VELOCITY and status[k] == Status.CLOSED:
        return math.inf
    elif check.limit == Limit.MAX_GRADIENT:
        value = abs(heads[links[k].start] - heads[links[k].end])
    else:
        value = _velocity(flows[k], diameters[k])
    return float(check.scale * (value - check.bound))


@compiled
def fill_margins(
    checks: Records,
    links: Records,
    flows: Floats,
    heads: Floats,
    status: NDArray[np.int8],
    diameters: Floats,
    margins: Floats,
) -> tuple[float, float]:
    """Fill in one loading's margins. Return the least, and the sum of the violations."""
    least, shortfall = math.inf, 0.0
    for row in range(len(checks)):
        check = checks[row]
        margin = _margin(check, links, flows, heads, status, diameters)
        margins[row] = margin
        least = min(least, margin)
        if not margin >= 0:
            shortfall -= margin
    return least, shortfall


@inlined
def _applies(check: Record, left_out: Bools, is_first: bool, is_last: bool) -> bool:
    """Whether a check applies in this case: at a junction not left out, or in this time step."""
    if check.limit <= Limit.MAX_PRESSURE:
        return not left_out[check.index]
    if check.limit == Limit.MIN_TANK_FILL:
        return not is_first
    if check.limit == Limit.MAX_TANK_DROP:
        return is_last
    return bool(check.limit != Limit.MAX_PUMP_STARTS)  # starts are counted elsewhere


@compiled
def fill_batch_margins(
    arrays: tuple[Records, Records, Bools, Floats],
    batch: CaseBatch,
    duration: int,
    margins: Floats,
    least: Floats,
) -> None:
    """Fill in each case's margins and their least, and lower the worst ones to them.

    The least is NaN where a margin is.
    """
    checks, links, while_drawing, worst = arrays
    for case in range(len(least)):
        flows = batch.states.flows[case]
        heads = batch.states.heads[case]
        status = batch.states.status[case]
        diameters = batch.diameters[case]
        demands = batch.demands[case]
        left_out = batch.left_out[case]
        own = margins[case]
        is_first = not batch.seconds[case]
        is_last = batch.seconds[case] >= duration
        tightest, is_number = math.inf, True
        for row in range(len(checks)):
            check, margin = checks[row], math.inf
            idle = while_drawing[row] and demands[check.index] <= 0
            if not idle and _applies(check, left_out, is_first, is_last):
                margin = _margin(check, links, flows, heads, status, diameters)
            own[row] = margin
            worst[row] = min(worst[row], margin)
            tightest = min(tightest, margin)
            is_number &= not math.isnan(margin)
        least[case] = tightest if is_number else math.nan


@compiled
def fill_running_terms(links: Records, states: State, terms: Floats) -> None:
    """Fill in, for each row of the states, the two sums that running costs multiply.

    They are Σ|h| over open pipes, and Σ|q·B(q)| over open pumps. As in EPANET, a pump that is
    driven past the end of its curve still draws power.
    """
    for case in range(len(terms)):
        flows, heads, status = states.flows[case], states.heads[case], states.status[case]
        lost = lifted = 0.0
        for k in range(len(links)):
            link = links[k]
            drop = 0.0 if status[k] == Status.CLOSED else heads[link.start] - heads[link.end]
            if link.kind <= Kind.DARCY_PIPE:
                lost += abs(drop)
            elif Kind.FITTED_PUMP <= link.kind <= Kind.POWER_PUMP:
                lifted += abs(flows[k] * drop)
        terms[case, 0], terms[case, 1] = lost, lifted

"""Kernels that compute the margins and running costs of solved states.

Where a row has the quantity `OWN` or `SERVED`, its term's value must be in `margins` before the
call.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.arrays import Floats
from netopt.evaluation.cases.case import CaseBatch
from netopt.hydraulics.compiling import compiled, inlined
from netopt.hydraulics.link_record import Record, Records, Status
from netopt.hydraulics.system import State
from netopt.model.readings import Quantity

# One place of a running cost, and the column in which its term's sum is kept.
COST_ROW = np.dtype([("index", "u4"), ("quantity", "i2"), ("column", "i2")])


class LoadingTables(NamedTuple):
    """A loading's constraints, its links, and the `worst` margin of each constraint so far."""

    checks: Records
    links: Records
    worst: Floats


@inlined
def _in_link(row: Record, links: Records, flows: Floats, heads: Floats, diameters: Floats) -> float:
    """The quantity that a row names in a link."""
    k = row.index
    if row.quantity == Quantity.VELOCITY:
        return abs(flows[k]) / (math.pi / 4 * diameters[k] ** 2) if diameters[k] > 0 else 0.0
    if row.quantity == Quantity.FLOW:
        return float(flows[k])
    loss = float(heads[links[k].start] - heads[links[k].end])
    return abs(loss) if row.quantity == Quantity.LOSS else abs(float(flows[k]) * loss)


@inlined
def _margin(
    check: Record,
    own_value: float,
    links: Records,
    flows: Floats,
    heads: Floats,
    status: NDArray[np.int8],
    diameters: Floats,
) -> float:
    """The margin of one check, in metres. It is infinite if a closed pipe is exempt from it."""
    if check.quantity == Quantity.HEAD:
        value = heads[check.index]
    elif check.if_open and status[check.index] == Status.CLOSED:
        return math.inf
    elif check.quantity == Quantity.OWN or check.quantity == Quantity.SERVED:
        value = own_value
    else:
        value = _in_link(check, links, flows, heads, diameters)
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
        margin = _margin(checks[row], margins[row], links, flows, heads, status, diameters)
        margins[row] = margin
        least = min(least, margin)
        if not margin >= 0:
            shortfall -= margin
    return least, shortfall


@compiled
def fill_batch_margins(
    tables: LoadingTables, batch: CaseBatch, duration: int, margins: Floats, least: Floats
) -> None:
    """Fill in each case's margins and their least, and lower the worst ones to them.

    The least is NaN where a margin is.
    """
    checks, links, worst = tables
    junctions = batch.left_out.shape[1]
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
            place = check.index
            if check.at_link or place >= junctions or check.quantity == Quantity.SERVED:
                applies = True
            else:
                applies = not (left_out[place] or (check.while_drawing and demands[place] <= 0))
            if check.after_start and (is_first or (check.at_end and not is_last)):
                applies = False
            if applies:
                margin = _margin(check, own[row], links, flows, heads, status, diameters)
            own[row] = margin
            worst[row] = min(worst[row], margin)
            tightest = min(tightest, margin)
            is_number &= not math.isnan(margin)
        least[case] = tightest if is_number else math.nan


@compiled
def add_cost_sums(rows: Records, links: Records, states: State, sums: Floats) -> None:
    """For each case, add the quantity of each open link to the sum of its running cost."""
    for case in range(len(sums)):
        flows, heads, status = states.flows[case], states.heads[case], states.status[case]
        for row in rows:
            if status[row.index] != Status.CLOSED:
                # No running cost has a velocity, so none needs the diameters.
                sums[case, row.column] += _in_link(row, links, flows, heads, flows)

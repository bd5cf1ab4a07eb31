"""Kernels that compute the margins and running costs of solved states.

Where a row has the quantity `OWN` or `SERVED`, its term's value must be in `margins` before the
call.
"""

import math
from typing import Any, NamedTuple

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
_ALL_BUT_SIGN = 2**63 - 1


class LoadingTables(NamedTuple):
    """A loading's constraints, its links, and the `worst` margin of each constraint so far."""

    checks: Records
    links: Records
    worst: Floats


@inlined
def _ordered(bits: Any) -> Any:
    """Turn a float's bits into an integer that sorts as the float does, or turn that back."""
    return bits ^ ((bits >> 63) & _ALL_BUT_SIGN)


@inlined
def lower_to(worst: Floats, margins: Floats) -> float:
    """Lower each of the `worst` to its margin. Return the least margin, or NaN if one is."""
    # The compiler finds the least of integers in vectors, but not that of floats.
    least, unknown = _ordered(np.float64(math.inf).view(np.int64)), 0
    for row in range(len(worst)):
        margin = margins[row]
        worst[row] = margin if margin < worst[row] else worst[row]
        least = min(least, _ordered(np.float64(margin).view(np.int64)))
        unknown += math.isnan(margin)
    return math.nan if unknown else np.int64(_ordered(least)).view(np.float64)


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


@inlined
def _applies(check: Record, batch: CaseBatch, case: int, duration: int) -> bool:
    """Whether a check applies in this case."""
    seconds, place = batch.seconds[case], check.index
    if check.after_start and (not seconds or (check.at_end and seconds < duration)):
        return False
    if check.at_link or place >= batch.left_out.shape[1] or check.quantity == Quantity.SERVED:
        return True
    draws_none = check.while_drawing and batch.demands[case, place] <= 0
    return not (batch.left_out[case, place] or draws_none)


@inlined
def _fill_at_junctions(checks: Records, batch: CaseBatch, case: int, margins: Floats) -> None:
    """Fill in the margins of checks that are all on the heads of junctions, at any time."""
    heads, demands, left_out = batch.states.heads[case], batch.demands[case], batch.left_out[case]
    for row in range(len(checks)):
        check = checks[row]
        is_waived = left_out[check.index] | (check.while_drawing & (demands[check.index] <= 0))
        margins[row] = math.inf if is_waived else check.scale * (heads[check.index] - check.bound)


@inlined
def _first_other_check(checks: Records, junctions: int) -> int:
    """The first row that `_fill_at_junctions` cannot fill."""
    for row in range(len(checks)):
        check = checks[row]
        if check.quantity != Quantity.HEAD or check.after_start or check.index >= junctions:
            return row
    return len(checks)


@compiled
def fill_batch_margins(
    tables: LoadingTables, batch: CaseBatch, duration: int, margins: Floats, least: Floats
) -> None:
    """Fill in each case's margins and their least, and lower the worst ones to them.

    The least is NaN where a margin is.
    """
    checks, links, worst = tables
    first_other = _first_other_check(checks, batch.left_out.shape[1])
    for case in range(len(least)):
        own, diameters = margins[case], batch.diameters[case]
        flows, heads = batch.states.flows[case], batch.states.heads[case]
        status = batch.states.status[case]
        _fill_at_junctions(checks[:first_other], batch, case, own)
        for row in range(np.uint32(first_other), np.uint32(len(checks))):
            if _applies(checks[row], batch, case, duration):
                own[row] = _margin(checks[row], own[row], links, flows, heads, status, diameters)
            else:
                own[row] = math.inf
        least[case] = lower_to(worst, own)


@compiled
def add_cost_sums(rows: Records, links: Records, states: State, sums: Floats) -> None:
    """For each case, add the quantity of each open link to the sum of its running cost."""
    for case in range(len(sums)):
        flows, heads, status = states.flows[case], states.heads[case], states.status[case]
        for row in rows:
            if status[row.index] != Status.CLOSED:
                # No running cost has a velocity, so none needs the diameters.
                sums[case, row.column] += _in_link(row, links, flows, heads, flows)

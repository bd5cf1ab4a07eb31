"""Metropolis steps on a window's predictions, and the verdict on them after a real solve.

The energy is the cost plus, for each check, its price times the metres by which it is missed.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import Records, compiled, inlined
from netopt.plugin import Floats, Ints
from netopt_plugins.improvers.annealing.window import Window
from netopt_plugins.numerics.randomness import Seed, below, uniform

Singles = NDArray[np.float32]
Move = tuple[int, int]  # a member of the window, and a slot

# The state of a proposal: the window's rows in use, the penalty, and the predicted energy change.
TALLY = np.dtype([("rows", "i8"), ("penalty", "f8"), ("predicted", "f8")])

_PAIR_CHANCE = 0.4
_REMEDY_CHANCE = 0.4
_LEAP_CHANCE = 0.15
_NEIGHBOUR_CHANCE = 0.5
_OPPOSITE_CHANCE = 0.8
# A remedy must make up for this share of the lack. Some are passed over, for variety.
_LEAST_REMEDY_SHARE = 0.3
_REMEDY_TAKING_CHANCE = 0.7
# In mean pipe costs per metre missed.
_LOWEST_PRICE = 0.01
_HIGHEST_PRICE = 1e6
_LEAST_CUT_OFF_PRICE = 1e6
_ZERO = np.float32(0)


class Chain(NamedTuple):
    """`prices` go by check. `margins` and `row_prices` go by the window's rows."""

    design: Ints
    candidate: Ints
    prices: Floats
    margins: Singles
    row_prices: Singles
    seed: Seed
    tally: Records


@inlined
def _effects(window: Window, move: Move) -> tuple[Singles, Singles]:
    m, slot = move
    return window.effects[m, window.members[m].tried], window.effects[m, slot]


@inlined
def _cost_change(window: Window, move: Move) -> float:
    m, slot = move
    return float(window.offers[m, slot].cost - window.offers[m, window.members[m].tried].cost)


@inlined
def _penalty_after(chain: Chain, window: Window, first: Move, second: Move) -> float:
    (old, new), (other_old, other_new) = _effects(window, first), _effects(window, second)
    total = _ZERO
    for row in range(chain.tally[0].rows):
        margin = chain.margins[row] + (new[row] - old[row]) + (other_new[row] - other_old[row])
        total -= chain.row_prices[row] * min(margin, _ZERO)
    return float(total)


@inlined
def _make(chain: Chain, window: Window, move: Move) -> None:
    old, new = _effects(window, move)
    for row in range(chain.tally[0].rows):
        chain.margins[row] += new[row] - old[row]
    window.members[move[0]].tried = move[1]


@inlined
def _draw_move(chain: Chain, window: Window, m: int, direction: int) -> Move:
    member = window.members[m]
    if uniform(chain.seed) < _LEAP_CHANCE:
        return m, below(chain.seed, member.slots)
    return m, min(max(member.tried + direction, 0), member.slots - 1)


@inlined
def _draw_partner(chain: Chain, window: Window, first: int, direction: int) -> Move:
    """Often a neighbour, and mostly the other way. The first itself, unmoved, is no partner."""
    count = len(window.members)
    near = uniform(chain.seed) < _NEIGHBOUR_CHANCE
    m = (first + (2 * below(chain.seed, 2) - 1 if near else below(chain.seed, count))) % count
    if m == first:
        return m, window.members[m].tried
    opposite = uniform(chain.seed) < _OPPOSITE_CHANCE
    return _draw_move(chain, window, m, -direction if opposite else direction)


@inlined
def _worst_row(chain: Chain, window: Window, move: Move) -> tuple[int, float]:
    """The row whose penalty the move raises most, and what that row then lacks."""
    old, new = _effects(window, move)
    worst, greatest = 0, _ZERO
    for row in range(chain.tally[0].rows):
        before, after = chain.margins[row], chain.margins[row] + new[row] - old[row]
        added = chain.row_prices[row] * (min(before, _ZERO) - min(after, _ZERO))
        if added > greatest:
            worst, greatest = row, added
    return worst, float(old[worst] - new[worst] - chain.margins[worst])


@inlined
def _remedy(chain: Chain, window: Window, move: Move) -> Move:
    """A cheap one-size change of another member that makes up for the worst of this move."""
    row, lack = _worst_row(chain, window, move)
    best, least = (move[0], window.members[move[0]].tried), math.inf
    for m in range(len(window.members)):
        member = window.members[m]
        for slot in range(max(member.tried - 1, 0), min(member.tried + 2, member.slots)):
            gain = window.effects[m, slot, row] - window.effects[m, member.tried, row]
            if m != move[0] and gain > _LEAST_REMEDY_SHARE * lack:
                left = max(lack - gain, 0.0)
                price = _cost_change(window, (m, slot)) + chain.row_prices[row] * left
                if price < least and uniform(chain.seed) < _REMEDY_TAKING_CHANCE:
                    best, least = (m, slot), price
    return best


@inlined
def _step(chain: Chain, window: Window, temperature: float) -> bool:
    """One Metropolis step. Its threshold is drawn first, so that a dear move is dropped unseen."""
    tally = chain.tally[0]
    kind = uniform(chain.seed)
    m = below(chain.seed, len(window.members))
    direction = 2 * below(chain.seed, 2) - 1
    first = _draw_move(chain, window, m, direction)
    second = (m, window.members[m].tried)
    if first == second:
        return False
    if kind < _PAIR_CHANCE:
        second = _draw_partner(chain, window, m, direction)
    allowed = tally.penalty - temperature * math.log(uniform(chain.seed))
    cost = _cost_change(window, first) + _cost_change(window, second)
    if cost > allowed:
        return False
    penalty = _penalty_after(chain, window, first, second)
    if cost + penalty > allowed and kind > 1 - _REMEDY_CHANCE:
        second = _remedy(chain, window, first)
        cost += _cost_change(window, second)
        penalty = _penalty_after(chain, window, first, second) if cost <= allowed else penalty
    if not cost + penalty <= allowed:
        return False
    _make(chain, window, second)
    _make(chain, window, first)
    tally.predicted = tally.predicted + cost + penalty - tally.penalty
    tally.penalty = penalty
    return True


@inlined
def _begin(chain: Chain, window: Window, margins: Floats, rows: int) -> None:
    tally = chain.tally[0]
    tally.rows = rows
    tally.penalty = tally.predicted = 0.0
    for row in range(rows):
        check = window.rows[row]
        chain.margins[row] = margins[check]
        chain.row_prices[row] = chain.prices[check]
        tally.penalty -= chain.row_prices[row] * min(chain.margins[row], _ZERO)
    for member in window.members:
        member.tried = member.held


@inlined
def _changed_count(window: Window) -> int:
    count = 0
    for member in window.members:
        count += member.tried != member.held
    return count


@compiled
def propose(
    kept: tuple[Chain, Window],
    margins: Floats,
    rows: int,
    temperature: float,
    pipes: int,
    steps: int,
) -> tuple[int, int]:
    """Step until this many pipes differ, and write the candidate.

    Gives how many do differ, and the steps that are left.
    """
    chain, window = kept
    _begin(chain, window, margins, rows)
    changed = 0
    while steps > 0 and changed < pipes:
        steps -= 1
        if _step(chain, window, temperature):
            changed = _changed_count(window)
    for pipe in range(len(chain.design)):
        chain.candidate[pipe] = chain.design[pipe]
    for m in range(len(window.members)):
        member = window.members[m]
        chain.candidate[member.pipe] = window.offers[m, member.tried].option
    return changed, steps


@inlined
def _penalty(prices: Floats, margins: Floats, shortfall: float) -> float:
    """Shortfall that no margin accounts for is demand cut off, which has the highest price."""
    total = highest = 0.0
    for check in range(len(prices)):
        missed = -min(margins[check], 0.0)
        total += prices[check] * missed
        shortfall -= missed
        highest = max(highest, prices[check])
    return total + (shortfall * max(highest, _LEAST_CUT_OFF_PRICE) if shortfall > 1 else 0.0)


@compiled
def settle(
    kept: tuple[Chain, Window],
    before: tuple[Floats, float],
    after: tuple[Floats, float],
    cost_change: float,
    temperature: float,
) -> bool:
    """Take the candidate unless it is worse than predicted by more than the heat allows.

    `before` and `after` are margins and a shortfall. This is delayed acceptance, after Christen and
    Fox (2005), except that a real improvement is never refused.
    """
    chain, window = kept
    change = cost_change + _penalty(chain.prices, *after) - _penalty(chain.prices, *before)
    allowed = max(chain.tally[0].predicted, 0.0) - temperature * math.log(uniform(chain.seed))
    if not change < allowed:
        return False
    for member in window.members:
        member.held = member.tried
        chain.design[member.pipe] = chain.candidate[member.pipe]
    return True


@compiled
def reprice(prices: Floats, margins: Floats, rise: float, fall: float, unit: float) -> None:
    """Raise the price of each missed check and lower the others, so each finds its own level."""
    for check in range(len(prices)):
        price = prices[check] * (rise if margins[check] < 0 else fall)
        prices[check] = min(max(price, _LOWEST_PRICE * unit), _HIGHEST_PRICE * unit)

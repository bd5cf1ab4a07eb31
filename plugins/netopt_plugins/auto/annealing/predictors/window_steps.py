"""The annealer's compiled steps on a window's predictions, and its penalty weights.

The energy is the cost plus, for each limit, its weight times the metres by which it is violated.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import Records, compiled, inlined
from netopt.plugin import Floats, Ints
from netopt_plugins.auto.annealing.predictors.interface import WEIGHT_RANGE
from netopt_plugins.auto.estimates.window import Window
from netopt_plugins.numerics.randomness import Seed, below, uniform

Singles = NDArray[np.float32]
Move = tuple[int, int]  # a position in the window, and a slot

# Of a proposal: the window's rows in use, the penalty, and the predicted rise in energy.
TALLY = np.dtype([("rows", "i8"), ("penalty", "f8"), ("predicted", "f8")])

_PAIR_CHANCE = 0.4
_COMPENSATION_CHANCE = 0.4
_LEAP_CHANCE = 0.15
_NEIGHBOUR_CHANCE = 0.5
_OPPOSITE_CHANCE = 0.8
# A compensating move must remove this share of a violation. Some are skipped, for variety.
_LEAST_COMPENSATION = 0.3
_TAKING_CHANCE = 0.7
_LEAST_CUT_OFF_WEIGHT = 1e6
_ZERO = np.float32(0)


class Walk(NamedTuple):
    """The state of the steps. `weights` go by limit; `margins` and `row_weights` by window row."""

    design: Ints
    proposal: Ints
    weights: Floats
    margins: Singles
    row_weights: Singles
    thresholds: Floats
    seed: Seed
    tally: Records


@inlined
def _effects(window: Window, move: Move) -> tuple[Singles, Singles]:
    m, slot = move
    return window.effects[m, window.pipes[m].proposed], window.effects[m, slot]


@inlined
def _cost_change(window: Window, move: Move) -> float:
    m, slot = move
    return float(window.options[m, slot].cost - window.options[m, window.pipes[m].proposed].cost)


@inlined
def _penalty_after(walk: Walk, window: Window, first: Move, second: Move) -> float:
    (old, new), (other_old, other_new) = _effects(window, first), _effects(window, second)
    total = _ZERO
    for row in range(walk.tally[0].rows):
        margin = walk.margins[row] + (new[row] - old[row]) + (other_new[row] - other_old[row])
        total -= walk.row_weights[row] * min(margin, _ZERO)
    return float(total)


@inlined
def _make(walk: Walk, window: Window, move: Move) -> None:
    old, new = _effects(window, move)
    for row in range(walk.tally[0].rows):
        walk.margins[row] += new[row] - old[row]
    window.pipes[move[0]].proposed = move[1]


@inlined
def _draw_move(walk: Walk, window: Window, m: int, direction: int) -> Move:
    member = window.pipes[m]
    if uniform(walk.seed) < _LEAP_CHANCE:
        return m, below(walk.seed, member.slots)
    return m, min(max(member.proposed + direction, 0), member.slots - 1)


@inlined
def _draw_partner(walk: Walk, window: Window, first: int, direction: int) -> Move:
    """The second move of a pair: often of a neighbour, and mostly the other way."""
    count = len(window.pipes)
    near = uniform(walk.seed) < _NEIGHBOUR_CHANCE
    m = (first + (2 * below(walk.seed, 2) - 1 if near else below(walk.seed, count))) % count
    if m == first:
        return m, window.pipes[m].proposed
    opposite = uniform(walk.seed) < _OPPOSITE_CHANCE
    return _draw_move(walk, window, m, -direction if opposite else direction)


@inlined
def _worst_row(walk: Walk, window: Window, move: Move) -> tuple[int, float]:
    """The row whose penalty the move raises most, and what that row then lacks."""
    old, new = _effects(window, move)
    worst, greatest = 0, _ZERO
    for row in range(walk.tally[0].rows):
        before, after = walk.margins[row], walk.margins[row] + new[row] - old[row]
        added = walk.row_weights[row] * (min(before, _ZERO) - min(after, _ZERO))
        if added > greatest:
            worst, greatest = row, added
    return worst, float(old[worst] - new[worst] - walk.margins[worst])


@inlined
def _compensating_move(walk: Walk, window: Window, move: Move) -> Move:
    """A cheap change of another pipe by one size that makes up for the worst of this move."""
    row, lack = _worst_row(walk, window, move)
    best, least = (move[0], window.pipes[move[0]].proposed), math.inf
    for m in range(len(window.pipes)):
        member = window.pipes[m]
        for slot in range(max(member.proposed - 1, 0), min(member.proposed + 2, member.slots)):
            gain = window.effects[m, slot, row] - window.effects[m, member.proposed, row]
            if m != move[0] and gain > _LEAST_COMPENSATION * lack:
                left = max(lack - gain, 0.0)
                energy = _cost_change(window, (m, slot)) + walk.row_weights[row] * left
                if energy < least and uniform(walk.seed) < _TAKING_CHANCE:
                    best, least = (m, slot), energy
    return best


@inlined
def _threshold(walk: Walk, temperature: float) -> float:
    return float(temperature * walk.thresholds[below(walk.seed, len(walk.thresholds))])


@inlined
def _step(walk: Walk, window: Window, temperature: float) -> bool:
    """One annealing step. Its threshold comes first, so that a costly move is dropped early."""
    tally = walk.tally[0]
    kind = uniform(walk.seed)
    m = below(walk.seed, len(window.pipes))
    direction = 2 * below(walk.seed, 2) - 1
    first = _draw_move(walk, window, m, direction)
    second = (m, window.pipes[m].proposed)
    if first == second:
        return False
    if kind < _PAIR_CHANCE:
        second = _draw_partner(walk, window, m, direction)
    allowed = tally.penalty + _threshold(walk, temperature)
    cost = _cost_change(window, first) + _cost_change(window, second)
    if cost > allowed:
        return False
    penalty = _penalty_after(walk, window, first, second)
    if cost + penalty > allowed and kind > 1 - _COMPENSATION_CHANCE:
        second = _compensating_move(walk, window, first)
        cost += _cost_change(window, second)
        penalty = _penalty_after(walk, window, first, second) if cost <= allowed else penalty
    if not cost + penalty <= allowed:
        return False
    _make(walk, window, second)
    _make(walk, window, first)
    tally.predicted = tally.predicted + cost + penalty - tally.penalty
    tally.penalty = penalty
    return True


@inlined
def _begin(walk: Walk, window: Window, margins: Floats) -> None:
    tally = walk.tally[0]
    tally.rows = len(margins)
    tally.penalty = tally.predicted = 0.0
    for row in range(len(margins)):
        walk.margins[row], walk.row_weights[row] = margins[row], walk.weights[window.rows[row]]
        tally.penalty -= walk.row_weights[row] * min(walk.margins[row], _ZERO)
    for m in range(len(window.pipes)):
        member = window.pipes[m]
        for slot in range(member.slots):
            if window.options[m, slot].option == walk.design[member.pipe]:
                member.current = member.proposed = slot


@inlined
def _changed_count(window: Window) -> int:
    count = 0
    for member in window.pipes:
        count += member.proposed != member.current
    return count


@compiled
def propose(
    kept: tuple[Walk, Window], margins: Floats, temperature: float, pipes: int, steps: int
) -> tuple[int, int, float]:
    """Take steps until so many pipes differ, and write the proposal. `margins` go by row.

    Gives how many pipes differ, the steps that are left, and the rise in energy to allow.
    """
    walk, window = kept
    _begin(walk, window, margins)
    changed = 0
    while steps > 0 and changed < pipes:
        steps -= 1
        if _step(walk, window, temperature):
            changed = _changed_count(window)
    for pipe in range(len(walk.design)):
        walk.proposal[pipe] = walk.design[pipe]
    for m in range(len(window.pipes)):
        walk.proposal[window.pipes[m].pipe] = window.options[m, window.pipes[m].proposed].option
    return changed, steps, _threshold(walk, temperature)


@inlined
def _penalty(weights: Floats, margins: Floats, shortfall: float) -> float:
    """The weighted violations. Demand that is cut off has no margin, and the highest weight."""
    total, highest = 0.0, _LEAST_CUT_OFF_WEIGHT
    for check in range(len(weights)):
        violation = -min(margins[check], 0.0)
        total += weights[check] * violation
        shortfall -= violation
        highest = max(highest, weights[check])
    return total + (shortfall * highest if shortfall > 1 else 0.0)


@compiled
def penalty_rise(
    weights: Floats, before: Floats, after: Floats, shortfall_before: float, shortfall_after: float
) -> float:
    return _penalty(weights, after, shortfall_after) - _penalty(weights, before, shortfall_before)


@compiled
def adapt_weights(weights: Floats, margins: Floats, rise: float, fall: float, unit: float) -> None:
    """Raise the weight of each violated limit and lower the others, so each finds its level."""
    for check in range(len(weights)):
        weight = weights[check] * (rise if margins[check] < 0 else fall)
        weights[check] = min(max(weight, WEIGHT_RANGE[0] * unit), WEIGHT_RANGE[1] * unit)

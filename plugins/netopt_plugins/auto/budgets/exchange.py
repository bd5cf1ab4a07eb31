"""Puts a trial design together from single moves, by their predicted worth for their price.

A few moves are made at random. Works that are worth least then go until the budget is met, and
those that are worth most are added while they fit. Noise on the worths makes each trial differ.
"""

from typing import NamedTuple

import numpy as np

from netopt.plugin import Bools, Design, Floats, Run
from netopt_plugins.auto.budgets.predictions import Prediction
from netopt_plugins.auto.phases.outlays import Budgets
from netopt_plugins.numerics.budget_progress import between

_MOST_NEW_MOVES = 250
# The chances that a trial starts with no further random move, that such a move changes a work, and
# that it is any move at all.
_LAST_KICK_CHANCE, _WORK_CHANCE, _ANY_CHANCE = 0.5, 0.45, 0.1
# The noise, in natural logarithms.
_NOISES = (0.03, 0.6)
_SLACK = 1e-9


class Trial(NamedTuple):
    """A design, the `rise` in energy that is predicted for it, and whether that may be a guess."""

    design: Design
    rise: float
    is_guess: bool


class Moves:
    """The single moves from one design that are worth drawing, and their predicted effects.

    `penalty` is the energy of a metre of violation. Where the prediction is `is_known`, by entry
    and option, it may be trusted to rank the moves.
    """

    def __init__(
        self,
        run: Run,
        design: Design,
        prediction: Prediction,
        budgets: Budgets,
        penalty: float,
        is_known: Bools,
    ) -> None:
        costs, now = run.space.costs, (np.arange(len(design)), design)
        is_move = np.isfinite(costs) & (np.arange(costs.shape[1]) != design[:, None])
        self._entries, self._options = entries, options = np.nonzero(is_move)
        self._costs = (costs - costs[now][:, None] + prediction.costs)[entries, options]
        self._outlays = budgets.outlays[:, entries, options] - budgets.outlays[:, *now][:, entries]
        self._margins, self._effects = prediction.margins, prediction.effects[:, entries, options]
        self._design, self._penalty, self._left = design, penalty, budgets.left_by(design)
        self._is_known, self._rng = is_known[entries, options], run.rng
        self._changes_work = budgets.outlays[0][now][entries] > 0
        self._has_budget = bool(np.isfinite(budgets.limits).any())
        self._least_price = 1e-3 * float(np.abs(self._outlays[0]).mean()) or 1.0
        self._keep_most_promising()

    def _rises(self, margins: Floats) -> Floats:
        """What each move would add to the energy, at these margins."""
        if not len(margins):
            return self._costs
        after = np.minimum(margins[:, None] + self._effects, 0).sum(axis=0)
        return np.asarray(self._costs + self._penalty * (np.minimum(margins, 0).sum() - after))

    def _keep_most_promising(self) -> None:
        """Keep all the moves of works, those that promise most, and a few at random."""
        rises, count = self._rises(self._margins), len(self._costs)
        # Works that can replace others matter too, though they gain nothing now.
        helps = self._rises(np.minimum(self._margins, 0) - 1.0)
        is_kept = self._changes_work | (self._rng.random(count) * count < _MOST_NEW_MOVES / 4)
        prices = np.maximum(self._outlays[0], self._least_price) if self._has_budget else 1.0
        for own in (rises, helps) if len(self._margins) else (rises,):
            is_kept[np.argsort(own / np.power(prices, 0.8))[:_MOST_NEW_MOVES]] = True
        for name in (
            "_entries",
            "_options",
            "_costs",
            "_outlays",
            "_effects",
            "_is_known",
            "_changes_work",
        ):
            setattr(self, name, getattr(self, name)[..., is_kept])

    @property
    def worth_of_a_work(self) -> float:
        """The typical energy that a move of a work changes, leaving the limits aside."""
        costs = np.abs(self._costs[self._changes_work if self._changes_work.any() else slice(None)])
        return float(np.median(costs))

    def _kick(self, is_free: Bools) -> int | None:
        """A move at random: any one, one of a work, or one of those that promise most."""
        rng, draw = self._rng, self._rng.random()
        among = is_free & (self._changes_work | (draw > _WORK_CHANCE))
        if not among.any() or draw > 1 - _ANY_CHANCE:
            return int(rng.choice(np.flatnonzero(is_free))) if is_free.any() else None
        moves = np.flatnonzero(among)
        if draw <= _WORK_CHANCE:  # going back is likelier than a far larger work
            weights = 1 / (np.maximum(self._outlays[0, moves], 0) + 300 * self._least_price)
            return int(rng.choice(moves, p=weights / weights.sum()))
        prices = np.maximum(self._outlays[0, moves], self._least_price)
        worths = -self._rises(self._margins)[moves] / prices
        rank = int(len(moves) ** rng.random()) - 1
        return int(moves[np.argpartition(-worths, rank)[rank]])

    def _saving(self, left: Floats, rises: Floats, is_free: Bools) -> int | None:
        """The move that loses least for the overrun that it removes."""
        overrun = -np.minimum(left, 0).sum()
        removed = overrun + np.minimum(left[:, None] - self._outlays, 0).sum(axis=0)
        if not (helps := is_free & (removed > _SLACK)).any():
            return None
        # What it frees beyond the overrun can be spent again, though less well.
        freed = np.sqrt(np.abs(removed * np.maximum(-self._outlays[0], removed))) + _SLACK
        return int(np.where(helps, rises / freed, np.inf).argmin())

    def _gain(self, left: Floats, rises: Floats, is_free: Bools, power: float) -> int | None:
        """The move that gains most for its price, among those that fit."""
        fits = is_free & self._is_known & (rises < 0) & (self._outlays <= left[:, None]).all(axis=0)
        if not fits.any():
            return None
        prices = np.maximum(self._outlays[0], self._least_price) ** power
        return int(np.where(fits, rises / prices, np.inf).argmin())

    def trial(self, most_gains: int, is_greedy: bool) -> Trial | None:
        """Draw a trial, or None if it overruns a budget. A greedy one has no random move."""
        rng, design, margins, left = self._rng, self._design.copy(), self._margins, self._left
        is_free, rise, is_guess = np.ones(len(self._costs), bool), 0.0, False
        noise = np.exp(between(*_NOISES, rng.random()) * rng.standard_normal(len(is_free)))
        power = rng.uniform(0.5, 1) * self._has_budget
        kicks = 0 if is_greedy else rng.geometric(_LAST_KICK_CHANCE)
        while True:
            rises = self._rises(margins)
            if (kicks := kicks - 1) >= 0:
                move = self._kick(is_free)
            elif (left < -_SLACK).any():
                if (move := self._saving(left, rises * noise, is_free)) is None:
                    return None
            elif (most_gains := most_gains - 1) < 0 or (
                move := self._gain(left, rises * noise, is_free, power)
            ) is None:
                return Trial(design, rise, is_guess)
            if move is not None:
                design[self._entries[move]] = self._options[move]
                is_free &= self._entries != self._entries[move]
                margins, left = margins + self._effects[:, move], left - self._outlays[:, move]
                rise, is_guess = rise + rises[move], is_guess or not self._is_known[move]

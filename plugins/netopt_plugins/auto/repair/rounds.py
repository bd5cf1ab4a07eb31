"""Adds works to a design, round by round, until it is feasible.

Each round lists the works on pipes that promise most for their price, and solves the design with
the first 1, 2, 4 and so on of them. It also solves some changes of devices. It then takes the batch
that is the best value.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from netopt.plugin import Design, Floats, Run
from netopt_plugins.auto.estimates.adjoint.solved_cases import SolvedCases
from netopt_plugins.auto.estimates.devices import held_run
from netopt_plugins.auto.estimates.violation import GREATEST_MISS, violation_of
from netopt_plugins.auto.repair.candidates import (
    Work,
    by_excess_velocity,
    by_predicted_effect,
    by_wasted_power,
    larger_options,
)
from netopt_plugins.auto.repair.device_moves import device_moves, single_moves
from netopt_plugins.common.features import limits_speed
from netopt_plugins.numerics.budget_progress import BudgetProgress

_MOST_ROUNDS = 100
# A batch must remove this share of the violation, and have this share of the best batch's value.
_LEAST_PROGRESS, _GOOD_VALUE = 0.002, 0.5
# Some works help only once others follow. So a few rounds may add works that do not help yet.
_MOST_BLIND_ROUNDS, _BLIND_WORKS = 3, 4
_MOST_WIDENINGS = 4


class _Batch(NamedTuple):
    """A design with a batch of works added. Its `value` is the violation removed per price."""

    value: float
    solved: SolvedCases


def with_works(design: Design, works: Iterable[Work]) -> Design:
    changed = design.copy()
    for entry, option in works:
        changed[entry] = option
    return changed


class PipeWorks(NamedTuple):
    """The lists of works on pipes that `candidates` describes."""

    predicted: Iterator[Work] = iter(())
    too_fast: Iterator[Work] = iter(())
    wasteful: Iterator[Work] = iter(())


def pipe_works(run: Run, now: SolvedCases, largest: Design) -> PipeWorks:
    """The works on pipes, with the devices as they are now."""
    held = held_run(run, now.evaluation.design)
    if not len(held.space):
        return PipeWorks()
    pipes = now.of_pipes(len(held.space))
    options = larger_options(held, pipes, largest[: len(held.space)])
    return PipeWorks(
        by_predicted_effect(held, pipes, options),
        by_excess_velocity(held, pipes, largest),
        by_wasted_power(held, pipes, options),
    )


class _Round:
    """Tries batches of works on one design, within a budget and a limit on the capital cost."""

    def __init__(self, run: Run, now: SolvedCases, budget: BudgetProgress, most_capital: float):
        self._run, self._budget, self._most_capital = run, budget, most_capital
        self._now = now
        self._design, self._violation = now.evaluation.design, violation_of(now)
        # A round takes time, so even a change that is free is priced as a cheap work.
        paid = run.space.costs[(run.space.costs > 0) & (run.space.costs < math.inf)]
        self._least_price = float(np.quantile(paid, 0.1)) if len(paid) else 1.0

    def may_try(self, design: Design) -> bool:
        return self._budget.done < 1 and self._run.space.capital(design) <= self._most_capital

    def _price(self, design: Design) -> float:
        capital = self._run.space.capital
        return max(capital(design) - capital(self._design), self._least_price)

    def _tried(self, design: Design) -> _Batch | None:
        """Solve a design. None if it does not remove enough of the violation."""
        return self._as_batch(SolvedCases(self._run, design))

    def _as_batch(self, trial: SolvedCases) -> _Batch | None:
        removed = self._violation - violation_of(trial)
        helps = removed > _LEAST_PROGRESS * self._violation
        return _Batch(removed / self._price(trial.evaluation.design), trial) if helps else None

    def widened_in_turn(self, largest: Design) -> _Batch | None:
        """Widen the pipes that are too fast, and then those that this has made too fast.

        A wider pipe draws more water through its neighbours, so alone it may seem to do harm.
        """
        solved, is_velocity = self._now, limits_speed(self._run.constraints)
        for _ in range(_MOST_WIDENINGS):
            if not (solved.evaluation.solution.margins[is_velocity] < 0).any():
                break
            works = list(pipe_works(self._run, solved, largest).too_fast)
            design = with_works(solved.evaluation.design, works)
            if not (works and self.may_try(design)):
                break
            solved = SolvedCases(self._run, design)
            if batch := self._as_batch(solved):
                return batch
        return None

    def longest_good_batch(self, works: Iterator[Work]) -> _Batch | None:
        """The longest batch of the first of these works that is good value, if any helps."""
        design, chosen, best_value = self._design, None, 0.0
        for doublings in count():
            added = list(islice(works, max(2**doublings // 2, 1)))
            if not (added and self.may_try(design := with_works(design, added))):
                break
            batch = self._tried(design)
            if batch and batch.value >= _GOOD_VALUE * best_value:
                chosen, best_value = batch, max(batch.value, best_value)
            elif chosen:
                break
            if batch and batch.solved.evaluation.feasible:
                break
        return chosen

    def best_of(
        self, batches: Iterable[_Batch | None], moves: Iterable[list[Work]]
    ) -> _Batch | None:
        """The best value among these batches and moves. A move too costly to win is skipped."""
        best = max(filter(None, batches), key=lambda batch: batch.value, default=None)
        for design in sorted((with_works(self._design, move) for move in moves), key=self._price):
            if best and best.value >= self._violation / self._price(design):
                break
            batch = self._tried(design) if self.may_try(design) else None
            best = batch if batch and (best is None or batch.value > best.value) else best
        return best

    def best_step(self, largest: Design) -> _Batch | None:
        """The best way on. Single devices move first where more capacity is unlikely to help."""
        run, now = self._run, self._now.evaluation
        works = pipe_works(run, self._now, largest)

        def with_more_capacity() -> _Batch | None:
            predicted = self.longest_good_batch(works.predicted)
            widened = self.longest_good_batch(works.too_fast) or self.widened_in_turn(largest)
            return self.best_of((predicted, widened), device_moves(run, now, largest))

        def with_one_device_changed() -> _Batch | None:
            return self.best_of((), single_moves(run, now, largest))

        if _needs_capacity(run, now.solution.margins):
            best = with_more_capacity() or with_one_device_changed()
        else:
            best = with_one_device_changed() or with_more_capacity()
        # These help a little almost anywhere, and would crowd out better works if tried sooner.
        return best or self.longest_good_batch(works.wasteful)


def _needs_capacity(run: Run, margins: Floats) -> bool:
    """Whether most of the violation is a lack of head or of water, or too fast a flow."""
    rows, misses = run.constraints, np.clip(-margins, 0, GREATEST_MISS)
    lacking = rows["needs_head"] | rows["needs_level"] | limits_speed(rows)
    return bool(misses[lacking].sum() >= misses[~lacking].sum())


def repaired(
    run: Run,
    design: Design,
    largest: Design,
    budget: BudgetProgress,
    most_capital: float = math.inf,
) -> SolvedCases:
    """Add works until it is feasible in the working set, or none helps. Return the closest.

    No entry goes beyond its option in `largest`, and no design costs more than `most_capital`.
    """
    now = closest = SolvedCases(run, design)
    blind_rounds = 0
    for _ in range(_MOST_ROUNDS):
        if now.evaluation.solution.shortfall in (0, math.inf) or budget.done >= 1:
            break
        trials = _Round(run, now, budget, most_capital)
        if best := trials.best_step(largest):
            now = best.solved
        else:
            blind_rounds += 1
            lists = pipe_works(run, now, largest)
            works = [work for own in lists for work in islice(own, _BLIND_WORKS * blind_rounds)]
            design = with_works(now.evaluation.design, sorted(works))
            if blind_rounds > _MOST_BLIND_ROUNDS or not (works and trials.may_try(design)):
                break
            now = SolvedCases(run, design)
        closest = min(closest, now, key=violation_of)
    return closest

"""Predicts what each single change of a design does to its cost, its merit and its limits."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.plugin import Case, Design, Floats, Run
from netopt_plugins.auto.estimates.adjoint.loading_effects import sensitivities_of
from netopt_plugins.auto.estimates.adjoint.solved_cases import SolvedCases
from netopt_plugins.auto.estimates.devices import held_run
from netopt_plugins.auto.estimates.window import SLOTS, Window, empty_window, fill_options
from netopt_plugins.auto.phases.timetable import phase_runs, timetable_of

_MOST_ROWS = 48
# The merit of many fires or outages is that of the worst. So many of the worst are predicted.
_WORST_CASES = 3
# The slopes at a corner, as where all demand is just met, may be absurd.
_FAR = 1e4


class Prediction(NamedTuple):
    """By entry and option: the change of the running `costs`, less the price of the merit.

    `effects` has the same for each of the tightest `margins`, by row, entry and option.
    """

    costs: Floats
    margins: Floats
    effects: NDArray[np.float32]


def _windows(run: Run, design: Design) -> Iterator[Window]:
    """Windows of all the pipes, which between them have every option."""
    space = run.space
    for first in range(0, int(space.counts.max()), SLOTS - 1):
        window = empty_window(len(space), 0)
        window.pipes["pipe"] = np.arange(len(space))
        others = np.minimum(np.arange(first, first + SLOTS - 1), space.largest[:, None])
        fill_options(window, space, design, np.column_stack([design, others]))
        yield window


def _worst_for_merit(run: Run, cases: Sequence[Case]) -> list[Case]:
    first = cases[0]
    slopes = run.linearise_terms(first.loading, first.pipework, first.state).merit_slopes
    if slopes is None or not slopes.any():
        return []
    own = (case for case in cases if case.multiplier is None)
    return sorted(own, key=lambda case: float(slopes @ case.state.flows))[:_WORST_CASES]


def _in_window(
    run: Run, solved: SolvedCases, window: Window, merit_price: float
) -> tuple[Floats, Floats, NDArray[np.float32]]:
    """A `Prediction` by slot, and not by option."""
    sensitivities, margins, effects = sensitivities_of(run), [], []
    costs = np.zeros(window.options.shape)
    for cases in solved.cases:
        is_one_run = len(cases) == 1 or bool(cases[-1].seconds)
        own = sensitivities.effects(run, cases, window, _MOST_ROWS, merit_price * is_one_run)
        costs += own.running
        for case in (worst := [] if is_one_run else _worst_for_merit(run, cases)):
            costs += sensitivities.effects(run, [case], window, 0, merit_price).running / len(worst)
        is_limit = own.rows["valve"] < 0
        margins.append(own.rows["margin"][is_limit])
        effects.append(own.effects[is_limit])
    return costs, np.concatenate(margins), np.concatenate(effects)


def _of_pipes(run: Run, design: Design, merit_price: float) -> Prediction | None:
    solved = SolvedCases(run, design)
    if not solved.evaluation.solution.states:
        return None
    sensitivities_of(run).clear(run)
    costs, effects = np.zeros(run.space.costs.shape), None
    for window in _windows(run, design):
        by_slot, margins, changes = _in_window(run, solved, window, merit_price)
        rows = np.argsort(margins, kind="stable")[:_MOST_ROWS]
        effects = np.zeros((len(rows), *costs.shape), np.float32) if effects is None else effects
        pipes, slots = np.nonzero(np.arange(SLOTS) < window.pipes["slots"][:, None])
        options = window.options["option"][pipes, slots]
        costs[pipes, options] = by_slot[pipes, slots]
        effects[:, pipes, options] = changes[rows][:, pipes, slots]
        run.count_passes(len(solved.cases))
    assert effects is not None
    effects = np.clip(np.nan_to_num(effects), -_FAR, _FAR)
    return Prediction(np.nan_to_num(costs, posinf=0, neginf=0), margins[rows], effects)


def _of_phases(run: Run, design: Design, merit_price: float) -> Prediction:
    """Each option does in a phase what its work does there, if that is built by then."""
    runs, entries, parts = phase_runs(run, with_goal=True), np.arange(len(design))[:, None], []
    for phase_run, built in zip(runs, timetable_of(run).built, strict=True):
        own = predict(phase_run, built[entries[:, 0], design], merit_price / len(runs))
        parts.append(
            Prediction(own.costs[entries, built], own.margins, own.effects[:, entries, built])
        )
    costs, margins, effects = zip(*parts, strict=True)
    rows = np.argsort(np.concatenate(margins), kind="stable")[:_MOST_ROWS]
    return Prediction(
        np.sum(costs, axis=0), np.concatenate(margins)[rows], np.concatenate(effects)[rows]
    )


def predict(run: Run, design: Design, merit_price: float) -> Prediction:
    """The prediction for a run's design. It is 0 for devices, whose effects must be solved."""
    if "phases" in run.features:
        return _of_phases(run, design, merit_price)
    shape, held = run.space.costs.shape, held_run(run, design)
    found = _of_pipes(held, design[: len(held.space)], merit_price) if len(held.space) else None
    if found is None:
        return Prediction(np.zeros(shape), np.zeros(0), np.zeros((0, *shape), np.float32))
    padding = [(0, whole - own) for whole, own in zip(shape, found.costs.shape, strict=True)]
    return Prediction(
        np.pad(found.costs, padding), found.margins, np.pad(found.effects, [(0, 0), *padding])
    )

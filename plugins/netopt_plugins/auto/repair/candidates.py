"""Lists the works that might repair a design, the most promising first.

One list follows the predicted effect of each work on the limits that are missed. Another widens the
pipes that are too fast, which may lose too little head to be in the first. A third needs no
prediction, and so also serves where a dry tank makes predictions meaningless.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from netopt.plugin import Case, Design, Floats, Ints, Run
from netopt_plugins.auto.estimates.adjoint.kernel import Singles
from netopt_plugins.auto.estimates.adjoint.loading_effects import (
    sensitivities_of,
)
from netopt_plugins.auto.estimates.adjoint.solved_cases import SolvedCases
from netopt_plugins.auto.estimates.pressure_classes import rated_steps
from netopt_plugins.auto.estimates.violation import GREATEST_MISS
from netopt_plugins.auto.estimates.wasted_power import power_per_price, wasted_power
from netopt_plugins.auto.estimates.window import SLOTS, Window, empty_window, fill_options
from netopt_plugins.common.features import limits_speed

# A decided pipe or device, and its new option.
Work = tuple[int, int]

_MOST_PIPES = 1024
_MOST_ROWS = 128
# A wider pipe draws more water, so it gets this many times the area that its flow needs now.
_SPARE_AREA = 1.2
# Predictions understate what a limit needs, so the list goes on to meet each miss so many times.
_NEED_FACTORS = (1.0, 2.0, 4.0, 8.0)
# In m. A smaller miss would be lost in the error of a prediction.
_LEAST_NEED = 1e-3
# For an untried list: in m for each unit of the factor, and as a share of the mean worth so far.
_MOST_EXTRA, _LEAST_WORTH = 1.0, 0.005


def larger_options(run: Run, solved: SolvedCases, largest: Design) -> Ints:
    """By decided pipe: its option, and then some with more capacity, up to that in `largest`."""
    design = solved.evaluation.design
    above, pipes, steps = rated_steps(run, solved).above, np.arange(len(design)), [design]
    for _ in range(SLOTS):
        steps.append(above[pipes, steps[-1]])
    options = np.column_stack([*steps[: SLOTS - 3], steps[-3], steps[-1], largest])
    return np.asarray(np.minimum(options, largest[:, None]))


def by_wasted_power(run: Run, solved: SolvedCases, options: Ints) -> Iterator[Work]:
    """The works that save the most power for their price."""
    design, power = solved.evaluation.design, wasted_power(run, solved)
    worth = np.column_stack([power_per_price(run, power, design, own) for own in options.T])
    for pipe in np.argsort(-worth.max(axis=1), kind="stable").tolist():
        if worth[pipe].max() > 0:
            yield pipe, int(options[pipe, worth[pipe].argmax()])


def by_excess_velocity(run: Run, solved: SolvedCases, largest: Design) -> Iterator[Work]:
    """For each pipe that is too fast, the cheapest work that is wide enough. The worst is first."""
    space, checks, solution = run.space, run.constraints, solved.evaluation.solution
    design, (_, owners, links, twins) = solved.evaluation.design, space.members
    rows = np.flatnonzero(limits_speed(checks) & (solution.margins < 0))
    for row in rows[np.argsort(solution.margins[rows], kind="stable")]:
        link = checks["index"][row]
        excess = 1 + solution.margins[row] / (checks["scale"][row] * checks["bound"][row])
        needed = solution.pipework.diameters[link] * np.sqrt(_SPARE_AREA * excess)
        for pipe in owners[(links == link) | (twins == link)].tolist():
            options = space.options[pipe]
            larger = range(design[pipe] + 1, largest[pipe] + 1)
            wide = [j for j in larger if (options[j].diameter or 0) >= needed]
            # A duplicate leaves the old pipe in service, which may stay too fast.
            wide.sort(key=lambda j: (options[j].action == "duplicate", options[j].price))
            yield from ((pipe, j) for j in wide[:1])


def _window(run: Run, solved: SolvedCases, options: Ints) -> Window:
    """The pipes that lose most head for their price in failing cases, with larger options."""
    space, graph, design = run.space, run.tree.graph, solved.evaluation.design
    losses = np.zeros(graph.link_count)
    for cases in solved.cases:
        # A fire or an outage stands alone, but each step of a period affects those after it.
        for case in (own for own in cases if cases[-1].seconds or (own.margins < 0).any()):
            heads = case.state.heads
            losses = np.maximum(losses, np.abs(heads[graph.starts] - heads[graph.ends]))
    worth = power_per_price(run, space.totals(losses), design, options[:, 2])
    pipes = np.argsort(-worth, kind="stable")[:_MOST_PIPES]
    window = empty_window(len(pipes), 0)
    window.pipes["pipe"] = pipes
    fill_options(window, space, design, options[pipes])
    return window


def _until_tanks_run_dry(cases: Sequence[Case], tanks: Ints, tank_rows: Ints) -> Sequence[Case]:
    """The steps of a period before the first in which predictions would have no meaning."""
    for number, case in enumerate(cases[1:] if cases[-1].seconds else (), 1):
        is_empty = ((tanks == case.trigger) & (case.margins[tank_rows] < 0)).any()
        if is_empty or case.margins.min(initial=0) < -100 * GREATEST_MISS:
            return cases[: max(number, 2)]
    return cases


def _predictions(run: Run, solved: SolvedCases, window: Window) -> tuple[Floats, Singles]:
    """The margins of the tightest limits, and their changes by limit, window's pipe and option."""
    margins, effects, sensitivities = [], [], sensitivities_of(run)
    sensitivities.clear(run)
    for cases in solved.cases:
        in_loading = run.constraints["loading"] == cases[0].loading
        checks, worst = run.constraints[in_loading], np.min([own.margins for own in cases], axis=0)
        tank_rows = np.flatnonzero(checks["needs_level"] & ~checks["at_end"])
        usable = _until_tanks_run_dry(cases, checks["index"][tank_rows], tank_rows)
        _, rows, own, _, _ = sensitivities.effects(run, usable, window)
        is_limit = rows["valve"] < 0
        at_tank = np.isin(rows["check"], tank_rows)
        margins.append(np.where(at_tank, worst[rows["check"]], rows["margin"])[is_limit])
        effects.append(own[is_limit])
    run.count_passes(len(solved.cases))
    margin = np.concatenate(margins)
    tightest = np.argsort(margin, kind="stable")[:_MOST_ROWS]
    return margin[tightest], np.nan_to_num(np.concatenate(effects)[tightest], posinf=0, neginf=0)


def by_predicted_effect(
    run: Run,
    solved: SolvedCases,
    options: Ints,
    need_factors: Sequence[float] = _NEED_FACTORS,
    is_untried: bool = False,
) -> Iterator[Work]:
    """The works that remove the most violation for their price, each after those before it.

    A list that `is_untried` is taken whole. So it asks little beyond a great miss, and ends at a
    work of little worth. A need that no works can meet would otherwise buy all that help at all.
    """
    window = _window(run, solved, options)
    first_margins, effects = _predictions(run, solved, window)
    costs, members = window.options["cost"], np.arange(len(window.pipes))
    is_offered = np.arange(SLOTS) < window.pipes["slots"][:, None]
    slots, gained = window.pipes["current"].copy(), np.zeros(len(first_margins), np.float32)
    all_removed = all_paid = 0.0
    for factor in need_factors:
        misses = np.minimum(first_margins, -_LEAST_NEED)
        asked = (
            np.maximum(factor * misses, misses - factor * _MOST_EXTRA)
            if is_untried
            else factor * misses
        )
        needs = np.where(first_margins < 0, asked, first_margins)
        while ((margins := (needs + gained).astype(np.float32)) < 0).any():
            run.check_budget()
            changes = effects - effects[:, members, slots, None]
            after = np.minimum(margins[:, None, None] + changes, 0).sum(axis=0)
            prices = costs - costs[members, slots, None]
            removed = after - np.minimum(margins, 0).sum()
            worth = removed / np.where(is_offered & (prices > 0), prices, np.inf)
            member, slot = np.unravel_index(worth.argmax(), worth.shape)
            if removed[member, slot] < 1e-4 or worth[member, slot] <= 0:
                return
            all_removed += removed[member, slot]
            all_paid += prices[member, slot]
            if is_untried and worth[member, slot] < _LEAST_WORTH * all_removed / all_paid:
                return
            gained += changes[:, member, slot]
            slots[member] = slot
            yield int(window.pipes["pipe"][member]), int(window.options["option"][member, slot])

"""Estimates the power that friction wastes in each decided pipe, now and with other options."""

import numpy as np

from netopt.plugin import Design, Floats, Run, Status
from netopt_plugins.auto.estimates.adjoint.solved_cases import SolvedCases
from netopt_plugins.common.fixed_flows import merged_flows

# At a given flow, the loss falls with about this power of the diameter.
_DIAMETER_EXPONENT = 4.87
_THINNEST = 1e-3
_MOST_CASES = 200


def wasted_power(run: Run, solved: SolvedCases) -> Floats:
    """Flow times head loss in each decided pipe, summed over a sample of the cases."""
    graph, power = run.tree.graph, np.zeros(run.tree.graph.link_count)
    for cases in solved.cases:
        for case in cases[:: len(cases) // _MOST_CASES + 1]:
            _, heads, status = case.state
            drops = np.where(status == Status.CLOSED, 0.0, heads[graph.starts] - heads[graph.ends])
            power += np.abs(merged_flows(run.space, case.state) * drops)
    return run.space.totals(power)


def power_per_price(run: Run, power: Floats, design: Design, other: Design) -> Floats:
    """For each pipe, the power that its option in `other` saves for each unit that it costs more.

    For a cheaper option, that is the power that it wastes for each unit that it saves. The flows
    are taken to stay as they are. It is 0 for a device, and where both options cost the same.
    """
    space, pipes = run.space, np.arange(len(design))
    count, (now, then) = len(space.diameters), np.ones((2, len(design)))
    now[:count] = np.maximum(space.diameters[pipes[:count], design[:count]], _THINNEST)
    then[:count] = np.maximum(space.diameters[pipes[:count], other[:count]], _THINNEST)
    price = space.costs[pipes, other] - space.costs[pipes, design]
    saved = power * (1 - (now / then) ** _DIAMETER_EXPONENT)
    return np.asarray(saved / np.where(price == 0, np.inf, price))

"""Estimates the head losses after a change of size, without a solve, by keeping the flows fixed."""

import numpy as np

from netopt.plugin import Design, Evaluation, Floats, Run, Space, State
from netopt_plugins.common.duplicates import original_links
from netopt_plugins.common.resistances import resistances_at


def losses_at_fixed_flows(run: Run, now: Evaluation, loading: int, design: Design) -> Floats:
    """Each decided pipe's head loss with its option in `design`, at the flows of `now`.

    A duplicate and the pipe beside it share their total flow. That pipe keeps its size in `now`.
    """
    space, system, graph = run.space, run.systems[loading], run.tree.graph
    run.count_passes()
    flows, original = merged_flows(space, now.solution.states[loading]), original_links(run)
    pipework = space.continuous_pipework(space.diameters_of(design))
    losses = np.abs(system.losses(pipework, flows).loss)
    if len(duplicates := np.flatnonzero(original != np.arange(graph.link_count))):
        beside, power = original[duplicates], system.links["flow_exponent"][duplicates]
        own = resistances_at(system, *pipework)[duplicates]
        other = resistances_at(system, *now.solution.pipework)[beside]
        capacity = np.maximum(own ** (-1 / power) + other ** (-1 / power), 1e-12)
        losses[duplicates] = (
            (np.abs(flows[duplicates]) + np.abs(flows[beside])) / capacity
        ) ** power
    return space.totals(losses)


def merged_flows(space: Space, state: State) -> Floats:
    """The flows by link, with each duplicate's flow added to that of the pipe beside it."""
    _, _, links, twins = space.members
    flows = state.flows.copy()
    flows[links[twins >= 0]] += flows[twins[twins >= 0]]
    return flows


def decided_pipe_of_link(run: Run) -> dict[int, int]:
    """A map from each link that a decision affects to the index of its decided pipe."""
    _, owners, links, twins = run.space.members
    pairs = zip([*links.tolist(), *twins.tolist()], 2 * owners.tolist(), strict=True)
    return {link: pipe for link, pipe in pairs if link >= 0}


def cost_steps(run: Run, design: Design, other: Design) -> Floats:
    """The change in each decided pipe's cost from `design` to `other`."""
    pipes = np.arange(len(design))
    return run.space.costs[pipes, other] - run.space.costs[pipes, design]

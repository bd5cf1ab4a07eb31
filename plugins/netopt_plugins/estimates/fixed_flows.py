"""What a change of size would do if no flow changed, which takes no solve."""

import numpy as np

from netopt.plugin import Design, Evaluation, Floats, Run, Space, State
from netopt_plugins.estimates.duplicates import original_links
from netopt_plugins.estimates.resistances import resistances_at


def losses_at_fixed_flows(run: Run, now: Evaluation, loading: int, design: Design) -> Floats:
    """Each open pipe's loss if it took its option in `design` and carried what it does now.

    A duplicate shares what its street carries with the pipe that it lies beside, as that is now.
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
    """The flows, with each twin's added to its pipe's."""
    _, _, links, twins = space.members
    flows = state.flows.copy()
    flows[links[twins >= 0]] += flows[twins[twins >= 0]]
    return flows


def decided_pipe_of_link(run: Run) -> dict[int, int]:
    """Which open pipe decides each link that one does."""
    _, owners, links, twins = run.space.members
    pairs = zip([*links.tolist(), *twins.tolist()], 2 * owners.tolist(), strict=True)
    return {link: pipe for link, pipe in pairs if link >= 0}


def cost_steps(run: Run, design: Design, other: Design) -> Floats:
    pipes = np.arange(len(design))
    return run.space.costs[pipes, other] - run.space.costs[pipes, design]
